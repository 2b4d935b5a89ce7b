"""The friction brake, against reference values, closed forms and a second solver."""

from math import acos, degrees, exp, log, pi

import numpy as np
import pytest

import hil
from tests.braked_flights import FREE, MASS_KG, W, braked, flown, solved
from tethercore import Brake, Law, Rate, Tension

STEPPER = {"deployer.brake.turns_s": 0.2}
TWO_SETTINGS = [{"law": "turns", "target_m": 5000, "until_s": 3000}, {"law": "turns", "target_m": 7000, "turns": 2.5}]


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize(
    ("changes", "length_m", "rate_m_s", "pitch_deg", "peak_deg"),
    [
        ({}, 5426.3, 3.251, -66.52, 68.50),
        ({"control.turns": 0.2}, 5408.8, 4.036, -60.92, None),
        ({"control.turns": 0.5}, 5252.8, 5.034, -50.89, 57.77),
        (STEPPER | {"duration_s": 4000, "control": None, "phases": TWO_SETTINGS}, 7179.2, 4.850, -35.72, None),
    ],
)
def test_the_reference_flights(changes, length_m, rate_m_s, pitch_deg, peak_deg, elastic):
    result, log = flown(changes, elastic=elastic)
    assert (result["final_length_m"], log["rate_m_s"][-1]) == pytest.approx((length_m, rate_m_s), rel=1e-3)
    assert result["final_pitch_deg"] == pytest.approx(pitch_deg, abs=0.1)
    assert peak_deg is None or result["peak_pitch_deg"] == pytest.approx(peak_deg, abs=0.1)


@pytest.mark.parametrize(
    ("friction", "key", "wanted"), [(0.18, "final_length_m", 18_369), (0.16, "end_of_line_m_s", 7.6)]
)
def test_the_energy_law_through_the_brake_is_at_the_mercy_of_its_friction(friction, key, wanted):
    changes = {"control": {"law": "energy", "target_m": 18_000}, "duration_s": 11_000, "step_s": 0.25}
    changes |= {"sensors.period_s": 8, "deployer.line_m": 30_000, "deployer.believed.friction": 0.18}
    result, _ = flown(STEPPER, changes, {"deployer.brake.friction": friction})
    assert result[key] == pytest.approx(wanted, rel=1e-3, abs=0.05)


def test_friction_that_grows_along_the_line():
    result, log = flown({"control.turns": 0.3, "deployer.growth_1_m": 1e-4})
    length_m, rate_m_s, pitch_rad = solved(0.3, 3000, 1e-4)
    assert (result["final_length_m"], log["rate_m_s"][-1]) == pytest.approx((length_m, rate_m_s), rel=2e-4)
    assert result["final_pitch_deg"] == pytest.approx(degrees(pitch_rad), abs=0.02)


def test_the_stepper_starts_from_its_turns_and_keeps_to_its_speed():
    _, log = flown(FREE, {"deployer.brake.turns": 1, "deployer.brake.turns_s": 0.1, "control.turns": 0.25})
    assert np.interp([0, 2, 7.5, 30], log["time_s"], log["brake_turns"]) == pytest.approx([1, 0.8, 0.25, 0.25])
    assert set(log["brake_cmd_turns"]) == {0.25}
    assert log["tension_N"] == pytest.approx(0.1 * np.exp(2 * pi * 0.18 * log["brake_turns"]))


def test_a_lag_and_a_greatest_tension_act_on_it_too():
    _, log = flown(FREE, {"deployer.lag_s": 5, "control.turns": 2, "deployer.max_tension_N": 0.3})
    assert np.interp(5, log["time_s"], log["brake_turns"]) == pytest.approx(2 * (1 - exp(-1)), rel=1e-3)
    assert log["tension_N"].max() == pytest.approx(0.3)


@pytest.mark.parametrize("step_s", [0.01, 1])
@pytest.mark.parametrize("elastic", [False, True])
def test_it_stops_the_body_and_never_winds_in_or_pulls_harder_than_it_grips(step_s, elastic):
    result, log = flown(FREE, {"control.turns": 2, "step_s": step_s}, elastic=elastic)
    tension_N = 0.1 * exp(2 * pi * 0.18 * 2)
    assert log["length_m"].max() == pytest.approx(10 + 10 * 2**2 / (2 * tension_N), abs=0.1 * step_s + 0.002)
    assert result["peak_tension_N"] == pytest.approx(tension_N)
    bounce_rad_s = (25997 / 30 / 10) ** 0.5  # the line's stretch throws it back, damped for a quarter of a swing
    damping = 0.02 * bounce_rad_s / 2
    recoil_m_s = elastic * tension_N / (10 * bounce_rad_s) * exp(-damping * acos(damping) / (1 - damping**2) ** 0.5)
    assert log["rate_m_s"].min() == pytest.approx(-recoil_m_s, abs=0.2 * tension_N / 10 * step_s)


@pytest.mark.parametrize("law", [{"law": "turns", "turns": 3}, {"law": "brake", "tension_N": 2}])
@pytest.mark.parametrize("step_s", [None, 5])
@pytest.mark.parametrize("elastic", [False, True])
def test_a_body_that_hangs_on_a_brake_stays_where_it_is(law, step_s, elastic):
    hanging = {"initial": {"length_m": 100}, "duration_s": 600, "step_s": step_s, "control": law | {"target_m": 100}}
    result, _ = flown(hanging, {"deployer": None} if law["law"] == "brake" else {}, elastic=elastic)
    assert result["peak_tension_N"] == pytest.approx(3 * MASS_KG * W**2 * 100, rel=1e-3)
    assert result["peak_pitch_deg"] < 1e-3 and not result["slack_s"]


def test_it_holds_until_the_pull_passes_its_tension_at_rest():
    pull = [{"on": "line_N", "constant": 0.5, "cosine": -0.5, "per_orbit": 22_000}]
    turns = log(5) / (2 * pi * 0.18)
    _, flight = flown(FREE, {"initial.rate_m_s": 0, "control.turns": turns, "disturbances": pull})
    slips_s = pi / 2 / (22_000 * (3.986004418e14 / 306_378_137**3) ** 0.5)
    assert np.ptp(flight["length_m"][flight["time_s"] < slips_s]) < 1e-3 < 0.1 < flight["length_m"][-1] - 10
    assert flight["tension_N"].max() == pytest.approx(0.5)


class Steady(Law):
    def command(self, seen):
        return Tension(0.3)


def test_a_tension_becomes_turns_by_what_is_believed():
    believed = {"deployer.believed": {"friction": 0.2, "min_tension_N": 0.05, "drag_N_s2_m2": 0.01}}
    _, flight = flown(FREE, believed, {"sensors": {"period_s": 40, "length_gain": 0.5}}, law=Steady(target_m=50))
    turns = log(0.3 / (0.05 + 0.01 * 1.0**2)) / (2 * pi * 0.2)
    assert flight["brake_turns"][:-1] == pytest.approx(turns)
    assert flight["tension_N"][0] == pytest.approx(0.1 * exp(2 * pi * 0.18 * turns))


def test_a_law_is_told_what_is_believed_and_nothing_of_the_truth():
    scatter = {"deployer.scatter": 0.1, "deployer.scatter_m": 5, "deployer.believed.friction": 0.3}
    sensors = {"period_s": 2, "length_gain": 0.5, "bias": {"length_m": 1}, "failures": [{"at_s": 1}]}
    told = braked(scatter, {"sensors": sensors}).flight().setup.mission
    assert (told.deployer.brake.friction, told.deployer.scatter, told.deployer.believed) == (0.3, 0, None)
    assert (told.sensors.period_s, told.sensors.length_gain, told.sensors.bias, told.sensors.failures) == (
        2,
        1,
        None,
        (),
    )


def test_a_hold_closes_the_brake_over_its_blend():
    phases = [{"law": "turns", "target_m": 50, "for_s": 10}, {"law": "hold", "target_m": 50, "blend_s": 20}]
    _, log = flown(FREE, {"control": None, "phases": phases})
    assert np.interp([9, 20, 31], log["time_s"], log["brake_turns"]) == pytest.approx([0, 3, 6], abs=0.01)


def test_scatter_belongs_to_the_line_and_the_seed():
    scatter = {"deployer.min_tension_N": 1e-4, "deployer.scatter": 0.2, "deployer.scatter_m": 0.1, "duration_s": 100}
    _, first = flown(FREE, scatter)
    logarithm = np.log(first["tension_N"] / 1e-4)
    assert logarithm.std() == pytest.approx(0.2, rel=0.06) and abs(logarithm.mean()) < 0.02
    assert (
        np.corrcoef(logarithm[1:], logarithm[:-1])[0, 1]
        > 0.9
        > 0.1
        > np.corrcoef(logarithm[10:], logarithm[:-10])[0, 1]
    )
    _, slower = flown(FREE, scatter, {"initial.rate_m_s": 0.5})
    assert np.interp(first["length_m"][:2000], slower["length_m"], slower["tension_N"]) == pytest.approx(
        first["tension_N"][:2000], rel=0.02
    )
    assert abs(np.corrcoef(flown(FREE, scatter, seed=1)[1]["tension_N"], first["tension_N"])[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"deployer.brake": None}, "turns needs a \\[deployer.brake\\]"),
        ({"control.turns": 7}, "max_turns"),
        ({"deployer.brake.turns": 7}, "max_turns"),
        ({"deployer.brake.max_turns": 2160}, "whole turns"),
        ({"deployer.brake.friction": 18}, "deployer.brake.friction"),
        ({"deployer.brake.friction": None}, "friction"),
        ({"deployer.min_tension_N": 0}, "min_tension_N"),
        ({"deployer.believed.min_tension_N": 0}, "min_tension_N"),
        ({"deployer.brake": None, "deployer.believed.friction": 0.2}, "believed.friction"),
        ({"deployer.scatter": 0.1}, "scatter_m"),
        ({"deployer.growth_1_m": 0.2}, "for each metre"),
        ({"deployer.line_m": 1}, "initial.length_m"),
        ({"control": {"law": "velocity", "target_m": 5000}}, '"velocity" returns a Rate'),
    ],
)
@pytest.mark.parametrize("operate", [hil.simulate, hil.run])
def test_bad_keys_are_refused_before_anything_moves(changes, words, operate, tmp_path):
    with pytest.raises(hil.Refused, match=words):
        operate(braked(changes))
    assert not list(tmp_path.rglob("*.mcap"))


class Later(Law):
    kind: str = "brake"

    def command(self, seen):
        return Tension(0.1) if seen.time_s < 5 else Brake(1) if self.kind == "brake" else Rate(1)


@pytest.mark.parametrize(
    ("kind", "changes"), [("brake", {"deployer": None, "control": {"law": "hold", "target_m": 9}}), ("rate", {})]
)
def test_a_command_that_the_deployer_cannot_take_is_found_before_a_run_however_late_it_comes(kind, changes):
    with pytest.raises(hil.Refused, match="At 5.* s, Later returns a"):
        hil.run(braked(FREE, changes), law=Later(target_m=50, kind=kind))


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("step_s", [0.05, 1, 5])
def test_a_long_step_still_follows_a_brake_that_closes(step_s, elastic):
    # The tension is 0.1 exp(k t), so it has taken all 20 N s when it reaches 0.1 + 20 k.
    k_1_s = 2 * np.pi * 0.18 * 0.2
    stop_s = np.log(1 + 200 * k_1_s) / k_1_s
    closing = {"control.turns": 6, "deployer.brake.turns_s": 0.2, "tether.axial_stiffness_N": 1e6, "step_s": step_s}
    result, _ = flown(FREE, closing, {"duration_s": 1000 if elastic else 20}, elastic=elastic)
    assert result["peak_tension_N"] == pytest.approx(0.1 + 20 * k_1_s, rel=0.03)
    assert result["peak_length_m"] == pytest.approx(10 + (2 + 0.01 / k_1_s) * stop_s - 2 / k_1_s, rel=0.005)


def test_a_brake_that_stops_the_line_within_one_step_does_not_throw_it_back():
    result, _ = flown(FREE, {"control.turns": 4, "step_s": 5, "duration_s": 20})
    assert result["final_length_m"] == pytest.approx(10 + 20 / (0.1 * np.exp(2 * np.pi * 0.18 * 4)), rel=1e-3)


@pytest.mark.parametrize("step_s", [0.1, 2, 20])
def test_a_slack_rigid_line_that_comes_taut_makes_the_brake_slip_at_any_step(step_s):
    swinging = {"initial": {"length_m": 500, "pitch_deg": 70, "pitch_rate_deg_s": -0.05}, "duration_s": 1500}
    result, _ = flown(swinging, {"control.turns": 3, "step_s": step_s})
    assert result["slack_s"] and result["peak_tension_N"] == pytest.approx(0.02 * exp(2 * pi * 0.18 * 3), rel=0.02)
