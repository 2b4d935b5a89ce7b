"""`simulate` takes long steps where it can show that they change nothing, and otherwise fixed ones."""

from pathlib import Path

import numpy as np
import pytest

import hil
from benchmarks.peer_script import energy_deploy
from benchmarks.steps import mission
from tethercore.laws.energy import Energy
from tethercore.sim import step_control

BRIEF = {"duration_s": 3000, "expect": None}
CASES = [
    ("energy-deploy", {"control.kp": 3, "initial.roll_deg": 5, "orbit.eccentricity": 0.02}),  # which starts slack
    ("energy-deploy", {"disturbances": [{"on": "pitch_N", "sine": 0.2, "per_orbit": 40}], "orbit.gravity": "exact"}),
    ("energy-deploy", {"deployer": {"lag_s": 20, "winds_in": False}, "control.kv": 2.5, "duration_s": 6000}),
    ("velocity-deploy-limited", {}),
    ("velocity-retrieve", {}),
    ("fractional-deploy", {}),
    ("seds2", {"duration_s": 7500}),
    pytest.param("yes2", {"duration_s": 9331}, marks=pytest.mark.long),
]
SHORT_LINE = {"duration_s": 120, "orbit": {"altitude_km": 500}, "bodies": {"mother_kg": 1000, "end_kg": 40}}
LOW_ORBIT = {"orbit": {"altitude_km": 400}, "bodies": {"mother_kg": 1000, "end_kg": 20}}
SUDDEN = {
    "a tension that falls to the deployer's least": {
        "initial": {"length_m": 80, "rate_m_s": 8},
        "control": {"law": "profile", "target_m": 740, "time_s": [0, 15, 50, 150], "length_m": [80, 146, 300, 740]},
        "deployer": {"min_tension_N": 0.02},
    },
    "a short blend": {
        "initial": {"length_m": 5, "rate_m_s": 2},
        "phases": [
            {"law": "brake", "target_m": 100, "tension_N": 0.02, "until_m": 100},
            {"law": "brake", "target_m": 100, "tension_N": 10, "blend_s": 2},
        ],
    },
}


def worst_gaps(log, time_s, length_m, pitch_rad):
    """In percent of the length at that moment, and in degrees."""
    percent = 100 * np.abs(np.interp(time_s, log["time_s"], log["length_m"]) / length_m - 1).max()
    return percent, np.degrees(np.abs(np.interp(time_s, log["time_s"], log["pitch_rad"]) - pitch_rad).max())


def test_it_keeps_to_an_independent_solver_and_does_not_understate_its_error():
    result = hil.simulate("energy-deploy")
    log = hil.read_log(result.log)
    percent, angle_deg = worst_gaps(log, log["time_s"], *energy_deploy(log["time_s"], 1e-11))
    assert percent < result["step_error_percent"] <= 0.01 and angle_deg < result["step_error_deg"] <= 0.01
    assert len(log) > 20_000 and np.ptp(np.diff(log["time_s"])[:-1]) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(("name", "changes"), CASES)
def test_it_keeps_to_fixed_steps_all_along_the_flight(name, changes):
    scenario = hil.load_scenario(name, BRIEF | changes)
    result = hil.simulate(scenario)
    fixed = hil.simulate(scenario, changes={"step_s": 0.03})
    assert "step_error_deg" in result and "step_error_deg" not in fixed
    reference = hil.read_log(fixed.log, ["length_m", "pitch_rad"])
    gaps = worst_gaps(hil.read_log(result.log, ["length_m", "pitch_rad"]), *list(reference.values())[1:])
    assert max(gaps) < 0.02
    assert result["peak_tension_N"] == pytest.approx(fixed["peak_tension_N"], rel=0.005)
    assert result["slack_s"] == pytest.approx(fixed["slack_s"], abs=0.3)
    assert list(result["warnings"]) == list(fixed["warnings"])


@pytest.mark.parametrize("duration_s", [3500, 4000])
def test_a_rigid_winch_puts_no_spike_in_the_last_rows(duration_s):
    changes = {"duration_s": duration_s, "expect": None}
    result = hil.simulate("velocity-deploy-limited", changes=changes)
    fixed = hil.simulate("velocity-deploy-limited", changes=changes | {"step_s": 0.1})
    assert "step_error_deg" in result
    last_N, fixed_N = (hil.read_log(each.log, ["tension_N"])["tension_N"][-1] for each in (result, fixed))
    assert (result["peak_tension_N"], last_N) == pytest.approx((fixed["peak_tension_N"], fixed_N), rel=0.002)


def test_the_error_is_controlled_however_coarse_the_first_try_is(monkeypatch):
    monkeypatch.setattr(step_control, "PATH_SHARE", 0.12)
    log = hil.read_log(hil.simulate("energy-deploy", changes=BRIEF).log)
    assert "step_error_deg" in log.summary
    assert max(worst_gaps(log, log["time_s"], *energy_deploy(log["time_s"], 1e-11))) < 0.01


def test_a_brief_pulse_in_a_table_is_not_stepped_over():
    table = {
        "time_s": [0, 1500, 1500.5, 1501, 3000],
        "length_m": 5 * [1000],
        "tension_N": [0.207, 0.207, 5, 0.207, 0.207],
    }
    control = {"law": "profile", "target_m": 1000, **table}
    result = hil.simulate("energy-deploy", changes=BRIEF | {"control": control, "initial.rate_m_s": 0})
    damping_N = 12 * 1.178e-3 * 0.25 * 4.8  # kv W times the impulse so far
    assert result["peak_tension_N"] == pytest.approx(5 - damping_N, rel=0.0002)
    assert result["peak_rate_m_s"] == pytest.approx(0.5 * 4.8 / 49.75, rel=0.02)  # its impulse over the mass


def test_a_dense_and_ragged_table_does_not_hide_the_error_of_its_steps():
    times_s = np.arange(0, 3001, 3.0)
    tensions_N = 0.207 + 0.1 * np.random.default_rng(1).uniform(-1, 1, len(times_s))
    table = {"time_s": times_s.tolist(), "length_m": len(times_s) * [1000], "tension_N": tensions_N.tolist()}
    changes = BRIEF | {"control": {"law": "profile", "target_m": 1000, **table}, "initial.rate_m_s": 0}
    log, fixed = (
        hil.read_log(hil.simulate("energy-deploy", changes=changes | {"step_s": s}).log) for s in (None, 0.02)
    )
    assert max(worst_gaps(log, fixed["time_s"], fixed["length_m"], fixed["pitch_rad"])) < 0.02


@pytest.mark.parametrize(("name", "changes"), SUDDEN.items())
def test_what_happens_faster_than_the_laws_own_step_is_still_followed(name, changes):
    scenario = hil.Scenario(SHORT_LINE | changes, name)
    result = hil.simulate(scenario)
    fixed = hil.read_log(hil.simulate(scenario, changes={"step_s": 0.0005}).log)
    assert "step_error_deg" in result
    assert max(worst_gaps(hil.read_log(result.log), fixed["time_s"], fixed["length_m"], fixed["pitch_rad"])) < 0.02


def test_a_verdict_near_its_bound_is_right_or_is_said_to_be_unsure():
    true_m = float(energy_deploy(np.array([3000.0]), 1e-12)[0][-1])
    for margin_m in (-0.3, -0.05, 0.05, 0.3, 1e-5):
        result = hil.simulate(
            "energy-deploy", changes=BRIEF | {"expect": {"final_length_m": {"max": true_m + margin_m}}}
        )
        assert ("near-bound" in result["warnings"]) if margin_m == 1e-5 else result.passed == (margin_m > 0)
    assert hil.simulate("energy-deploy", changes=BRIEF | {"expect": {"energy_error_J": {"max": 0.01}}}).passed


@pytest.mark.slow
def test_the_waves_that_beads_start_as_they_leave_do_not_depend_on_the_steps():
    # Fixed steps of 0.1, 0.03 and 0.008 s all give 5.139 N, at the crest of a wave 900 s after the reel has stopped.
    result = hil.simulate("yes2", changes={"duration_s": 9330, "expect": {"peak_tension_N": {"max": 5.125}}})
    assert result["status"] == "failed" and "step_error_deg" in result
    assert result["peak_tension_N"] == pytest.approx(5.139, rel=0.001)


@pytest.mark.parametrize("changes", [{}, {"step_s": 0.02}])
def test_a_rate_laws_tensions_are_the_solvers_from_the_first_row_to_the_last(changes):
    # SciPy gives 0.50196 N at the start, which is a third above the line's static pull, and 0.47361 N at the least.
    table = LOW_ORBIT | {
        "duration_s": 400,
        "initial": {"length_m": 5000, "rate_m_s": 5.65683327},
        "control": {"law": "velocity", "target_m": 10000, "c": 1, "k": 0},
    }
    result = hil.simulate(hil.Scenario(table, "s"), changes=changes)
    tension_N = hil.read_log(result.log)["tension_N"]
    found_N = (tension_N[0], result["peak_tension_N"], tension_N.min(), result["min_tension_N"])
    assert found_N == pytest.approx((0.50196, 0.50196, 0.47361, 0.47361), rel=0.002) and result["trusted"]


def test_a_bead_that_is_wound_in_does_not_kick_the_line():
    # At 80 segments, whose kinks are 64 times smaller, the tension stays between 1.048 and 1.343 N.
    table = LOW_ORBIT | {
        "duration_s": 1000,
        "tether": {"mass_kg_m": 0.003, "axial_stiffness_N": 60000, "damping_s": 0.02, "segments": 10},
        "initial": {"length_m": 10000, "rate_m_s": -3.3941},
        "control": {"law": "velocity", "target_m": 4000, "c": 0.5, "k": 0},
    }
    result = hil.simulate(hil.Scenario(table, "s"))
    assert (result["min_tension_N"], result["peak_tension_N"]) == pytest.approx((1.048, 1.343), rel=0.01)


@pytest.mark.slow
def test_a_line_with_mass_that_snaps_taut_keeps_to_fixed_steps():
    result = hil.simulate(mission(53))
    fixed = hil.simulate(mission(53), changes={"step_s": 0.005})
    assert result["slack_s"] > 400 and result["final_length_m"] == pytest.approx(fixed["final_length_m"], rel=0.0002)


def test_the_substeps_of_a_line_with_lasting_waves_are_part_of_the_error_that_is_measured():
    # Fixed steps of 0.02, 0.005 and 0.002 s all give 34.009 N.
    table = LOW_ORBIT | {
        "duration_s": 4000,
        "bodies": {"mother_kg": 1000, "end_kg": 100},
        "tether": {"mass_kg_m": 0.003, "segments": 12, "axial_stiffness_N": 15000, "damping_s": 0.002},
        "deployer": {"min_tension_N": 0.05746, "lag_s": 10, "winds_in": False},
        "initial": {"length_m": 3000, "rate_m_s": 16.95, "pitch_deg": 180},
        "phases": [
            {"law": "energy", "target_m": 30000, "for_s": 2000},
            {"law": "hold", "target_m": 30000, "for_s": 4000 / 3},
        ],
    }
    assert hil.simulate(hil.Scenario(table, "s"))["peak_tension_N"] == pytest.approx(34.009, rel=0.002)


@pytest.mark.slow
def test_a_flight_that_falls_back_to_fixed_steps_says_what_depends_on_them():
    # Its brake slips at 2.2984 N. Steps of 0.002 s give a peak of 2.32 N, and the law's own over 2.6 N.
    table = {
        "duration_s": 6000,
        "orbit": {"altitude_km": 400, "gravity": "exact"},
        "bodies": {"mother_kg": 1000, "end_kg": 100},
        "tether": {"mass_kg_m": 0.001, "axial_stiffness_N": 15000, "damping_s": 0.002},
        "deployer": {"min_tension_N": 0.00575, "lag_s": 0.5, "winds_in": False},
        "initial": {"length_m": 300, "rate_m_s": 1.695, "pitch_deg": 180},
        "phases": [
            {"law": "brake", "target_m": 3000, "tension_N": 0.0345, "until_m": 1500},
            {"law": "brake", "target_m": 3000, "tension_N": 2.2984, "blend_s": 100, "for_s": 2000},
        ],
        "expect": {"peak_tension_N": {"min": 2.35}},
    }
    result = hil.simulate(hil.Scenario(table, "s"))
    assert "step_error_deg" not in result and "In steps twice as long" in result["warnings"]["step-sensitive"]
    assert not result.passed or result["doubts"] == ["near-bound"]


def test_a_users_law_is_asked_at_its_own_step_even_if_it_derives_from_ours():
    class Counting(Energy):
        calls = 0

        def command(self, seen):
            self.calls += 1
            return super().command(seen)

        def summary(self):
            return {"calls": self.calls}

    result = hil.simulate("energy-deploy", law=Counting(1e5), changes={"duration_s": 533.4, "expect": None})
    assert result["calls"] == pytest.approx(10_000, abs=3)  # a tenth of an orbit


@pytest.mark.slow
def test_a_campaigns_row_is_what_simulate_gives():
    Path("c.toml").write_text('scenario = "energy-deploy"\nmodel = "ideal"\nsweep.control.kv = [4.2]')
    row = hil.campaign("c.toml", workers=1).to_pandas().iloc[0]
    alone = hil.simulate("energy-deploy", changes={"control.kv": 4.2})
    for key in ("final_length_m", "peak_tension_N", "step_error_deg"):
        assert row[key] == alone[key]
