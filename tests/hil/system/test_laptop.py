"""All but real time works with no POSIX. These tests take that away from Linux, and have not met Windows or macOS."""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

import hil
from hil.system import posix
from hil.system.forks import describe_status, has_crashed
from hil.system.mirror import mirrored, unmirrored
from tests.measurements import points, saved
from tests.outside_controllers import PROGRAM, mission, write_program
from tests.support import ROOT, SHORT, SHORT_FLAGS, background, cli_process, short_run, wait_until_flying

pytestmark = pytest.mark.slow

LAW = """
import os
from pathlib import Path
from tethercore import Law, Tension
flights = []
class Own(Law):
    def start(self, setup):
        path = Path(__file__).parent / ("tension" + str(len(flights)) + ".txt")
        self.tension_N = float(path.read_text()) if os.path.exists(path) else None
    def command(self, seen):
        if not seen.time_s:
            flights.append(1)
        return Tension(self.tension_N)
    def summary(self):
        return {"flights": len(flights)}
"""
CAMPAIGN = """
scenario = "own.toml"
model = "ideal"
sweep.initial.rate_m_s = [50, 60]
cases = { own = {}, ours = { control = { law = "energy", target_m = 1e5 } } }
"""
SCRIPT = """
import json, multiprocessing, pickle, sys, threading
import hil, hil.drives, hil.sensors, firmware_sim, tethercore
from hil.cli.main import app
from hil.system.posix import HAS_POSIX

def command(*words):
    assert not app([*map(str, words)], standalone_mode=False), words

if __name__ == "__main__":
    assert not HAS_POSIX
    for package in (hil, hil.drives, hil.sensors, firmware_sim, tethercore):
        [getattr(package, name) for name in package.__all__]
    short = {"duration_s": 300, "expect": None}
    run = hil.run("energy-deploy", "emulated-serial", changes=short, out="run.mcap")
    assert hil.check("energy-deploy", "emulated-two-motor", changes=short | {"duration_s": 20}).fits
    thread = threading.Thread(target=lambda: hil.simulate("seds2", changes=short, out="thread.mcap"))
    thread.start()
    thread.join()
    with multiprocessing.Pool(1) as pool:
        program = pool.apply(hil.simulate, [pickle.loads(sys.stdin.buffer.read())])
    command("replay", "run.mcap")
    command("export", "run.mcap", "--to", "run.csv", "--to", "run.mat", "--to", "run.parquet")
    command("report", "run.mcap", "thread.mcap", "--to", "run.html", "--panel", "length", "--measured", "run.csv")
    command("fit", sys.argv[1], "--to", "fit.toml")
    command("plan", "robot-approach", "--to", "plan.csv")
    rows = hil.campaign("c.toml", workers=1).to_pandas()
    lengths_m = [run["final_length_m"], program["final_length_m"]]
    print(json.dumps([*lengths_m, rows["status"].tolist(), rows["flights"][:2].tolist()]))
"""


@pytest.fixture
def laptop(environment):
    def leave_posix():
        environment.setenv("PYTHONPATH", str(ROOT / "tests/laptop"), prepend=os.pathsep)

    return leave_posix


def test_analysis_lockstep_flight_software_and_campaigns_give_the_same_there(laptop):
    write_program()
    scenario = mission(PROGRAM)
    here = [short_run("emulated-serial")["final_length_m"], hil.simulate(scenario)["final_length_m"]]
    Path("own.py").write_text(LAW)
    Path("tension0.txt").write_text("0.5")
    shipped = hil.Scenario.shipped()["energy-deploy"].read_text().replace("10668", "20")
    Path("own.toml").write_text(shipped.partition("[control]")[0] + '[control]\nlaw = "own:Own"\ntarget_m = 1e5')
    Path("c.toml").write_text(CAMPAIGN)
    Path("script.py").write_text(SCRIPT)
    laptop()
    done = subprocess.run(
        [sys.executable, "script.py", saved(points())], input=pickle.dumps(scenario), capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    assert json.loads(done.stdout.splitlines()[-1]) == [*here, 4 * ["passed"], [1, 1]]
    assert not list(Path().glob("**/*.lock"))


def test_a_run_can_be_stopped_there_and_real_time_is_refused_in_one_sentence(laptop):
    laptop()
    for words in (("run", "energy-deploy", *SHORT_FLAGS, "--clock=realtime"), ("emulate", "emulated-can")):
        said = cli_process(*words, status=2).stderr
        assert said.startswith("error: Real time needs Linux") and said.count(".") == 1
    with background("run", "energy-deploy", "--set", "duration_s=250000", "--out", "long.mcap") as process:
        wait_until_flying("long.mcap")
        assert "energy-deploy" in cli_process("stop", "--list").stdout
        cli_process("stop")
        assert process.wait() == 3
    assert hil.read_log("long.mcap", ["seq"]).summary["status"] == "stopped"


def test_real_time_is_refused_on_macos_too(monkeypatch):
    monkeypatch.setattr(posix, "sys", type("sys", (), {"platform": "darwin"}))
    with pytest.raises(hil.Refused, match="Real time needs Linux"):
        hil.run("energy-deploy", changes=SHORT, clock="realtime")


@pytest.mark.parametrize("original", [r"C:\lab\gain.txt", r"D:\gain.txt", r"\\server\share\lab\gain.txt"])
def test_a_campaigns_copy_of_a_windows_path_leads_back_to_it(original):
    root = PureWindowsPath(r"C:\Temp\copies")
    copy = mirrored(root, PureWindowsPath(original))
    assert copy.is_relative_to(root) and unmirrored(root, f"no {copy} here") == f"no {original} here"
    assert unmirrored(root, repr(str(copy))) == repr(original)
    long_form = "\\\\?\\" + (f"UNC{original[1:]}" if original.startswith("\\") else original)
    assert mirrored(root, PureWindowsPath(long_form)) == copy


def test_a_crash_is_told_from_an_exit_by_the_status_that_windows_gives():
    assert [has_crashed(status) for status in (0xC0000005, -11, 3)] == [True, True, False]
    assert describe_status(0xC0000005) == "status 0xC0000005"
