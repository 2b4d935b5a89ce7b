"""Deployers, phases and the flown missions."""

import subprocess
import sys
from math import exp, log, sqrt

import numpy as np
import pytest

import hil
from tests.support import TWO, cli, long, replays_exactly

MU = 3.986004418e14
EARTH_M = 6378137.0
# So far out that gravity plays no part
FREE = {
    "duration_s": 40,
    "step_s": 0.01,
    "orbit": {"altitude_km": 300_000},
    "bodies": {"mother_kg": 1e9, "end_kg": 10},
    "initial": {"length_m": 10, "rate_m_s": 2},
    "control": {"law": "brake", "target_m": 30},
}
WINCH = {"law": "profile", "target_m": 10, "time_s": [0, 50], "length_m": [10, 10], "tension_N": [9, 9]}
MIXED = {
    "duration_s": 3600,
    "orbit": {"altitude_km": 400},
    "bodies": {"mother_kg": 1000, "end_kg": 20},
    "initial": {"length_m": 3000, "rate_m_s": 1},
    "scale": {"length": 500, "time": 100, "force": 0.1},
    "phases": [
        {"law": "energy", "target_m": 5000, "until_m": 4000},
        {"law": "velocity", "target_m": 3500, "c": 0.5, "for_s": 1000},
        {"law": "energy", "target_m": 3800},
    ],
}


def simulated(table, changes=None, elastic=False):
    result = hil.simulate(hil.Scenario(table, "mission"), changes=changes, elastic=elastic)
    return result, hil.read_log(result.log)


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize(
    ("changes", "moved_m"),
    [
        ({"deployer.min_tension_N": 0.25}, 2 * 40 - 0.025 * 40**2 / 2),
        ({"deployer.drag_N_s2_m2": 0.5}, 10 / 0.5 * log(1 + 0.5 * 2 * 40 / 10)),
        ({"deployer.max_tension_N": 0.25, "control.tension_N": 9}, 2 * 40 - 0.025 * 40**2 / 2),
        ({"deployer.winds_in": True, "control": WINCH, "deployer.max_tension_N": 1}, 0),
    ],
)
def test_a_deployer_s_minimum_and_maximum_tension(changes, moved_m, elastic):
    assert simulated(FREE, changes, elastic)[0]["final_length_m"] == pytest.approx(10 + moved_m, abs=0.03)


@pytest.mark.parametrize("elastic", [False, True])
def test_a_deployer_that_cannot_wind_in_stops_the_body_and_holds(elastic):
    log = simulated(FREE, {"deployer.winds_in": False, "control.tension_N": 1}, elastic)[1]
    assert (
        log["length_m"].max() == pytest.approx(30, abs=0.02) and not log["tension_N"][log["time_s"] > 22].max() > 1e-3
    )
    # All that it rebounds with is the line's strain energy.
    assert log["rate_m_s"][-1] == pytest.approx(-elastic / sqrt(10 * 25997 / 20), abs=0.003)


def test_a_held_brake_slips_once_the_pull_passes_it():
    pull = [{"on": "line_N", "constant": 0.5, "cosine": -0.5, "per_orbit": 22_000}]
    changes = {"deployer.winds_in": False, "control.tension_N": 0.5, "initial.rate_m_s": 0, "disturbances": pull}
    log = simulated(FREE, changes)[1]
    slips_s = np.pi / 2 / (22_000 * sqrt(MU / (EARTH_M + 3e8) ** 3))
    assert np.ptp(log["length_m"][log["time_s"] < slips_s]) < 0.01 < log["length_m"][-1] - 10
    assert log["tension_N"].max() <= 0.5


def test_a_brake_lags_a_step():
    phases = [
        {"law": "brake", "target_m": 30, "until_s": 10},
        {"law": "brake", "target_m": 30, "tension_N": 0.2, "blend_s": 0},
    ]
    log = simulated(FREE, {"control": None, "phases": phases, "deployer.lag_s": 5})[1]
    assert np.interp([9, 15, 30], log["time_s"], log["tension_N"]) == pytest.approx(
        [0, 0.2 * (1 - exp(-1)), 0.2 * (1 - exp(-4))], abs=1e-3
    )


def test_a_rate_that_the_deployer_could_not_keep_is_warned_of():
    control = {
        "law": "profile",
        "commands": "rate",
        "target_m": 90,
        "time_s": [0, 40],
        "length_m": [10, 90],
        "rate_m_s": [2, 2],
    }
    assert "deployer-limit" in simulated(FREE, {"control": control, "deployer.min_tension_N": 0.1})[0]["warnings"]


def jolt(log):
    """The largest step in tension from one second to the next, over its mean."""
    tension_N = np.interp(np.arange(50, 3600), log["time_s"], np.convolve(log["tension_N"], np.ones(50) / 50, "same"))
    return np.abs(np.diff(tension_N[:-50])).max() / tension_N.mean()


def test_phases_end_on_length_and_time_and_change_between_tension_and_rate_without_a_jolt():
    result, log = simulated(MIXED, elastic=True)
    assert np.interp(result["phase_1_s"], log["time_s"], log["length_m"]) == pytest.approx(4000, abs=0.2)
    assert result["phase_2_s"] - result["phase_1_s"] == pytest.approx(1000, abs=0.1)
    # The velocity law starts afresh, from the length and the time at which its phase does.
    decay_1_s = 0.5 * sqrt(MU / (EARTH_M + 4e5) ** 3)
    rate_m_s = np.interp(result["phase_1_s"] + 500, log["time_s"], log["rate_cmd_m_s"])
    assert rate_m_s == pytest.approx(-500 * decay_1_s * exp(-500 * decay_1_s), rel=0.001)
    assert result["slack_s"] == 0 and jolt(log) < 0.1
    assert simulated(MIXED, {"phases.1.blend_s": 0}, elastic=True)[0]["peak_tension_N"] > 10 * result["peak_tension_N"]


@pytest.mark.slow
@pytest.mark.parametrize("rig", ["emulated-can", "emulated-cia402", long(TWO)])
def test_they_do_so_on_a_bench_whose_drive_never_changes_its_mode(rig):
    result = hil.run(
        hil.Scenario(MIXED, "mixed"), rig, changes={"scale.time": 50, "scale.length": 300} if rig == TWO else {}
    )
    log = hil.read_log(result.log)
    assert result.passed and result["rig_error_percent"] < 0.2 and result["slack_s"] == 0, result
    assert not log["velocity_cmd_rev_s"].any() and jolt(log.flight()) < 0.1
    assert replays_exactly(result)


@pytest.mark.parametrize("gravity", ["linear", "exact"])
def test_a_cut_gives_both_orbits(gravity):
    table = MIXED | {
        "phases": [{"law": "hold", "target_m": 3000, "for_s": 10}, {"cut": True}],
        "initial": {"length_m": 3000},
    }
    result = simulated(table, {"orbit.gravity": gravity})[0]
    radius_m = EARTH_M + 4e5
    for body, above_m, near, far in (
        ("end", 3000 * 1000 / 1020, "perigee", "apogee"),
        ("mother", -3000 * 20 / 1020, "apogee", "perigee"),
    ):
        at_m = radius_m + above_m
        other_m = at_m / (2 * radius_m**3 / at_m**3 - 1)  # about seven times as far from the first orbit
        found_km = result[f"{body}_{near}_km"], result[f"{body}_{far}_km"]
        assert found_km == pytest.approx(((at_m - EARTH_M) / 1000, (other_m - EARTH_M) / 1000), abs=0.002)
    assert result["cut_s"] == pytest.approx(10, abs=0.1) and not result["warnings"]


def test_a_cut_that_never_came_is_said_and_gives_no_orbits():
    table = MIXED | {"phases": [{"law": "hold", "target_m": 3000, "until_m": 9000, "cut": True}], "duration_s": 100}
    result = simulated(table)[0]
    assert "never cut" in result["warnings"]["phase-unfinished"] and result["end_perigee_km"] is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"control": {"law": "hold", "target_m": 1}}, "control: stands beside"),
        ({"phases": None}, "control: is missing"),
        ({"phases.0.until_m": None}, "phases.0: never ends"),
        ({"phases.0.cut": True}, "only the last phase may cut"),
        ({"phases.1.until_km": 3}, "phases.1.until_km: is not a known key"),
        ({"phases.2": {"law": "profile", "target_m": 9}}, "it has no table"),
        ({"phases.2": {"law": "profile", "target_m": 9, "time_s": [0, 0], "length_m": [1, 2]}}, "rise from row to row"),
    ],
)
def test_bad_phases_are_refused(changes, words):
    with pytest.raises(hil.Refused, match=words):
        simulated(MIXED, changes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rig", "max_error_percent"),
    [
        long("seds1", "emulated-can", 0.5),
        ("seds2", "emulated-can", 0.5),
        long("yes2", "emulated-can", 0.5),
        long("seds2", TWO, 1),
    ],
)
@pytest.mark.long
def test_the_missions_fly_near_their_twins(name, rig, max_error_percent):
    result = hil.run(name, rig)
    assert result.passed and result["rig_error_percent"] < max_error_percent and result["rig_error_deg"] < 1, result
    if name == "yes2":
        assert result["end_perigee_km"] < 0 and replays_exactly(result)
        cli("report", result.log, "--to", "shape.svg", "--panel", "shape", "--panel", "trajectory")


# Numba takes this lock whenever it compiles, or loads from its cache. A run opens its log before it arms a motor.
WATCH_NUMBA = """
import os, hil
from numba.core import event

class Watcher(event.Listener):
    def on_start(self, _):
        print("during" if os.path.exists("run.mcap") else "before")

    def on_end(self, _):
        pass

event.register("numba:compiler_lock", Watcher())
print(hil.run("seds2", changes={"duration_s": 50, "expect": None}, out="run.mcap")["status"])
"""


@pytest.mark.slow
def test_the_kernel_of_a_line_with_mass_is_compiled_before_the_run_and_never_during_it():
    said = subprocess.run([sys.executable, "-c", WATCH_NUMBA], capture_output=True, text=True, check=True).stdout
    assert set(said.split()) == {"before", "passed"}
