"""A law that does not repeat itself from flight to flight is noticed before the motor arms."""

import shutil
import subprocess
from pathlib import Path

import pytest

import hil
from hil.operations.preflight.envelope import fly_envelope
from hil.operations.preflight.twin import fly_twin
from hil.operations.run import run_scenario
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import Output
from tethercore import Law, Tension

NAME = "law-unrepeatable"
BRIEF = {"duration_s": 30, "expect": None}
LAW = """
import time
from tethercore import Law, Tension
{top}

class Mine(Law):
    late = False

    def start(self, setup):
        global braking
        {start}

    def command(self, seen):
        global braking
        {command}
"""
LATCH = "braking = braking or seen.time_s > 28; return Tension(2 if braking else 1)"


def scenario(top, command, start="pass"):
    Path("mine.py").write_text(LAW.format(top=top, start=start, command=command))
    shutil.copy(hil.Scenario.shipped()["energy-deploy"], "s.toml")
    return hil.load_scenario("s.toml", BRIEF | {"control": {"law": "mine:Mine", "target_m": 3000}})


def warning(loaded):
    return fly_envelope(loaded).repeatability.warnings().get(NAME)


@pytest.mark.parametrize(
    ("top", "command", "cause"),
    [
        ("braking = False", LATCH, "the global braking"),
        ("", "Mine.late |= seen.time_s > 28; return Tension(1 + Mine.late)", "the class attribute Mine.late"),
        ("kicks = [1]", "return Tension(1 + (seen.time_s > 29 and kicks and kicks.pop() or 0))", "the global kicks"),
        ("import random", "return Tension(random.gauss(1, 0.01))", "random generator"),
        ("import numpy\nrng = numpy.random.default_rng(1)", "return Tension(rng.normal(1, 0.01))", "random generator"),
        ("left = iter(range(250))", "next(left); return Tension(1)", "a global, a class attribute"),
    ],
)
def test_the_cause_is_named(top, command, cause):
    assert cause in warning(scenario(top, command))


@pytest.mark.parametrize(
    ("top", "command", "start"),
    [
        ("braking = False", LATCH, "braking = False"),
        ("import random", "return Tension(self.noise.gauss(1, 0.01))", "self.noise = random.Random(1)"),
        ("braking = 0", "braking += 1; return Tension(1)", "pass"),
        ("", "self.now_s = time.time(); return Tension(1)", "self.now_s = 0; Mine.columns = ('now_s',)"),
    ],
)
def test_state_that_is_reset_or_that_steers_nothing_raises_no_alarm(top, command, start):
    assert warning(scenario(top, command, start)) is None


def test_a_law_that_starts_only_once_is_refused_for_that():
    with pytest.raises(hil.Refused, match="cannot start.*does not repeat itself.*the global braking"):
        warning(scenario("braking = False", "return Tension(1)", "assert not braking; braking = True"))


def test_state_that_only_the_twin_uses_up_is_noticed_after_it():
    loaded = scenario("braking = 0", "braking += 1; return Tension(1 + (braking > 600))")
    repeatability = fly_envelope(loaded).repeatability  # 201 steps, where the twin has over 500
    assert repeatability.warnings() == {}
    fly_twin(loaded, lambda *_: None)
    assert "the global braking" in repeatability.check_again()[NAME]


def test_a_built_in_law_is_not_flown_again(monkeypatch):
    repeatability = fly_envelope(hil.load_scenario("energy-deploy", BRIEF)).repeatability
    monkeypatch.setattr(hil.Scenario, "flight", None)
    assert repeatability.warnings() == repeatability.check_again() == {}


def test_a_given_laws_latch_is_remembered_once_it_is_set():
    class Latching(Law):
        late = False

        def command(self, seen):
            Latching.late |= seen.time_s > 28
            return Tension(1 + Latching.late)

    given = hil.Scenario(*hil.Scenario.read("energy-deploy", BRIEF), Latching(3000))
    assert ["Latching.late" in warning(given) for _ in range(2)] == [True, True]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_statics_in_c_are_said_before_arming_and_the_law_still_flies():
    Path("fsw.c").write_text("static int braking; int step(int time_s) { braking |= time_s > 28; return 1 + braking; }")
    subprocess.run(["cc", "-shared", "-fPIC", "fsw.c", "-o", "libfsw.so"], check=True)
    top = f"import ctypes\nfsw = ctypes.CDLL('{Path.cwd()}/libfsw.so')"
    loaded = scenario(top, "return Tension(fsw.step(int(seen.time_s)))")
    said = []
    permissions = RunPermissions(say=lambda text: said.append((text, Path("run.mcap").exists())))
    result = run_scenario(loaded, hil.load_rig("emulated-can"), None, 0, permissions, Output(Path("run.mcap")))
    assert said == [(result["warnings"][NAME], False)] and "static variables in the C" in said[0][0]
    assert result["fault"] is None


def test_check_names_it():
    assert "the global braking" in " ".join(hil.check(scenario("braking = False", LATCH))["warnings"])
