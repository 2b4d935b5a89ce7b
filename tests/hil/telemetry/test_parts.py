"""Reading a part of a log, and the overview of a long one. The stock MCAP reader gives the expected rows."""

import csv
import json
from pathlib import Path
from random import Random

import numpy as np
import pytest
from mcap.reader import make_reader

import hil
from hil.analysis.digest import Digest
from hil.telemetry import index, schema
from hil.telemetry.cells import Cells
from hil.telemetry.reader import LogReader
from tests.support import BRAKING, RUNNING, cli, short_run


@pytest.fixture(scope="module")
def long_log(tmp_path_factory):
    """A log that is taken for a long one."""
    out = tmp_path_factory.mktemp("log") / "long.mcap"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TETHER_HIL_RUN_DIR", str(out.parent))
        patch.setitem(vars(schema), "LONG_LOG_ROWS", 1000)
        patch.setitem(vars(schema), "PLOT_STRETCHES", 22)
        short_run("emulated-rough", {"duration_s": 2200, "initial.roll_deg": 2}, out=out)
    with out.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert [each.name for each in reader.iter_attachments()] == ["twin", "overview", "overview"]
        samples = [json.loads(message.data) for _, _, message in reader.iter_messages("sample")]
    return out, samples


def expected(samples, start_s=0, end_s=np.inf, rate_hz=1000):
    return [
        each for each in samples if start_s <= round(each["time_s"], 6) <= end_s and each["seq"] % (1000 / rate_hz) == 0
    ]


@pytest.mark.parametrize(
    "part",
    [
        {"start_s": 700, "end_s": 900.1},
        {"end_s": 0},
        {"start_s": 2200},
        {"rate_hz": 250},
        {"rate_hz": 4, "start_s": 333.3},
        {"rate_hz": 5, "start_s": 333.3, "end_s": 2000},  # which the overview serves
    ],
)
def test_a_part_holds_exactly_its_rows_and_is_still_a_whole_log(long_log, part):
    path, samples = long_log
    wanted = expected(samples, **part)
    log = hil.read_log(path, ["tension_N", "state"], **part)
    assert wanted and list(log) == ["seq", "time_s", "tension_N", "state"]
    assert all(log[name].tolist() == [each[name] for each in wanted] for name in log)
    assert not log.problems and log.summary["status"] == "passed" and log.events[-1]["name"] == "done"
    flags = [word for key, value in part.items() for word in (f"--{key.replace('_', '-')}", value)]
    cli("export", path, "--to", "part.csv", "--column", "tension_N,state", *flags)
    with open("part.csv") as file:
        assert [[float(cell) for cell in row] for row in list(csv.reader(file))[1:]] == [
            [each[name] for name in log] for each in wanted
        ]


def test_a_part_opens_few_chunks(long_log, environment):
    path, _ = long_log
    opened = []
    unpack = index.unpack_chunk
    environment.setitem(vars(index), "unpack_chunk", lambda body: opened.append(1) or unpack(body))
    chunks = len(index.read_index(path).chunks)
    for part, most in (({"start_s": 1000, "end_s": 1010}, 2 * np.log2(chunks) + 12), ({"rate_hz": 10}, 6)):
        opened.clear()
        hil.read_log(path, **part)
        assert 0 < len(opened) <= most < chunks


def test_a_span_with_no_rows_is_refused_and_writes_nothing(long_log):
    assert "was to end at 2200 s" in cli("export", long_log[0], "--to", "x.csv", "--start-s", 3000, status=2).stderr
    assert "Swap them" in cli("export", long_log[0], "--to", "x.csv", "--start-s", 2, "--end-s", 1, status=2).stderr
    assert not list(Path().iterdir())


def test_a_part_of_a_cut_or_damaged_log_is_right_or_says_what_it_lacks(long_log, recwarn):
    path, samples = long_log
    data = path.read_bytes()
    rng = Random(5)
    for trial in range(16):
        at = len(data) - rng.randrange(6000) if trial % 4 == 1 else rng.randrange(len(data) // 2, len(data))
        Path("bad.mcap").write_bytes(data[:at] + (rng.randbytes(30) + data[at + 30 :] if trial % 4 else b""))
        for part in ({"start_s": 900, "end_s": 1800}, {"rate_hz": 10}):
            log = hil.read_log("bad.mcap", ["tension_N"], **part)
            assert log["tension_N"].tolist() == [samples[seq]["tension_N"] for seq in log["seq"]]
            assert log.problems or log["seq"].tolist() == [each["seq"] for each in expected(samples, **part)]


def test_a_long_logs_report_has_every_peak_and_the_runs_own_rig_error(long_log, environment):
    path, samples = long_log
    assert not LogReader(path).has_fine_overview
    environment.setitem(vars(schema), "PLOT_STRETCHES", 22)
    assert LogReader(path).has_fine_overview
    digest = Digest(path)
    states = [each["state"] for each in samples]
    flying = samples[states.index(RUNNING) : states.index(BRAKING) + 1]
    for name, rows in (("tension_N", flying), ("rate_m_s", flying), ("roll_rad", flying), ("torque_cmd_Nm", samples)):
        trace = digest.traces[name]
        clock = "time_s" if rows is flying else "bench_time_s"
        for pick, place in ((max, trace.y.argmax()), (min, trace.y.argmin())):
            peak = pick(rows, key=lambda each: each[name])
            assert (trace.x[place], trace.y[place]) == (peak[clock], peak[name])
        assert len(trace.x) < len(rows) / 3
    assert digest.worst("error_length_m") / 1000 == pytest.approx(digest.log.summary["rig_error_percent"], rel=1e-9)
    torques_Nm = np.array([each["torque_cmd_Nm"] for each in samples[:22_000]]).reshape(22, -1)
    assert {*torques_Nm.max(axis=1), *torques_Nm.min(axis=1)} <= {*digest.traces["torque_cmd_Nm"].y}
    twin = hil.simulate("energy-deploy", changes={"duration_s": 2200, "initial.roll_deg": 2}, elastic=True)
    assert digest.worst("twin_tension_N") == pytest.approx(twin["peak_tension_N"], rel=1e-3)


@pytest.mark.parametrize(
    ("odd", "line"),
    [
        (b'{"timestamp":1.0,"seq":1,"time_s":null,"a_1_m":-1e-7}', b"1,-1e-7,\n"),
        (b'{"a_1_m": 2.5, "seq": 1, "time_s": 1.0}', b"1,2.5,1.0\n"),
        (b'{"timestamp":1.0,"seq":1,"time_s":1.0,"a_1_m":"=1+1"}', b""),
        (b'{"timestamp":1.0,"seq":1,"time_s":1.0,"a_1_m":2\0005}', b""),
    ],
)
def test_samples_that_are_laid_out_otherwise_are_read_or_counted_and_never_passed_on_as_text(odd, line):
    cells = Cells(["seq", "time_s", "a_1_m"], ["seq", "a_1_m", "time_s"])
    assert cells.text([b'{"timestamp":0.0,"seq":0,"time_s":0.5,"a_1_m":3e30}', odd]) == b"0,3e30,0.5\n" + line
    assert cells.unreadable == (not line)
    whole = Cells(["seq", "time_s", "a_1_m"], ["seq", "time_s", "a_1_m"]).text([odd])
    assert whole.split() == [b",".join(row.split(b",")[place] for place in (0, 2, 1)) for row in line.split()]
