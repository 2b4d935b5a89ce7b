"""What many tests share."""

import json
import os
import socket
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager
from pathlib import Path

import pytest

import hil
from tests.in_process import run_command

ROOT = Path(__file__).parents[1]
RIGS = [f"emulated-{name}" for name in ("can", "serial", "odrive36-can", "odrive36-serial", "moteus", "cia402")]
SHORT = {"duration_s": 300, "expect": None}
SHORT_FLAGS = ["--set", "duration_s=300", "--set", "expect={}"]
TWO = "emulated-two-motor"
PASSIVE = "emulated-passive"
# A name that a spreadsheet, a browser, Matplotlib or a terminal would take for more than text
NASTY = '=cmd|"<script>alert(1)</script> $\\bad$ \x1b[2J 日本'
# `energy-deploy` from where it loads the line to about 9 N
LOADED = {"duration_s": 200, "initial.length_m": 6e4, "initial.rate_m_s": 40, "rig.reel.released_m": 12, "expect": None}
# The codes in a log's `state` column, as docs/telemetry.md gives them
SPINNING_UP = 3
RUNNING = 4
BRAKING = 5
# Real-time tests share the machine with other tests, so their rigs forgive a long pause.
PATIENT = {"limits.watchdog_s": 1.0, "limits.overruns": 100_000}
PATIENT_FLAGS = [word for key, value in PATIENT.items() for word in ("--set", f"rig.{key}={value}")]
# The motor of `emulated-rough`, for any rig. The host is not told of it.
ROUGH = {
    f"rig.emulator.{key}": getattr(hil.load_rig("emulated-rough").keys.emulator, key)
    for key in ("friction_Nm", "stiction_Nm", "cogging_Nm", "encoder_noise_deg", "encoder_runout_deg")
}
# A CubeSat's 100 m, whose tension is a fraction of a millinewton, and a drop tower with a sticky reel
CUBE = hil.Scenario(
    {
        "duration_s": 11000,
        "orbit": {"altitude_km": 500},
        "bodies": {"mother_kg": 1.3, "end_kg": 1.3},
        "initial": {"length_m": 0.1, "rate_m_s": 0.5},
        "control": {"law": "energy", "target_m": 100},
    },
    "cube",
)
DROP = hil.load_rig(
    "emulated-can",
    {
        "emulator": None,
        "reel": {"core_diameter_m": 0.08, "width_m": 0.05, "line_diameter_m": 0.0005, "capacity_m": 100},
        "reel.hanging_kg": 0.5,
        "reel.travel_m": 2,
        "reel.inertia_kg_m2": 0.0012,
        "reel.friction_Nm": 0.02,
        "reel.viscous_Nm_s": 0.0002,
        "limits": {"torque_Nm": 1.0, "speed_rev_s": 30},
    },
)
# The first stage of a mission like YES2
STAGE = hil.Scenario(
    {
        "duration_s": 5400,
        "step_s": 0.2,
        "orbit": {"altitude_km": 280, "inclination_deg": 63},
        "bodies": {"mother_kg": 6500, "end_kg": 14},
        "tether": {"axial_stiffness_N": 10000},
        "initial": {"length_m": 1, "rate_m_s": 2.2},
        "control": {"law": "energy", "target_m": 3400},
    },
    "stage",
)


def short_run(rig="emulated-can", changes=None, scenario="energy-deploy", **options):
    return hil.run(scenario, rig, changes=SHORT | (changes or {}), **options)


def cli(*words, status=0):
    """Run a command in this process, which saves its imports, and check its exit status unless that is None.

    A test that has put a plug-in on PYTHONPATH gets a new process, since only that would find it.
    """
    if not set(os.environ["PYTHONPATH"].split(os.pathsep)) <= set(sys.path):
        return cli_process(*words, status=status)
    return _checked(run_command(["tether-hil", *map(str, words)]), status)


def cli_process(*words, status=0):
    """As `cli`, in a new process. This is for tests of what a process imports, remembers, prints or exits with."""
    command = ["tether-hil", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    return _checked(done, status)


def _checked(done, status):
    assert "Traceback" not in done.stderr
    assert status in (None, done.returncode), done.stdout + done.stderr
    return done


def cli_json(*words, status=0):
    return json.loads(cli(*words, "--json", status=status).stdout)


def replays_exactly(result):
    return cli_json("replay", result.log) == {"ticks": result["ticks"], "difference": None}


@contextmanager
def background(*words, **options):
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen(["tether-hil", *map(str, words)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def served(rig="emulated-can", *flags):
    """An emulator on a pseudo-terminal, and the changes that make a rig open it as hardware."""
    with background("emulate", rig, *PATIENT_FLAGS, *flags) as process:
        port = process.stdout.readline().removeprefix("port: ").strip()
        link = {"kind": "can", "interface": "slcan", "channel": port}
        if "serial" in rig or "moteus" in rig:
            link = {"kind": "serial", "port": port}
        process.port = port
        process.flags = [word for key, value in link.items() for word in ("--set", f"rig.link.{key}={value}")]
        process.flags += ["--rig", rig, *PATIENT_FLAGS]
        yield process


def free_endpoint():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def wait_for(condition):
    """The limit only keeps a broken test from hanging."""
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.02)
    raise AssertionError("it never happened")


def read_partly(path):
    with warnings.catch_warnings(action="ignore", category=hil.LogWarning):
        return hil.read_log(path)


def wait_until_flying(path, orbital_s=50):
    def flying():
        try:
            return (read_partly(path)["time_s"] > orbital_s).any()
        except hil.Refused:
            return False

    wait_for(flying)


def long(*values):
    """A case of a parametrised test that only `make test-long` runs."""
    return pytest.param(*values, marks=pytest.mark.long)
