"""The package works away from the checkout, compiled or not. Its dependencies are borrowed from this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest

import hil
from hatch_build import has_compiler
from tests.support import LOADED, PATIENT_FLAGS, RIGS, ROOT, SHORT, SHORT_FLAGS, TWO
from tests.test_docs import BLOCK, PAGES, install_entry_points

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

PIP = [sys.executable, "-m", "pip"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
# A law that gives lists, whole numbers and NumPy's types where ours give tuples and floats
LOOSE_LAW = """
import numpy as np
from tethercore import Law, Tension

class Loose(Law):
    columns = ["count"]
    count = 0

    def command(self, seen):
        self.count += np.int64(1)
        return Tension(np.float32(0.01) if self.count % 2 else 0, current_A=0, thrusters_N=[0.01, 0, 0, 0, 0, 0])
"""
# The same for a driver: tuples for lists, and lists and byte arrays for frames
LOOSE_DRIVER = """
def loosely(method):
    return lambda *given: tuple([can_id, bytearray(data)] for can_id, data in method(*given))

for name in ("poll", "listen", "command", "arm", "disarm"):
    setattr(Acme, name, loosely(getattr(Acme, name)))
"""
FLIGHTS = [
    *(("energy-deploy", rig, SHORT) for rig in [*RIGS, "emulated-rough"]),
    *(("velocity-deploy", rig, SHORT) for rig in ("emulated-serial", "emulated-moteus", "emulated-cia402")),
    *((name, "emulated-can", SHORT) for name in ("edt-deploy", "fractional-deploy", "seds2")),
    (
        "energy-deploy",
        "emulated-can",
        SHORT | {"faults": [{"kind": "drop", "fraction": 0.1}, {"kind": "jam", "at_s": 1}]},
    ),
    ("energy-deploy", "emulated-can", SHORT | {"rig.drive.protocol": "acme"}),
    ("energy-deploy", TWO, LOADED),
    ("brake-deploy", "emulated-passive", {"duration_s": 2, "expect": None}),
    ("brake.toml", "emulated-can", SHORT),
    (
        "robot.toml",
        "emulated-can",
        {"duration_s": 10, "expect": None, "control": {"law": "loose:Loose", "target_m": 200}},
    ),
    ("drop.toml", "emulated-can", {"duration_s": 600, "phases.0.until_m": 400, "phases.1.for_s": 200}),
]
IMPORT_ALL = """
import importlib, pkgutil, firmware_sim, hil, tethercore
for package in (firmware_sim, hil, tethercore):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
"""
FLY = """
import json, sys, hil
for number, (scenario, rig, changes) in enumerate(json.loads(sys.argv[2])):
    hil.run(scenario, rig, changes=changes, out=f"{sys.argv[1]}/{number}.mcap")
"""


def call(*words, **env):
    env = os.environ | {"TEST_DEADLINE_S": "800"} | env
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source():
    left_out = shutil.ignore_patterns(".*", "runs", "tests", "build", "mutants", "__pycache__")
    return shutil.copytree(ROOT, Path("source").resolve(), ignore=left_out)


def install(package, **env):
    """Into `env`, which then has nothing of ours but that."""
    venv.create("env")
    (site,) = Path("env/lib").resolve().glob("python*/site-packages")
    call(*PIP, "install", *OFFLINE, "--ignore-installed", "--prefix", "env", package, **env)
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree("source")
    assert call("env/bin/python", "-c", "import hil; print(hil.__file__)").startswith(str(site))
    assert (site / "hil/monitor/page/monitor.js").is_file() and (site / "hil/analysis/page.css").is_file()


def command(*words):
    return call("env/bin/python", "env/bin/tether-hil", *words)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not on the PATH")
def test_an_install_from_git_with_no_compiler_runs_interpreted(source):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    call(*git, "init"), call(*git, "add", "."), call(*git, "commit", "-m", "test")
    install(f"git+{source.as_uri()}", CC="no-such-compiler")
    assert command("--version").endswith("(interpreted)\n")
    assert json.loads(command("run", "energy-deploy", "--json"))["status"] == "passed"


@pytest.mark.skipif(not has_compiler(), reason="there is no C compiler")
def test_a_compiled_wheel_keeps_the_contract_and_gives_the_same_samples(source, monkeypatch):
    call(*PIP, "wheel", *OFFLINE, source, TETHER_HIL_COMPILE="1")
    install(*Path().glob("*.whl"))
    assert command("--version").endswith("(compiled)\n")
    assert call("tether-hil", "--version").endswith("(interpreted)\n")

    for page in ("laws.md", "missions.md", "drives.md"):  # the manual's law, phases and plug-in drive
        for _, title, code in BLOCK.findall(PAGES[page]):
            if title:
                Path(title).write_text(code)
    install_entry_points(monkeypatch)
    Path("loose.py").write_text(LOOSE_LAW)
    shutil.copy(hil.Scenario.shipped()["robot-approach"], "robot.toml")
    shutil.copytree(ROOT / "tests", "tests")
    call(
        "env/bin/python", "-m", "pytest", "-q", "tests/hil/test_contract.py", "test_acme.py", "--import-mode=importlib"
    )

    Path("acme.py").write_text(Path("acme.py").read_text() + LOOSE_DRIVER)
    paced = ["--set", "rig.drive.protocol=acme", "--clock=realtime", *PATIENT_FLAGS, *SHORT_FLAGS, "--json"]
    assert json.loads(command("run", "energy-deploy", *paced))["status"] == "passed"

    call("env/bin/python", "-c", FLY, "compiled", json.dumps(FLIGHTS))
    call(sys.executable, "-c", FLY, "interpreted", json.dumps(FLIGHTS))
    call("env/bin/python", "-c", IMPORT_ALL)
    for number, flight in enumerate(FLIGHTS):
        if flight[1] == TWO or flight[0] == "brake.toml":
            assert "match exactly" in command("replay", f"interpreted/{number}.mcap", "--law-dir", ".")
        ours, theirs = (hil.read_log(f"{kind}/{number}.mcap") for kind in ("compiled", "interpreted"))
        assert ours["time_s"][-1] > 0 and ours.summary["fault"] == ("jam" if "faults" in flight[2] else None), flight
        assert list(ours) == list(theirs) and all(np.array_equal(ours[name], theirs[name]) for name in ours), flight
        for log in (ours, theirs):
            for key in ("log", "tick_us", "realtime_factor"):
                del log.summary[key]
        assert (ours.summary, ours.events) == (theirs.summary, theirs.events), flight
