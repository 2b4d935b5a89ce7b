"""The shipped missions that are flown from counts through a brake, and their plans."""

from pathlib import Path

import numpy as np
import pytest

import hil
from tests.braked_flights import braked
from tests.support import TWO, cli, long, replays_exactly

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("friction", [0.18 * 0.86, 0.18 * 1.14])
def test_profile_learns_the_friction_from_counts_alone(friction):
    result = hil.simulate("seds2-brake", changes={"deployer.brake.friction": friction})
    log = hil.read_log(result.log)
    assert result["final_length_m"] == pytest.approx(19_800, rel=0.005) and result["final_swing_deg"] < 4
    assert np.median(log["learnt_friction"][(log["time_s"] > 4000) & (log["time_s"] < 6000)]) == pytest.approx(
        friction, rel=0.02
    )


def test_it_does_so_on_the_table_of_seds2_too_and_misses_if_it_may_not_learn():
    brake = {"deployer.brake": {"friction": 0.155, "turns_s": 0.2}, "deployer.believed.friction": 0.18}
    changes = brake | {"sensors": {"period_s": 8, "count_m": 0.6, "angles": False}, "step_s": 1}
    assert hil.simulate("seds2", changes=changes)["final_length_m"] == pytest.approx(19_800, rel=0.005)
    assert hil.simulate("seds2", changes=changes | {"control.learning": 0})["final_length_m"] > 20_000


@pytest.mark.parametrize("name", ["yes2-brake", "yes2-high-friction", "yes2-counter-failure", "cubesat"])
def test_the_missions_meet_their_expectations(name):
    result = hil.simulate(name)
    assert result.passed and result.trusted, result


@pytest.mark.parametrize(
    ("name", "rig"), [long("seds2-brake", "emulated-can"), long("seds2-brake", TWO), ("cubesat", "emulated-can")]
)
def test_they_fly_near_their_twins_and_replay(name, rig):
    result = hil.run(name, rig, changes={"duration_s": 2500, "expect": None} if rig == TWO else {})
    assert result.passed and result["rig_error_percent"] < 0.5 and result["rig_error_deg"] < 0.5, result
    assert rig == TWO or replays_exactly(result)


@pytest.mark.long
def test_two_motors_hold_a_long_line_with_mass_without_ringing_it_up():
    held = {"initial": {"length_m": 30_000, "pitch_deg": 160}, "duration_s": 900, "phases": None, "expect": None}
    result = hil.run(
        "yes2-brake", TWO, changes=held | {"control": {"law": "hold", "target_m": 30_000}, "deployer.brake.turns": 6}
    )
    assert result.passed and result["rig_error_percent"] < 0.1, result


@pytest.mark.long
def test_check_says_why_a_flight_through_a_brake_strays():
    changes = {"control.turns": 0.5, "step_s": 0.5, "scale": {"length": 120, "time": 68, "force": 0.5}}
    assert "deployer's friction" in " ".join(hil.check(braked(changes))["warnings"])


def test_a_plan_keeps_its_margin_for_a_spread_of_friction():
    cli("init", ".")
    tight = ["--set", "deployer.brake.max_turns=5.5", "--set", "control.friction_spread=0.14"]
    cli("plan", "seds2-brake.toml", *tight, "--to", "plan.csv")
    plan = np.genfromtxt("plan.csv", delimiter=",", names=True)
    unbraked_N = 0.02 + 0.001 * plan["rate_m_s"] ** 2
    assert (plan["tension_N"] >= 1.25 * 1.14 * unbraked_N).all()
    assert (1.25 * plan["tension_N"] <= 0.86 * unbraked_N * np.exp(2 * np.pi * 0.18 * 0.86 * 5.5) * 1.0001).all()
    assert unbraked_N * np.exp(2 * np.pi * 0.18 * plan["brake_turns"]) == pytest.approx(plan["tension_N"])
    assert "line_m" in cli("plan", "seds2-brake.toml", "--set", "deployer.line_m=19000", status=2).stderr


def test_a_report_keeps_what_was_told_apart_from_the_truth():
    result = hil.simulate("cubesat", changes={"sensors.length_gain": 0.9, "step_s": 0.5})
    cli("report", result.log, "--to", "r.svg", "--panel", "length", "--panel", "rate", "--panel", "brake")
    assert Path("r.svg").read_text().count("told") == 2


@pytest.mark.parametrize("setting", ["tether.breaking_N=1", "deployer.brake.turns_s=0.002"])
def test_no_plan_parts_the_line_or_starts_where_the_brake_cannot_be(setting):
    assert "no deployment" in cli("plan", "seds2-brake", "--set", setting, "--to", "plan.csv", status=2).stderr


def test_a_table_for_another_target_is_named():
    assert "19,800 m" in hil.simulate("seds2-brake", changes={"control.target_m": 19_500, "duration_s": 20})[
        "warnings"
    ].get("stale-table")


@pytest.mark.parametrize("key", ["period_s", "delay_s"])
def test_milliseconds_in_place_of_seconds_are_refused(key):
    with pytest.raises(hil.Refused, match=f"sensors.{key}: is longer than the whole flight"):
        braked({f"sensors.{key}": 8000})


@pytest.mark.parametrize("rig", ["emulated-can", long(TWO)])
@pytest.mark.long
def test_the_scale_that_is_chosen_keeps_a_slow_law_from_rocking_the_reel(rig):
    sensors = {"period_s": 8, "count_m": 0.2}
    changes = {
        "sensors": sensors,
        "step_s": 1,
        "duration_s": 1500,
        "control": {"law": "energy", "target_m": 2000, "kv": 24},
    }
    result = hil.run(braked(changes, {"bodies": {"mother_kg": 80, "end_kg": 20}, "deployer.brake.turns_s": 0.2}), rig)
    assert result.passed and result["rig_error_percent"] < 0.5, result
