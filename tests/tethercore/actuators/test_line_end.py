"""A line that ends: the stop, the jolt, the rebound and the break, against closed forms."""

from math import sqrt

import numpy as np
import pytest

import hil
from hil.control.programs.comparison import Twin, TwinComparison
from tests.braked_flights import FREE, W, braked, flown
from tests.support import TWO, long, replays_exactly

SHORT = FREE | {"deployer.line_m": 50, "tether": {"axial_stiffness_N": 2000, "damping_s": 0}, "duration_s": 30}
ARRIVAL_M_S = sqrt(2**2 - 2 * 0.1 / 10 * 40)
JOLT_N = ARRIVAL_M_S * sqrt(2000 / 50 * 10)


@pytest.mark.parametrize("step_s", [0.01, 1])
def test_a_rigid_line_stops_dead_and_withholds_its_peak_tension(step_s):
    result, log = flown(SHORT, {"step_s": step_s})
    assert result["end_of_line_m_s"] == pytest.approx(ARRIVAL_M_S, rel=1e-4) and abs(log["rate_m_s"][-1]) < 1e-3
    assert log["length_m"].max() == pytest.approx(50, abs=0.005) and abs(result["energy_error_J"]) < 1e-3
    assert "end-of-line" in str(result) and result["peak_tension_N"] is None and result["doubts"] == ["rigid-jolt"]


@pytest.mark.parametrize("step_s", [0.01, 0.5])
@pytest.mark.parametrize("line", [{}, {"tether.mass_kg_m": 1e-4, "tether.segments": 3, "tether.damping_s": 1e-4}])
def test_an_elastic_line_jolts_and_throws_the_body_back(step_s, line):
    result, log = flown(SHORT, line, {"step_s": step_s, "control.target_m": 50}, elastic=True)
    assert result["peak_tension_N"] == pytest.approx(JOLT_N, rel=0.03) and result.trusted
    assert log["rate_m_s"][-1] == pytest.approx(-ARRIVAL_M_S, rel=0.02)


@pytest.mark.parametrize("step_s", [0.01, 0.5])
def test_a_line_parts_at_its_strength_and_the_run_fails(step_s):
    assert flown(SHORT, {"tether.breaking_N": 1.03 * JOLT_N, "step_s": step_s})[0]["parted_s"] is None
    result, log = flown(SHORT, {"tether.breaking_N": 0.6 * JOLT_N, "step_s": step_s})
    assert result["status"] == "failed" and "tether-parted" in str(result) and result["parted_s"] == log["time_s"][-1]
    assert log["rate_m_s"][-1] == pytest.approx(0.8 * ARRIVAL_M_S, rel=0.08)


def test_the_orbits_after_a_break_are_those_of_the_two_bodies_and_it_may_be_expected():
    hanging = {"initial": {"length_m": 10_000}, "control.turns": 6, "tether.breaking_N": 0.5, "duration_s": 100}
    result, _ = flown(hanging, {"expect.warning": "tether-parted"})
    up_km = 10 * 1000 / 1026
    assert result.passed and result["end_perigee_km"] == pytest.approx(350 + up_km, abs=0.01)
    assert result["end_apogee_km"] == pytest.approx(350 + 7 * up_km, abs=0.6)


def test_a_line_that_never_ran_out_keeps_a_bound_on_how_fast():
    bound = {"expect.end_of_line_m_s.max": 1}
    stopped = flown(SHORT, bound, {"control.turns": 2})[0]
    assert stopped.passed and stopped.trusted and not flown(SHORT, bound)[0].passed
    assert not flown(SHORT, {"expect.end_of_line_m_s.min": 0, "duration_s": 5})[0].passed


@pytest.mark.parametrize(
    "expect", [{"end_of_line_m_s": {"max": 1}}, {"without": ["end-of-line"]}, {"parted_s": {"min": 4}}]
)
def test_a_flight_that_ends_before_its_line_has_stopped_cannot_vouch_for_the_end(expect):
    result, _ = flown(SHORT, {"duration_s": 5, "expect": expect, "tether.breaking_N": 10})
    assert "line-running" in result["warnings"] and result["doubts"] == ["expect-skipped"]


@pytest.mark.parametrize(
    ("expect", "needed"),
    [
        ({"without": ["end-of-line"]}, "deployer.line_m"),
        ({"end_of_line_m_s": {"max": 1}}, "deployer.line_m"),
        ({"without": ["tether-parted"]}, "tether.breaking_N"),
        ({"parted_s": {"min": 1}}, "tether.breaking_N"),
    ],
)
def test_what_could_never_happen_cannot_be_ruled_out(expect, needed):
    with pytest.raises(hil.Refused, match=f"cannot be judged without {needed}"):
        flown(FREE, {"expect": expect})


def test_a_line_that_must_not_part_early_may_stay_whole_and_may_not_part_late():
    late = {"expect.parted_s.min": 1}
    assert flown(SHORT, late, {"tether.breaking_N": 2 * JOLT_N})[0].passed
    parted, _ = flown(SHORT, late, {"tether.breaking_N": 0.6 * JOLT_N})
    assert not parted.passed and parted["peak_tension_N"] == 0.6 * JOLT_N
    assert flown(SHORT, {"expect.parted_s.max": 30, "tether.breaking_N": 0.6 * JOLT_N})[0].passed


@pytest.mark.parametrize("parted", [False, True])
def test_a_run_is_doubted_if_only_one_of_it_and_its_twin_parts(parted):
    twin = Twin([(0.0, 1.0, 0.0, 0.0)], {} if parted else {"tether-parted": ""})
    assert "line parted" in TwinComparison(twin, 1.0).warning(1.0, False, parted)
    assert TwinComparison(twin, 1.0).warning(1.0, False, not parted) is None


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("control", [{"law": "velocity", "c": 0.1}, {"law": "energy"}])
def test_a_winch_starts_with_all_its_line_out_and_winds_in(control, elastic):
    changes = {"deployer": {"line_m": 5000}, "initial": {"length_m": 5000}, "control": control | {"target_m": 4000}}
    changes |= {"duration_s": 500, "step_s": 0.5, "initial.rate_m_s": -100 * W * (control["law"] == "velocity")}
    with_end = flown(changes, elastic=elastic)[0]
    assert with_end["final_length_m"] == pytest.approx(
        flown(changes, {"deployer": {}}, elastic=elastic)[0]["final_length_m"]
    )
    assert with_end["final_length_m"] < 4950 and with_end["end_of_line_m_s"] is None


def test_a_winch_cannot_pay_out_more_than_it_has():
    changes = {"deployer": {"line_m": 1200}, "initial": {"length_m": 1000, "rate_m_s": 1000 * W}, "duration_s": 500}
    _, log = flown(changes, {"control": {"law": "velocity", "target_m": 2000, "c": 1}})
    assert np.max(log["length_m"]) == pytest.approx(1200, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("rig", ["emulated-can", long(TWO)])
@pytest.mark.parametrize("line", [{}, {"tether.mass_kg_m": 3e-4, "tether.segments": 5}])
def test_on_a_bench_the_model_takes_the_jolt_and_the_reel_only_stops(rig, line):
    ending = braked(line, {"deployer.line_m": 1000, "duration_s": 800, "control.target_m": 1000})
    twin = hil.simulate(ending, elastic=True)
    result = hil.run(ending, rig)
    assert result.passed and result["rig_error_percent"] < 0.5 and result["released_known"], result
    assert result["peak_tension_N"] == pytest.approx(twin["peak_tension_N"], rel=0.02)
    assert result["peak_tension_N"] / result["scale"]["force"] > 1000 and "model alone" in repr(result)
    parted = hil.run(ending, rig, changes={"tether.breaking_N": 0.9 * twin["peak_tension_N"]})
    assert parted["status"] == "failed" and parted["disarmed"] and parted["end_apogee_km"] and replays_exactly(parted)


def test_a_winch_on_a_bench_cannot_vouch_for_a_peak_that_its_soft_line_hid():
    winch = {"deployer": {"line_m": 300}, "control": {"law": "energy", "target_m": 5000}, "duration_s": 250}
    result = hil.run(braked(winch, {"expect.peak_tension_N.max": 20}))
    assert result["peak_tension_N"] < 20 < 1.6 * sqrt(25_997 / 300 * 25) and "peak-uncertain" in result["warnings"]
    assert "expect-skipped" in result["doubts"]
