import json
from pathlib import Path
from random import Random

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

import hil
from hil.telemetry import writer
from tests.support import SHORT_FLAGS, cli, read_partly, short_run

NAMED = ["time_s", "length_m", "rate_m_s", "pitch_rad", "roll_rad", "tension_N", "tension_cmd_N", "seq", "bench_time_s"]
NAMED += ["reel_angle_rad", "reel_radius_m", "released_m", "torque_cmd_Nm"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("log") / "whole.mcap"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TETHER_HIL_RUN_DIR", str(out.parent))
        return short_run(changes={"duration_s": 800}, seed=9, out=out)


def test_the_stock_reader_opens_it_and_finds_every_tick_and_the_settings(whole):
    with whole.log.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        messages = list(reader.iter_messages())
        assert next(iter(reader.iter_metadata())).metadata["format"] == "1"
    samples = [json.loads(message.data) for _, channel, message in messages if channel.topic == "sample"]
    assert [sample["seq"] for sample in samples] == list(range(whole["ticks"]))
    schema = next(schema for schema, channel, _ in messages if channel.topic == "sample")
    assert schema.encoding == "jsonschema" and set(json.loads(schema.data)["properties"]) == set(samples[0]) > set(
        NAMED
    )
    run = json.loads(messages[0][2].data)
    assert (run["format"], run["seed"], run["scenario"]["duration_s"], run["rig"]["name"]) == (
        1,
        9,
        800,
        "emulated-can",
    )
    log = hil.read_log(whole.log)
    assert all(log[name].tolist() == [sample[name] for sample in samples] for name in log.columns)
    assert log.summary == whole.summary


def test_the_flight_is_the_rows_in_which_the_model_ran(whole):
    time_s = hil.read_log(whole.log, ["length_m"]).flight()["time_s"]
    assert time_s == pytest.approx(np.arange(8001) * 0.1)


def test_an_existing_log_is_never_overwritten(whole):
    Path("old.mcap").write_bytes(data := whole.log.read_bytes())
    Path("old.csv").write_bytes(data)
    for command in ("run", "simulate"):
        assert "never overwritten" in cli(command, "energy-deploy", "--out", "old.mcap", status=2).stderr
    assert "never overwritten" in cli("export", "old.mcap", "--to", "old.csv", status=2).stderr
    assert "never overwritten" in cli("run", "energy-deploy", *SHORT_FLAGS, "--junit", "old.mcap", status=2).stderr
    assert Path("old.mcap").read_bytes() == Path("old.csv").read_bytes() == data


def test_default_names_never_collide_or_leave_the_runs_folder():
    logs = {hil.simulate("energy-deploy", changes={"duration_s": 1, "name": "../../x"}).log for _ in range(3)}
    assert len(logs) == 3 and {log.parent for log in logs} == {Path("runs")}


def test_an_unfinished_log_holds_all_up_to_the_last_flush(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(writer.time, "monotonic", lambda: now[0])
    run = {"timestamp": 0, "format": 1, "version": "0", "kind": "run", "name": "x", "columns": ["seq", "time_s"]}
    with open("open.mcap", "wb") as file:
        log = writer.LogWriter(file, run)
        log.write("run", 0, json.dumps(run).encode())
        for seq in range(1500):
            now[0] += 0.001
            log.write("sample", seq / 1000, json.dumps({"seq": seq, "time_s": 0}).encode())
            log.flush_if_due()
            if seq % 100 == 99:
                assert seq + 1 - len(read_partly("open.mcap")) <= 250


def test_a_cut_or_damaged_log_gives_all_that_can_be_read_with_a_warning(whole):
    data = whole.log.read_bytes()
    good = hil.read_log(whole.log)
    rng = Random(3)
    for _ in range(25):
        at = rng.randrange(len(data) // 10, len(data) * 9 // 10)
        cut = rng.random() < 0.3
        Path("bad.mcap").write_bytes(data[:at] + (b"" if cut else rng.randbytes(20_000) + data[at + 20_000 :]))
        with pytest.warns(hil.LogWarning, match="cut short" if cut else "damaged|cut short"):
            log = hil.read_log("bad.mcap", ["tension_N"])
        assert np.array_equal(log["tension_N"], good["tension_N"][log["seq"]])
        # A chunk holds at most 1 MiB, which is under 1700 rows, and the damage may touch two.
        assert len(log) > (len(good) * at / len(data) - 2500 if cut else len(good) - 3400)
    assert cli("export", "bad.mcap", "--to", "bad.csv").stderr.startswith("warning: bad.mcap")


def mcap_with(topic, message):
    with open("other.mcap", "wb") as file:
        other = Writer(file)
        other.start()
        other.add_message(other.register_channel(topic, "json", 0), 0, json.dumps(message).encode(), 0)
        other.finish()
    return "other.mcap"


@pytest.mark.parametrize("command", [["export", "--to", "x.csv"], ["report", "--to", "x.html"], ["replay"]])
def test_what_is_no_log_of_ours_gets_a_clear_error(command):
    def refusal(path):
        return cli(command[0], path, *command[1:], status=2).stderr

    Path("text.mcap").write_text("time_s,length_m\n")
    formula = {"format": 1, "version": "0", "kind": "run", "name": "x", "columns": ["seq", "time_s", "=1+1"]}
    assert "is not a log" in refusal("text.mcap")
    assert "cannot be read" in refusal("absent.mcap")
    assert "no readable tether-hil run" in refusal(mcap_with("run", formula))
    assert "has log format 2" in refusal(mcap_with("run", {"format": 2}))
    assert not list(Path().glob("x.*"))
