import re
from pathlib import Path

import numpy as np
import pytest

import hil
from hil.config.document import parse_settings
from tests.support import cli_process

SCENARIO = hil.Scenario.shipped()["energy-deploy"].read_text()
RIG = hil.Rig.shipped()["emulated-can"].read_text()


def test_every_shipped_file_loads_under_its_own_name():
    for kind in (hil.Scenario, hil.Rig):
        assert [kind.load(name).keys.name for name in kind.shipped()] == list(kind.shipped())


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "shift_jis"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(encoding, ending):
    Path("s.toml").write_bytes(f"# 30° ± 2\n{SCENARIO}".replace("\n", ending).encode(encoding))
    assert hil.load_scenario("s.toml").keys == hil.load_scenario("energy-deploy").keys


def test_a_japanese_name_and_pasted_spaces_are_read():
    Path("s.toml").write_bytes(SCENARIO.replace("energy-deploy", "表示ソ").encode("cp932"))
    assert hil.load_scenario("s.toml").keys.name == "表示ソ"
    Path("s.toml").write_text(SCENARIO.replace("kp = 2", "kp\xa0=\xa03"), encoding="utf-8")
    assert hil.load_scenario("s.toml").keys.control["kp"] == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("end_kg", "end_kgs", 'bodies.end_kgs: is not a known key. Did you mean "end_kg"'),
        ("[orbit]", "[orbits]", 'orbits: is not a known key. Did you mean "orbit"'),
        ("kv = 4", "kw = 4", "control.kw: is not a known key. Choose from: kp, kv, target_m"),
        ("kp = 2", 'kp = "2"', "control.kp: is '2'. Give a number."),
        ("kp = 2", "kp = true", "control.kp: is True. Give a number."),
        ("kp = 2", "kp = nan", "control.kp: is nan. Give a finite number"),
        ("kp = 2", "kp = 1e400", "control.kp: is inf. Give a finite number"),
        ("end_kg = 50", "end_kg = -50", "bodies.end_kg: is -50. Give a number above 0."),
        ("end_kg = 50", "", "bodies.end_kg: is missing. Add it"),
        ('"energy"', '"energie"', 'control.law: "energie" is not a law. Did you mean "energy"'),
        ("kp = 2", "kp = 2,5", "is not valid TOML.*'kp = 2,5'"),
        ("format = 1", "format = 2", "format: is 2, and this release reads format 1"),
        ("{ max = 51 }", "{ maximum = 51 }", "expect.peak_pitch_deg.maximum: is not a known key"),
        ("{ max = 51 }", "51", "expect.peak_pitch_deg: write it as"),
        ("peak_pitch_deg", "peak_pitch", 'expect.peak_pitch: is not a summary key. Did you mean "peak_pitch_deg"'),
        ("peak_pitch_deg = { max = 51 }", 'fault = "jamm"', 'expect.fault: .* Did you mean "jam"'),
        ("[expect]", '[[faults]]\nkind = "drop"\n[expect]', 'faults.0: a "drop" fault needs fraction'),
        ("[expect]", '[[faults]]\nkind = "jamm"\n[expect]', "faults.0.kind: cannot be 'jamm'. Did you mean \"jam\""),
        ("length = 5000", "length = 300", "(?s)reel.capacity_m in emulated-can. Raise scale.length"),
        ("force = 2", "force = 0.5", "torque would reach 1.2.* Raise scale.force"),
        ("time = 100", "time = 900", "speed would reach .* Lower scale.time"),
        ("duration_s = 10668", "duration_s = 1e12", "duration_s: .* the limit is 86400 s"),
    ],
)
def test_a_bad_scenario_is_refused_with_file_key_and_remedy(old, new, message):
    Path("mine.toml").write_text(SCENARIO.replace(old, new))
    with pytest.raises(hil.Refused, match=f"^mine.toml: (?s:.*){message.removeprefix('(?s)')}"):
        hil.run("mine.toml")
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"odrive-can"', '"odrive_can"', 'drive.protocol: .* Did you mean "odrive-can"'),
        ("node = 1", "node = 63", "drive.node: give one from 0 to 62"),
        ("direction = 1", "direction = 0", "drive.direction: cannot be 0"),
        ("node = 1", "options = { axis = 1 }", "drive.options.axis: is not a known key"),
        ('"emulated"', '"serial"', "link: a serial link needs a port"),
        ('"emulated"', '"serial"\nport = "x"', "link.kind: odrive-can does not run on a serial link"),
        ('"emulated"', '"can"\ninterface = "slcan"\nchannel = "./absent"', "link.channel: cannot open ./absent"),
        ('"emulated"', '"can"\ninterface = "nope"\nchannel = 0', "link.channel: cannot open 0: .*nope"),
        ("packing = 1", "hanging_kg = 1", "reel: with hanging_kg, give travel_m"),
        ("latency_s = 0.001", 'firmware = "new"', "emulator.firmware: .* no ODrive version"),
    ],
)
def test_a_bad_rig_is_refused_with_file_key_and_remedy(old, new, message):
    Path("bench.toml").write_text(RIG.replace(old, new))
    with pytest.raises(hil.Refused, match=f"^bench.toml: {message}"):
        hil.run("energy-deploy", "bench.toml", confirm=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"#" * (2**20 + 1), "1 MiB limit"),
        (bytes(range(256)), "not valid TOML"),
        (b"", "is missing"),
        (b"a=" + 5000 * b"[", "TOML"),
        (b"a=" + 200 * b"[" + 200 * b"]", "limit on nesting, 20"),
        (100_000 * b"a." + b"a = 1", "20 dotted parts"),
        (b"[" + 100_000 * b'"a" . ' + b"a]", "20 dotted parts"),
        (b"x = { " + 100_000 * b"'='." + b"a = 1 }", "20 dotted parts"),
    ],
    ids=["huge", "binary", "empty", "deep", "nested", "dotted", "header", "inline"],
)
def test_what_is_no_settings_file_is_refused(content, message):
    Path("s.toml").write_bytes(content)
    with pytest.raises(hil.Refused, match=message):
        hil.load_scenario("s.toml")


def test_dots_in_text_comments_and_lists_are_no_nesting_but_those_in_a_change_are():
    dots = 50 * "a."
    Path("s.toml").write_text(f"# {dots}\n" + SCENARIO.replace('"energy-deploy"', f'"""{dots}\n\\"{dots}"""'))
    assert hil.load_scenario("s.toml").keys.name.count(".") == 100
    assert parse_settings([f"x={50 * [1.5]}"]) == {"x": 50 * [1.5]}
    with pytest.raises(hil.Refused, match="limit on nesting"):
        hil.load_scenario("s.toml", {100_000 * "a." + "a": 1})


def test_an_endless_simulation_is_refused():
    with pytest.raises(hil.Refused, match="the limit is 2e.07"):
        hil.simulate("energy-deploy", changes={"duration_s": 1e9})


def test_changes_reach_tables_and_lists_and_leave_the_original():
    first = hil.load_scenario("edt-deploy")
    settings = parse_settings(["disturbances.1.sine=2e-6", "name=plain text", "scale={time=5}"])
    second = first.changed(settings | {"control.ks": np.float64(0.4), "expect": None}).keys
    assert (second.disturbances[1].sine, second.name, second.scale.length) == (2e-6, "plain text", None)
    assert (second.control["ks"], second.expect, first.keys.control["ks"]) == (0.4, {}, 0.5)
    for key in ("disturbances.7.sine", "duration_s.x"):
        with pytest.raises(hil.Refused, match=f"{key}: cannot be set"):
            first.changed({key: 1})


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "energy-deplo"], 'Did you mean "energy-deploy"'),
        (["run", "energy-deploy", "--set", "kp"], "table.key=value"),
        (["run", "energy-deploy", "--clock", "fast"], "lockstep or realtime"),
        (
            ["run", "energy-deploy", "--rig", "odrive-serial", "--set", "rig.link.port=./absent"],
            "link.port: cannot open",
        ),
        (["run", "energy-deploy", "--rig", "odrive-serial", "--clock", "lockstep"], "physical rig cannot wait"),
        (["run", "tss1-jam", "--rig", "odrive-serial", "--set", "rig.link.port=./absent"], "only an emulated rig"),
        (["simulate", "energy-deploy", "--set", "bodies.end_kg=-1"], "bodies.end_kg"),
    ],
)
def test_the_command_line_exits_2_with_one_message(words, message):
    done = cli_process(*words, status=2)
    assert re.fullmatch(f"error: .*{re.escape(message)}.*\n", done.stderr)
    assert not done.stdout
