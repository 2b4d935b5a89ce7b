"""Physics and timing that a flight must get right, or own up to. Expected values are closed forms."""

from math import pi, sqrt

import numpy as np
import pytest

import hil
from tethercore import Law, Rate, Tension

MU = 3.986004418e14
EARTH_KM = 6378.137
HANGING = {
    "duration_s": 600,
    "step_s": 1,
    "orbit": {"altitude_km": 400},
    "bodies": {"mother_kg": 100, "end_kg": 20},
    "initial": {"length_m": 2000},
    "control": {"law": "hold", "target_m": 2000},
}
# 20 kg that leaves at 1 m/s against 2 N, for 10 s and 5 m. Over so short a time, the orbit adds next to nothing.
SLIDING = {
    "duration_s": 20,
    "step_s": 0.01,
    "bodies": {"mother_kg": 1e9, "end_kg": 20},
    "initial": {"length_m": 1, "rate_m_s": 1},
    "control": {"law": "brake", "target_m": 6, "tension_N": 2},
}


def fly(changes=None, operate=hil.simulate, **options):
    return operate(hil.Scenario(HANGING, "hanging"), changes=changes, **options)


@pytest.mark.parametrize("options", [{}, {"elastic": True}, {"operate": hil.run}])
def test_a_brake_holds_the_line_where_it_stops(options):
    log = hil.read_log(fly(SLIDING, **options).log).flight()
    assert log["length_m"].max() == pytest.approx(6, abs=0.05)
    off_spool_m = log["released_m" if "operate" in options else "length_m"]  # a bench's softer line springs back
    assert off_spool_m[-1] == pytest.approx(off_spool_m.max(), rel=0.01)


def test_a_later_law_may_wind_in_what_a_brake_has_held():
    winch = {"law": "velocity", "target_m": 3, "c": 100, "blend_s": 0}
    result = fly(SLIDING | {"duration_s": 80, "control": None, "phases": [SLIDING["control"] | {"for_s": 15}, winch]})
    log = hil.read_log(result.log)
    assert log["rate_cmd_m_s"][log["phase"] == 0].min() == 0 and log["rate_cmd_m_s"][log["phase"] == 1].min() < -0.3


def test_the_summary_has_the_peak_and_the_arrival_rate():
    result = fly(SLIDING | {"control.target_m": 4})
    assert result["peak_rate_m_s"] == 1
    assert result["arrival_rate_m_s"] == pytest.approx(sqrt(1 - 2 * 0.1 * (0.98 * 4 - 1)), abs=0.003)
    assert fly(SLIDING | {"control.target_m": 9})["arrival_rate_m_s"] is None


def test_the_peak_roll_is_that_of_a_swing_at_twice_the_orbit_s_rate():
    swing_deg_s = 2 * sqrt(MU / (1000 * (EARTH_KM + 400)) ** 3)
    assert fly({"duration_s": 1000, "initial.roll_rate_deg_s": -swing_deg_s})["peak_roll_deg"] == pytest.approx(
        1, 0.001
    )


@pytest.mark.parametrize("more", [{}, {"orbit.gravity": "exact"}, {"orbit.eccentricity": 0.01}])
@pytest.mark.parametrize(("pitch_deg", "share"), [(0, 20 / 120), (180, 100 / 120)])
def test_the_lowest_altitude_is_that_of_the_lower_body(pitch_deg, share, more):
    result = fly({"duration_s": 10, "initial.pitch_deg": pitch_deg} | more)
    assert result["lowest_altitude_km"] == pytest.approx(400 - 2 * share, abs=1e-3) and result.trusted


@pytest.mark.parametrize(("length_m", "words"), [(372e3, "down to 90 km"), (540e3, "under the ground, by 50 km")])
def test_a_body_in_the_atmosphere_or_the_ground_is_reported(length_m, words):
    result = fly({"duration_s": 1, "initial": {"length_m": length_m, "pitch_deg": 180}, "control.target_m": length_m})
    assert words in result["warnings"]["re-entry"] and not result.trusted


class Current(Law):
    columns = ("current_A",)

    def start(self, setup):
        self.current_A = 0.2

    def command(self, seen):
        return Rate(0.0, current_A=self.current_A)


def test_a_current_moves_the_orbit_of_a_line_with_no_mass_or_the_result_says_that_it_does_not():
    radius_m = 1000 * (EARTH_KM + 400)
    rate_rad_s = sqrt(MU / radius_m**3)
    period_s = 2 * pi / rate_rad_s
    # A force F against the motion lowers a circular orbit by 2 F t / (M W).
    sunk_km = 2 * (0.2 * 2000 * 8e15 / radius_m**3) * period_s / (120 * rate_rad_s) / 1000
    moved = fly({"duration_s": period_s, "orbit.gravity": "exact"}, law=Current(2000))
    assert 400 - 2 * 20 / 120 - moved["lowest_altitude_km"] == pytest.approx(sunk_km, rel=0.02)
    assert "fixed-orbit" not in moved["warnings"]
    fixed = fly(law=Current(2000))
    assert "did not raise or lower the orbit" in fixed["warnings"]["fixed-orbit"] and fixed.trusted


def test_a_law_s_columns_and_figures_are_those_of_its_own_phase():
    edt = {"law": "electrodynamic", "target_m": 2000, "for_s": 20}
    hold = HANGING["control"] | {"for_s": 20}
    changes = {"step_s": 0.1, "initial.pitch_deg": 5, "control": None, "phases": [hold, edt, hold | {"cut": True}]}
    result = fly(changes)
    log = hil.read_log(result.log)
    for column in ("current_A", "mass_estimate_kg"):
        assert log[column][log["phase"] == 1].all() and not log[column][log["phase"] != 1].any()
    assert "fixed-orbit" in result["doubts"]  # since the cut gives an orbit
    assert fly(changes | {"duration_s": 10})["mass_estimate_kg"] is None


def test_a_phase_that_is_over_as_it_begins_is_named():
    hold = HANGING["control"]
    result = fly({"control": None, "phases": [hold | {"for_s": 300}, hold | {"until_s": 200}, hold]})
    assert result["warnings"]["phase-skipped"].startswith("Phase 1, counting from 0")


class Asked(Law):
    columns = ("asked_s", "since_s")

    def start(self, setup):
        self.asked_s = self.since_s = 0.0
        self.hanging_N_m = 3 * setup.mass_kg * setup.orbit.rate_rad_s**2

    def command(self, seen):
        self.asked_s, self.since_s = seen.time_s, seen.dt_s
        return Tension(0.9 * self.hanging_N_m * 2000)


class Slow(Asked):
    def step_s(self, setup):
        return 60


@pytest.mark.parametrize(("law", "step_s", "period_s"), [(Asked, 60, 60), (Asked, 7, 7), (Slow, None, 60)])
def test_a_rigid_line_asks_the_law_once_a_step_and_is_as_true_between(law, step_s, period_s):
    result = fly({"step_s": step_s}, law=law(2000))
    log = hil.read_log(result.log)
    assert np.unique(log["asked_s"]) == pytest.approx([*range(0, 600, period_s), 600])
    assert log["since_s"].max() == pytest.approx(period_s) and "step-shortened" not in result["warnings"]
    assert result["final_length_m"] == pytest.approx(fly({"step_s": 0.1}, law=Asked(2000))["final_length_m"], abs=0.01)


@pytest.mark.parametrize("options", [{"elastic": True}, {"operate": hil.run}])
def test_what_cannot_keep_to_a_long_step_says_so(options):
    assert "step_s" in fly({"step_s": 60}, law=Asked(2000), **options)["warnings"]["step-shortened"]
    assert "step-shortened" not in fly({"step_s": 0.5}, law=Asked(2000), **options)["warnings"]
