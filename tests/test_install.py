"""The package works away from the checkout, compiled or not. Its dependencies are borrowed from this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import hil
from benchmarks import builds
from hatch_build import has_compiler
from hil.helpers.build import is_compiled
from tests.support import LOADED, PATIENT_FLAGS, RIGS, ROOT, SHORT, SHORT_FLAGS, TWO
from tests.test_docs import BLOCK, PAGES, install_entry_points

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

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
    ("settle.toml", "emulated-can", SHORT),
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
from hil.helpers.build import description
for number, (scenario, rig, changes) in enumerate(json.loads(sys.argv[2])):
    hil.run(scenario, rig, changes=changes, out=f"{sys.argv[1]}/{number}.mcap")
print(description())
"""


def call(*words, **variables):
    variables = os.environ | {"TEST_DEADLINE_S": "800"} | variables
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, env=variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(autouse=True)
def site(environment):
    """The site-packages of a new virtual environment, `env`, whose processes see nothing of ours but what is there."""
    environment.setenv("PYTHONPATH", str(ROOT / "tests/deadline"))
    venv.create("env")
    (folder,) = Path("env/lib").resolve().glob("python*/site-packages")
    return folder


def check_installed(folder):
    assert call("env/bin/python", "-c", "import hil; print(hil.__file__)").startswith(str(folder))
    assert (folder / "hil/monitor/page/monitor.js").is_file() and (folder / "hil/analysis/page.css").is_file()


@pytest.mark.skipif(not shutil.which("git"), reason="git is not on the PATH")
@pytest.mark.long
def test_an_install_from_git_with_no_compiler_runs_interpreted(site):
    left_out = shutil.ignore_patterns(".*", "runs", "tests", "build", "mutants", "__pycache__")
    source = shutil.copytree(ROOT, Path("source").resolve(), ignore=left_out)
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    call(*git, "init")
    call(*git, "add", ".")
    call(*git, "commit", "-m", "test")
    call(*builds.PIP_INSTALL, "--ignore-installed", "--prefix", "env", f"git+{source.as_uri()}", CC="no-such-compiler")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(source)

    check_installed(site)
    command = ["env/bin/python", "env/bin/tether-hil"]
    assert call(*command, "--version").endswith("(interpreted)\n")
    assert json.loads(call(*command, "run", "energy-deploy", "--json"))["status"] == "passed"


@pytest.fixture(scope="session")
def compiled_folder(tmp_path_factory):
    """The installed wheel that these tests are running on, or else one that is built for them."""
    if is_compiled():
        return Path(hil.__file__).parents[1]
    if not has_compiler():
        pytest.skip("there is no C compiler")
    folder = tmp_path_factory.mktemp("compiled")
    builds.install(ROOT, folder)
    return folder


@pytest.fixture
def compiled_command(compiled_folder, site, environment):
    """Runs the compiled wheel's command in `env`. The folder gets the manual's law, phases and plug-in drive."""
    (site / "borrowed.pth").write_text(f"{compiled_folder}\n{sysconfig.get_path('purelib')}")
    for page in ("laws.md", "missions.md", "drives.md"):
        for _, title, code in BLOCK.findall(PAGES[page]):
            if title:
                Path(title).write_text(code)
    install_entry_points(environment)
    return partial(call, "env/bin/python", compiled_folder / "bin/tether-hil")


def loosen_driver():
    Path("acme.py").write_text(Path("acme.py").read_text() + LOOSE_DRIVER)


def test_a_compiled_wheel_is_whole_and_keeps_the_contract(compiled_command, compiled_folder):
    check_installed(compiled_folder)
    assert compiled_command("--version").endswith("(compiled)\n")
    call("env/bin/python", "-c", IMPORT_ALL)

    contracts = ["test_acme.py"]
    if not is_compiled():  # or our own drives' contract is being run on this wheel already
        contracts.append(shutil.copy(ROOT / "tests/hil/test_contract.py", "."))
    call("env/bin/python", "-m", "pytest", "-q", *contracts, "--import-mode=importlib")

    loosen_driver()
    paced = ["--set", "rig.drive.protocol=acme", "--clock=realtime", *PATIENT_FLAGS, *SHORT_FLAGS, "--json"]
    assert json.loads(compiled_command("run", "energy-deploy", *paced))["status"] == "passed"


@pytest.mark.long
def test_a_compiled_wheel_gives_the_same_samples_as_the_source(compiled_command):
    loosen_driver()
    Path("loose.py").write_text(LOOSE_LAW)
    shutil.copy(hil.Scenario.shipped()["robot-approach"], "robot.toml")
    with_source = os.pathsep.join([str(ROOT), os.environ["PYTHONPATH"]])
    said = call("env/bin/python", "-c", FLY, "compiled", json.dumps(FLIGHTS))
    assert said.endswith("(compiled)\n")
    said = call(sys.executable, "-c", FLY, "interpreted", json.dumps(FLIGHTS), PYTHONPATH=with_source)
    assert said.endswith("(interpreted)\n")

    for number, flight in enumerate(FLIGHTS):
        if flight[1] == TWO or flight[0] == "settle.toml":
            assert "match exactly" in compiled_command("replay", f"interpreted/{number}.mcap", "--law-dir", ".")
        ours, theirs = (hil.read_log(f"{kind}/{number}.mcap") for kind in ("compiled", "interpreted"))
        assert ours["time_s"][-1] > 0 and ours.summary["fault"] == ("jam" if "faults" in flight[2] else None), flight
        assert list(ours) == list(theirs), flight
        assert all(np.array_equal(ours[name], theirs[name], equal_nan=True) for name in ours), flight
        for log in (ours, theirs):
            for key in ("log", "tick_us", "realtime_factor"):
                del log.summary[key]
        assert (ours.summary, ours.events) == (theirs.summary, theirs.events), flight
