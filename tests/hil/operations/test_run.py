"""Flights through the emulated reel, against the ideal dumbbell."""

import re
from math import sqrt

import numpy as np
import pytest

import hil
from benchmarks.accuracy import errors
from tests.support import CUBE, DROP, PATIENT, RIGS, long, short_run

pytestmark = pytest.mark.slow

W2_MASS = 3.986004418e14 / (6378137 + 220e3) ** 3 * 10000 * 50 / 10050


def worst(result):
    return result["rig_error_percent"], result["rig_error_deg"]


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("scenario", ["energy-deploy", long("velocity-retrieve")])
def test_every_drive_stays_near_the_twin_and_never_slack(scenario, rig):
    # Beyond an orbit and a half the reel hardly moves, so only the two main rigs fly on.
    result = hil.run(scenario, rig, changes={} if rig in RIGS[:2] else {"duration_s": 8000, "expect": None})
    assert result.passed, result
    assert max(worst(result)) < 0.05
    assert (result["slack_s"], result["warnings"]) == (0, {})
    assert result["disarmed"] and abs(result["emulator"]["speed_rev_s"]) < 0.05


@pytest.mark.parametrize(
    "scenario",
    [
        "velocity-deploy",
        "velocity-deploy-limited",
        "velocity-retrieve-limited",
        long("edt-deploy"),
        long("fractional-deploy"),
        long("robot-approach"),
    ],
)
def test_every_law_stays_near_its_twin(scenario):
    result = hil.run(scenario)
    assert result.passed, result
    assert result["rig_error_percent"] < 0.2 and result["rig_error_deg"] < 0.3
    assert set(result["warnings"]) <= {"slack", "tension-bias", *["fixed-orbit"] * (scenario == "edt-deploy")}
    if scenario == "robot-approach":
        assert result["miss_m"] < 0.1 and result["held_attitude_deg"] < 0.3
    if scenario == "edt-deploy":
        assert result["mass_estimate_kg"] == pytest.approx(47.62, rel=0.002)


def test_friction_that_the_rig_file_lacks_is_warned_of_as_a_bias_in_the_tension():
    assert "friction" in short_run(changes={"rig.emulator.friction_Nm": 0.002})["warnings"]["tension-bias"]


@pytest.mark.parametrize("rig", [long(rig) if "odrive36" in rig else rig for rig in RIGS])
def test_real_time_through_a_pty_stays_near_the_twin(rig):
    result = short_run(hil.load_rig(rig, PATIENT), {"duration_s": 400}, clock="realtime")
    assert result.passed, result
    assert max(worst(result)) < 1
    assert result["disarmed"] and not result["emulator"]["armed"]


def test_a_chosen_scale_fits_the_rig_and_keeps_the_error_small():
    result = hil.run("energy-deploy", changes={"scale": None})
    assert result.passed and max(worst(result)) < 0.1
    assert short_run(changes={"scale": {"time": 40}})["scale"]["time"] == 40


def test_the_rig_error_is_the_worst_gap_between_the_run_and_simulate_elastic():
    changes = {"duration_s": 3000, "expect": None}
    result = hil.run("energy-deploy", changes=changes | {"rig.emulator.friction_Nm": 0.01})
    assert worst(result) == pytest.approx(
        errors(result, hil.simulate("energy-deploy", changes=changes, elastic=True)), rel=0.01
    )
    assert result["status"] == "passed" and "run identify" in result["warnings"]["rig-error"]


@pytest.mark.long
def test_a_chosen_scale_weighs_friction_and_an_exact_rig_file_is_not_blamed():
    result = hil.run(CUBE, DROP)
    assert result["final_length_m"] == pytest.approx(100, rel=0.04)
    assert "rig-error" in result["warnings"] and not re.search("rig file|identify", str(result["warnings"]))


def test_a_bounce_that_only_the_twin_has_is_named_as_such():
    result = hil.run("velocity-deploy-limited", changes={"tether.damping_s": 0.02, "duration_s": 6000, "expect": None})
    assert "simulate --elastic" in result["warnings"]["rig-error"]


def test_an_elliptic_orbit_with_roll_goes_through_the_reel():
    changes = {"orbit.eccentricity": 0.05, "initial.roll_deg": 10, "duration_s": 3000, "expect": None}
    assert max(worst(hil.run("energy-deploy", changes=changes))) < 0.05


def test_the_same_seed_gives_the_same_samples_and_another_does_not():
    lossy = {"faults": [{"kind": "drop", "fraction": 0.1, "at_s": 0}]}
    first, again, other = (hil.read_log(short_run(changes=lossy, seed=seed).log).columns for seed in (4, 4, 5))
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not np.array_equal(first["torque_cmd_Nm"][:3000], other["torque_cmd_Nm"][:3000])


def test_friction_that_the_host_does_not_know_shows_as_tension():
    result = short_run(changes={"rig.emulator.friction_Nm": 3.4e-4 + 0.004, "duration_s": 1500})
    log = hil.read_log(result.log).flight()
    extra_N = 0.004 / log["reel_radius_m"].mean() * 2
    assert np.mean(log["tension_N"] - log["tension_cmd_N"]) == pytest.approx(extra_N, rel=0.02)
    braked = {"disturbances": [{"on": "line_N", "constant": -extra_N}], "duration_s": 1500}
    assert result["final_length_m"] == pytest.approx(
        hil.simulate("energy-deploy", changes=braked, elastic=True)["final_length_m"], rel=0.005
    )
    assert "tension-bias" in result["warnings"]


def test_an_encoder_that_undercounts_lets_out_more_line_than_the_model_has():
    result = short_run(changes={"faults": [{"kind": "encoder-undercount", "fraction": 0.1}]})
    assert result["emulator"]["released_m"] == pytest.approx(result["released_m"] / 0.9, rel=1e-3)


def test_an_encoder_that_jumps_a_little_moves_the_end_body_with_it():
    def gaps_m(changes):
        result = short_run(changes=changes)
        log = hil.read_log(result.log)
        last = np.flatnonzero(log["time_s"] < 300)[-1]
        counted_m = log["released_m"][last]
        return log["length_m"][last] / 5000 - counted_m, result["released_m"] - result["emulator"]["released_m"]

    jumped = gaps_m({"faults": [{"kind": "encoder-jump", "jump_rev": 0.02, "at_s": 1}]})
    jump_m = 0.02 * 2 * np.pi * 0.0267
    assert np.subtract(jumped, gaps_m({})) == pytest.approx([0, jump_m], abs=0.05 * jump_m)


@pytest.mark.parametrize(
    ("rig", "latency_s"),
    [("emulated-can", 0.002), ("emulated-can", 0.008), ("emulated-can", 0.01), ("emulated-serial", 0.01)],
)
@pytest.mark.long
def test_the_coupling_stays_stable_and_takes_its_stretch_out(rig, latency_s):
    result = hil.run("energy-deploy", rig, changes={"rig.emulator.latency_s": latency_s})
    log = hil.read_log(result.log).flight()
    assert (result["fault"], result["slack_s"]) == (None, 0)
    assert result["peak_tension_N"] < 1.15 * log["tension_N"][-1]
    assert log["tension_N"][-5000:].std() < 0.005 * log["tension_N"][-1]

    assert result["rig_error_percent"] < 0.1 and abs(log["extra_stretch_m"][-1]) < 0.1
    # At rest 3 l = 3 l_r + 2 (l_r - L), so the length is long by 2.5 times the true line's stretch.
    assert result["final_length_m"] - 1e5 == pytest.approx(2.5 * 3 * W2_MASS * 1e5 * 1e5 / 25997, abs=10)


def test_the_bench_columns_follow_the_spools_geometry_and_the_flight_starts_at_speed():
    log = hil.read_log(short_run().log).flight()
    s1 = 0.00025**2 / 0.06
    full = sqrt(s1 * 300 + 0.02**2)
    angle = log["reel_angle_rad"]
    assert log["reel_radius_m"] == pytest.approx(full - s1 * angle / 2)
    assert log["released_m"] == pytest.approx(full * angle - s1 * angle**2 / 4)
    assert log["released_m"] * 5000 == pytest.approx(log["length_m"], abs=100)
    assert log["reel_rate_rad_s"][0] * full * 50 == pytest.approx(58.899, rel=0.01)


@pytest.mark.parametrize("rig", ["emulated-can", "emulated-serial"])
def test_gear_direction_and_a_part_used_spool_leave_the_flight_alone(rig):
    bench = {"rig.drive.gear_ratio": 4, "rig.drive.direction": -1, "rig.reel.released_m": 200, "duration_s": 1500}
    result = short_run(rig, bench)
    log = hil.read_log(result.log)
    assert result.passed and max(worst(result)) < 0.1
    assert log["reel_radius_m"][0] == pytest.approx(sqrt(0.02**2 + 0.00025**2 / 0.06 * 100))
    assert log["motor_rev"][-1] == pytest.approx(-4 * np.ptp(log["reel_angle_rad"]) / (2 * np.pi), rel=1e-3)


@pytest.mark.parametrize("scenario", ["energy-deploy", "velocity-retrieve"])
def test_a_hanging_weight_is_carried_within_its_travel(scenario):
    weight = {"rig.reel.hanging_kg": 0.3, "rig.reel.travel_m": 2, "scale": None, "duration_s": 5000}
    result = short_run(changes=weight, scenario=scenario)
    log = hil.read_log(result.log)
    assert result.passed and max(worst(result)) < 1
    assert log.flight()["torque_cmd_Nm"].mean() == pytest.approx(-0.3 * 9.80665 * 0.0267, rel=0.02)
    assert log["released_m"].max() < 2
    assert "drops it" in result["warnings"]["hanging-weight"]
