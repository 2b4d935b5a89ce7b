"""Each law on the ideal dumbbell, against values computed independently with SciPy and fixed-step RK4."""

from math import degrees, isfinite, pi, radians, sqrt

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hil
from tethercore import Seen

pytestmark = pytest.mark.slow

W = sqrt(3.986004418e14 / (6378137 + 220e3) ** 3)
ORBIT_S = 2 * pi / W
MASS = 10000 * 50 / 10050


def simulate(scenario, changes=None):
    result = hil.simulate(scenario, changes=changes)
    return result, hil.read_log(result.log)


def at(log, column, time_s):
    return np.interp(time_s, log["time_s"], log[column])


@pytest.mark.parametrize(
    ("kp", "kv", "half", "whole", "peak"),
    [
        (2, 4, (0.805523, -0.172530), (0.997834, -0.004530), -0.8675),
        (0, 1, (0.403475, -0.152621), (0.466015, -0.050032), -0.7559),
    ],
)
def test_energy_table(kp, kv, half, whole, peak):
    result, log = simulate("energy-deploy", {"control.kp": kp, "control.kv": kv})
    for time_s, expected in ((ORBIT_S / 2, half), (ORBIT_S, whole)):
        assert (at(log, "length_m", time_s) / 1e5, at(log, "pitch_rad", time_s)) == pytest.approx(expected, abs=1e-4)
    assert -radians(result["peak_pitch_deg"]) == pytest.approx(peak, abs=1e-4)

    # Row by row to a part in 10^9, which rows that are interpolated within long steps cannot show
    _, log = simulate("energy-deploy", {"control.kp": kp, "control.kv": kv, "step_s": ORBIT_S / 100_000})
    lam = log["length_m"] / 1e5
    dlam = log["rate_m_s"] / 1e5 / W
    th = log["pitch_rad"]
    dth = log["pitch_rate_rad_s"] / W
    lyapunov = (dlam**2 + (lam * dth) ** 2 + 3 * (lam * np.sin(th)) ** 2 + kp * (lam - 1) ** 2) / 2
    assert np.diff(lyapunov).max() < 1e-9
    if kp:
        u = np.array([result["min_tension_N"], result["peak_tension_N"]]) / (MASS * 1e5 * W * W)
        assert [*u, lam.max()] == pytest.approx([0.05, 3.2685, 1.00270], abs=1e-4)
        assert result["settle_s"] / ORBIT_S == pytest.approx(0.66, abs=0.005)


@pytest.mark.parametrize(
    ("scenario", "changes", "peak", "one_orbit", "swing"),
    [
        ("velocity-deploy", {"control.k": 0}, 0.6307, (0.74385, -0.15936), 0.14),
        ("velocity-deploy", {}, 0.5026, (0.72971, -0.07073), 1.2e-3),
        ("velocity-deploy-limited", {}, 0.3383, (0.74229, -0.00638), 7.9e-4),
        ("velocity-retrieve", {}, 0.1787, (0.53151, 0.01981), 1.5e-6),
        ("velocity-retrieve-limited", {}, 0.1140, (0.54187, 0.02263), 2.4e-6),
    ],
)
def test_velocity_table(scenario, changes, peak, one_orbit, swing):
    result, log = simulate(scenario, changes)
    assert radians(result["peak_pitch_deg"]) == pytest.approx(peak, abs=1e-3)
    assert (at(log, "length_m", ORBIT_S) / 1e4, at(log, "pitch_rad", ORBIT_S)) == pytest.approx(one_orbit, abs=1e-3)
    assert np.abs(log["pitch_rad"][log["time_s"] > 4 * ORBIT_S]).max() == pytest.approx(swing, rel=0.05)
    assert result["slack_s"] == 0


@pytest.mark.parametrize("fly", [hil.simulate, hil.run])
def test_a_rate_law_that_needs_a_push_is_reported_as_slack(fly):
    changes = {"control.k": 0.02, "control.pitch_limit_rad": 0.4, "duration_s": 2000}
    result = fly("velocity-deploy-limited", changes=changes)
    assert (result["status"], result["min_tension_N"]) == ("failed", 0)
    assert result["slack_s"] > 100
    assert "slack" in result["warnings"]


def test_controller_two_stays_finite_at_its_limit_and_says_so():
    law = hil.load_scenario("velocity-deploy-limited").flight().sequencer.controller.law
    assert law.warnings() == {}
    for pitch in (0.35, -0.35, 1.0):
        assert isfinite(law.command(Seen(7, 1, 2000, 1, pitch, 1e-4, 0, 0, 1)).rate_m_s)
    assert "20.1 deg at 7 s" in law.warnings()["pitch-limit"]


@pytest.mark.parametrize(("inclination", "span", "roll"), [(0, (-0.868, 0.237), 0), (15, (-0.873, 0.251), 0.092)])
def test_electrodynamic_table(inclination, span, roll):
    result, log = simulate("edt-deploy", {"orbit.inclination_deg": inclination})
    assert at(log, "length_m", [2000, 4000]) == pytest.approx([2501.2, 2932.6], rel=1e-3)
    assert log["time_s"][log["length_m"] < 2997].max() == pytest.approx(7109, rel=1e-3)
    assert log["length_m"].max() <= 3000
    assert (log["pitch_rad"].min(), log["pitch_rad"].max()) == pytest.approx(span, abs=0.01)
    assert np.abs(log["roll_rad"]).max() == pytest.approx(roll, abs=0.01)
    assert result["mass_estimate_kg"] == pytest.approx(47.619, abs=0.05)
    assert np.abs(log["current_A"]).max() == 2
    assert 0.01 == result["min_tension_N"] < result["peak_tension_N"] <= 1


def louder(factor):
    return {f"disturbances.{n}.sine": factor * size for n, size in enumerate([1e-5, 8.4e-7, 8.4e-7])}


@pytest.mark.parametrize(
    "changes",
    [
        {"orbit.inclination_deg": 60},
        *({"initial.pitch_deg": degrees(pitch)} for pitch in (0.1, -0.1)),
        *(louder(factor) for factor in (5, 10)),
        *({"bodies.end_kg": mass} for mass in (48, 52)),
    ],
)
@pytest.mark.long
def test_the_papers_other_electrodynamic_cases_deploy(changes):
    result = hil.simulate("edt-deploy", changes=changes | {"step_s": 0.1})
    end_kg = changes.get("bodies.end_kg", 50)
    assert result["final_length_m"] == pytest.approx(3000, abs=3)
    assert abs(result["final_pitch_deg"]) < 1.5
    assert result["mass_estimate_kg"] == pytest.approx(1000 * end_kg / (1000 + end_kg), abs=0.05)


@pytest.mark.parametrize("changes", [{"orbit.inclination_deg": 90}, {"bodies.mother_kg": 50}])
def test_the_current_stays_within_its_limit_where_the_field_gives_no_grip(changes):
    result, log = simulate("edt-deploy", changes | {"duration_s": 300, "expect": None})
    assert result.passed
    assert np.abs(log["current_A"]).max() <= 2


@pytest.mark.long
def test_fractional_sliding_beats_pd_under_the_disturbance():
    def third_orbit_error(log):
        return np.abs(log["length_m"][log["time_s"] > 2 * ORBIT_S] / 1e5 - 1).max()

    pd, pd_log = simulate("fractional-deploy", {"control": {"law": "energy", "target_m": 1e5}})
    assert pd["settle_s"] is None
    assert third_orbit_error(pd_log) == pytest.approx(0.056, abs=0.001)
    for variant in ("fractional-sliding", "integer-sliding"):
        result, log = simulate("fractional-deploy", {"control.variant": variant})
        assert result["settle_s"] < 0.65 * ORBIT_S
        assert third_orbit_error(log) < 0.003
        assert result["peak_pitch_deg"] <= pd["peak_pitch_deg"]


def test_fractional_pd_becomes_pd_as_its_order_nears_one():
    changes = {"control.variant": "fractional-pd", "control.order": 0.99, "disturbances": [], "duration_s": ORBIT_S / 2}
    assert hil.simulate("fractional-deploy", changes=changes)["final_length_m"] == pytest.approx(80552, rel=0.005)


def test_the_plan_has_the_reference_cost_and_flies_in_the_chapters_equations():
    plan = hil.load_scenario("robot-approach").flight().sequencer.controller.law.plan
    assert plan.cost_N2_s == pytest.approx(15.43, rel=0.01)
    assert plan.peak_thrust_N == pytest.approx(0.37, abs=0.01)
    table = plan.columns
    w = sqrt(3.986004418e14 / (6378137 + 622e3) ** 3)
    assert table["tension_N"].min() > -1e-6
    assert np.diff(table["rate_m_s"]).min() / 0.1 > -0.0201 and np.diff(table["rate_m_s"]).max() / 0.1 < 1e-4

    def slope(t, state):
        length, rate, thrust = (
            np.interp(t, table["time_s"], table[k]) for k in ("length_m", "rate_m_s", "pitch_thrust_N")
        )
        alpha, turn = state
        return [turn, -2 * (turn - w) * rate / length - 1.5 * w * w * np.sin(2 * alpha) - thrust / (50 * length)]

    alpha = solve_ivp(slope, (0, 300), [pi / 4, 0], "LSODA", rtol=1e-9, atol=1e-12).y[0, -1]
    assert 244.35 * abs(alpha - pi / 2) < 0.5


def test_the_robot_arrives_and_holds_its_attitude():
    result, log = simulate("robot-approach")
    assert np.hypot(log["length_m"][-1] - 244.35, 244.35 * (log["pitch_rad"][-1] + pi / 2)) < 0.1
    assert result["miss_m"] < 0.1
    for axis in "xyz":
        assert degrees(log[f"attitude_{axis}_rad"][0]) == pytest.approx(15)
        assert np.degrees(np.abs(log[f"attitude_{axis}_rad"][log["time_s"] > 50])).max() < 0.3
    assert result["peak_thruster_N"] <= 1.5


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"control.target_m": 700}, "covers 0 to 500 m"),
        ({"control.target_m": 50}, "stopping from 2 m/s takes 100 m"),
        ({"robot.thruster_limit_N": 0.05}, "the cheapest needs 0.37 N"),
        ({"robot": None, "disturbances": []}, "needs a .robot. table"),
    ],
)
def test_an_infeasible_plan_is_refused_with_the_reason(changes, reason):
    with pytest.raises(hil.Refused, match=reason):
        hil.simulate("robot-approach", changes=changes)


def test_a_law_that_believes_the_wrong_mass_rests_where_statics_says():
    # 3 lam (m / believed) = 3 lam + 2 (lam - 1)
    ratio = (10000 * 52 / 10052) / MASS
    changes = {"bodies.end_kg": 52, "bodies.believed_end_kg": 50, "duration_s": 4 * ORBIT_S, "step_s": 1}
    assert hil.simulate("energy-deploy", changes=changes)["final_length_m"] == pytest.approx(
        2e5 / (5 - 3 * ratio), rel=1e-4
    )
