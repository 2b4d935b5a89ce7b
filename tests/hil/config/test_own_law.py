import json
import shutil
from pathlib import Path

import pytest

import hil
from tests.support import SHORT, cli, cli_json, cli_process

LAW = """
from tethercore import Law, Positive, Rate, ReelAngle, Tension

class Mine(Law):
    speed_m_s: Positive = 58.899

    def start(self, setup):
        self.spool = setup.spool

    def command(self, seen):
        length = 1000 + self.speed_m_s * seen.time_s - 0.05 * seen.time_s**2
        rate = self.speed_m_s - 0.1 * seen.time_s
        {}
"""


def scenario(body):
    Path("laws").mkdir()
    Path("laws/mine.py").write_text(LAW.format(body))
    text = hil.Scenario.shipped()["energy-deploy"].read_text().replace("kp = 2\nkv = 4\n", "").partition("[expect]")[0]
    Path("laws/s.toml").write_text(text.replace('"energy"', '"mine:Mine"').replace("10668", "300"))
    return "laws/s.toml"


@pytest.mark.parametrize(
    "body",
    ["return Rate(rate)", "return ReelAngle(self.spool.angle_rad(length), rate / self.spool.radius_m(length), 0.3)"],
)
def test_a_law_may_command_rate_or_reel_angle(body):
    path = scenario(body)
    slower = {"scale.force": 10}
    assert hil.simulate(path)["final_length_m"] == pytest.approx(1000 + 58.899 * 300 - 4500, abs=5)
    assert hil.run(path, changes=slower)["final_length_m"] == pytest.approx(1000 + 58.899 * 300 - 4500, rel=0.005)


def test_a_law_that_winds_in_too_far_is_stopped_at_the_lines_end():
    # It behaves at the long steps of the check before the run, so only the supervisor can catch it.
    result = hil.run(scenario("return Rate(-20 if 0 < seen.dt_s < 0.2 else 0)"), changes={"initial.rate_m_s": 0})
    assert (result["fault"], result["disarmed"]) == ("spool-end", True)
    assert result["emulator"]["released_m"] == pytest.approx(0, abs=0.05)


def test_its_keys_are_checked_like_ours():
    path = scenario("return Tension(1)")
    with pytest.raises(hil.Refused, match='control.sped_m_s: is not a known key. Did you mean "speed_m_s"'):
        hil.load_scenario(path, {"control.sped_m_s": 1})
    with pytest.raises(hil.Refused, match="control.speed_m_s: is -1. Give a number above 0"):
        hil.load_scenario(path, {"control.speed_m_s": -1})


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("Tension(float('nan'))", "tension_N=nan"),
        ("Tension(1, current_A=float('inf'))", "current_A=inf"),
        ("Tension('1')", "TypeError"),
        ("None", "not a Tension"),
        ("__import__('tethercore').ReelAngle(1)", "changed from Tension to ReelAngle"),
        ("__import__('sys').exit()", "SystemExit"),
    ],
)
def test_a_law_that_fails_stops_the_run_safely(failure, cause):
    path = scenario(f"return Tension(1) if seen.time_s < 100 else {failure}")
    result = hil.run(path)
    assert (result["status"], result["fault"], result["disarmed"]) == ("faulted", "law", True)
    assert cause in result["cause"]
    assert abs(result["emulator"]["speed_rev_s"]) < 0.05
    assert hil.read_log(result.log)["time_s"].max() == pytest.approx(100, abs=0.2)
    assert hil.simulate(path)["fault"] == "law"


def test_a_law_that_fails_at_once_still_ends_safely_and_never_reaches_a_physical_rig():
    path = scenario("raise RuntimeError('no')")
    assert cli_json("run", path, status=3)["fault"] == "law"
    with pytest.raises(hil.Refused, match="in the ideal flight, Mine failed at 0 s"):
        hil.run(path, "odrive-serial", changes={"rig.link.port": "./absent"}, confirm=True)


@pytest.mark.parametrize(
    ("name", "body", "message"),
    [
        ("mine:Mine", "(", "failed to load: SyntaxError"),
        ("mine:Other", "", "no class Other"),
        ("gone:Mine", "", "no file"),
    ],
)
def test_a_law_that_cannot_load_is_refused(name, body, message):
    with pytest.raises(hil.Refused, match=message):
        hil.load_scenario(scenario(body), {"control.law": name})


def test_a_laws_printing_keeps_out_of_the_json():
    done = cli_process("simulate", scenario("print('hi'); return Tension(1)"), "--set", "step_s=1", "--json")
    assert json.loads(done.stdout)["status"] == "passed"


def test_a_log_never_runs_a_law_unasked():
    log = hil.run(scenario("return Tension(1)"), changes=SHORT).log
    Path("laws/mine.py").write_text(Path("laws/mine.py").read_text() + "\nopen('ran', 'w').close()\n")
    assert "--law-dir" in cli_process("replay", log, status=2).stderr
    assert "No ideal flight" in cli_process("report", log, "--to", "r.png", "--panel", "length").stderr
    assert not Path("ran").exists()
    assert "match exactly" in cli_process("replay", log, "--law-dir", "laws").stdout


def with_helpers():
    path = scenario("return Tension(force())")
    Path("laws/parts").mkdir()
    Path("laws/mine.py").write_text("from gains import force\n" + Path("laws/mine.py").read_text())
    Path("laws/gains.py").write_text("from parts import brake\n\ndef force():\n    return 1 / brake.SOFT\n")
    Path("laws/parts/__init__.py").write_text("")
    Path("laws/parts/brake.py").write_text("SOFT = 1\n")
    Path("laws/unused.py").write_text("raise SystemExit")
    return path


def test_a_log_holds_the_law_and_its_helpers_and_a_report_warns_once_they_change():
    log = hil.simulate(with_helpers(), changes={"step_s": 1}).log
    names = ("mine.py", "gains.py", "parts/__init__.py", "parts/brake.py")
    assert hil.read_log(log).run["law_files"] == {name: Path("laws", name).read_text() for name in names}
    report = ["report", log, "--to", "r.html", "--panel", "length"]
    assert not cli(*report).stderr
    Path("laws/parts/brake.py").write_text("open('ran', 'w')")
    assert "The law has changed since" in cli_process(*report).stderr and not Path("ran").exists()
    assert "SOFT = 1" in Path("r.html").read_text()


def test_an_edited_helper_is_loaded_again_and_its_error_gives_file_and_line():
    path = with_helpers()
    outcomes = []
    for soft in (1, 2, 0):
        Path("laws/parts/brake.py").write_text(f"SOFT = {soft}\n")
        outcomes.append(hil.simulate(path, changes={"step_s": 1}))
    assert [result["peak_tension_N"] for result in outcomes] == [1, 0.5, None]
    assert outcomes[2]["cause"].endswith("ZeroDivisionError: division by zero (gains.py, line 4)")


def test_two_folders_keep_their_own_helpers_of_one_name():
    path = with_helpers()
    shutil.copytree("laws", "other")
    Path("other/parts/brake.py").write_text("SOFT = 4\n")
    first = hil.load_scenario(path, {"step_s": 1})
    second = hil.load_scenario("other/s.toml", {"step_s": 1})
    assert [hil.simulate(each)["peak_tension_N"] for each in (first, second, first)] == [1, 0.25, 1]


@pytest.mark.parametrize(
    ("body", "line"), [("return Tension(seen.lenght_m)", 13), ("return None", 10), ("return (", 13)]
)
def test_an_error_of_the_law_itself_gives_file_and_line(body, line):
    assert f"(mine.py, line {line})" in cli("simulate", scenario(body), status=None).stderr


@pytest.mark.parametrize(("aim", "seen_rad"), [("", 0), ("def target_pitch_rad(self): return 3.14", 3.14159)])
def test_going_down_a_law_sees_pitch_from_that_vertical_unless_it_aims_itself(aim, seen_rad):
    path = scenario(f"return Tension(5 + seen.pitch_rad)\n    {aim}")
    log = hil.read_log(hil.simulate(path, changes={"initial.pitch_deg": 180, "step_s": 1}).log)
    assert (log["tension_cmd_N"][0] - 5, log["pitch_rad"][0]) == pytest.approx((seen_rad, 3.14159), abs=1e-5)
