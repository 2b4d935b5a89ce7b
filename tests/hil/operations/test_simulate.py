"""`simulate`, upward and downward, on the rigid line and the elastic one."""

from math import atan, exp, pi, sqrt

import numpy as np
import pytest

import hil
from tests.support import STAGE, cli, cli_json

W = sqrt(3.986004418e14 / (6378137 + 280e3) ** 3)
MASS_KG = 6500 * 14 / 6514
OUTCOME = ("final_length_m", "final_pitch_deg", "peak_pitch_deg", "settle_s", "peak_tension_N")


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"control.law": "fractional"},
        {"control": {"law": "velocity", "target_m": 3400, "k": 0.03, "pitch_limit_rad": 0.35}, "initial.length_m": 340},
    ],
)
@pytest.mark.parametrize("pitch_deg", [180, -180])
def test_down_is_up_turned_through_half_a_turn(changes, pitch_deg):
    up, down = (hil.simulate(STAGE, changes=changes | {"initial.pitch_deg": first}) for first in (0, pitch_deg))
    assert [down[key] or 0 for key in OUTCOME] == pytest.approx([up[key] or 0 for key in OUTCOME], rel=1e-4, abs=1e-4)
    assert (up["vertical_deg"], down["vertical_deg"], list(down["warnings"])) == (0, pitch_deg, list(up["warnings"]))
    assert np.degrees(hil.read_log(down.log)["pitch_rad"][-1]) == pytest.approx(
        pitch_deg + up["final_pitch_deg"], abs=1e-3
    )


def test_going_down_the_electrodynamic_law_gives_the_same_swing():
    # On the equator the field is along the orbit's normal, so half a turn about that leaves the force alone.
    changes = {"duration_s": 1500, "orbit.inclination_deg": 0, "expect": None, "step_s": 0.1}
    up, down = (hil.simulate("edt-deploy", changes=changes | {"initial.pitch_deg": first}) for first in (0, 180))
    assert down["final_pitch_deg"] == pytest.approx(up["final_pitch_deg"], abs=1e-3)


def test_the_twin_of_a_tension_law_rests_where_the_stretched_line_balances():
    # The law sees l_r = l / (1 + T / EA), and at rest 3 l = 3 l_r + 2 (l_r - L).
    result = hil.simulate(
        STAGE, changes={"tether.axial_stiffness_N": 20, "duration_s": 16000, "step_s": 1}, elastic=True
    )
    length_m = result["final_length_m"]
    reel_m = length_m / (1 + 3 * MASS_KG * W * W * length_m / 20)
    assert length_m > 3470 and 3 * length_m == pytest.approx(5 * reel_m - 2 * 3400, rel=1e-4)


def snatch(step_s, elastic):
    """A body that leaves at 2.2 m/s meets a reel that stands still with 100 m out."""
    control = {"law": "velocity", "target_m": 100}
    changes = {"control": control, "initial.length_m": 100, "duration_s": 20, "step_s": step_s}
    return hil.simulate(STAGE, changes=changes, elastic=elastic)


@pytest.mark.parametrize("step_s", [0.1, 0.01, 0.002])
def test_the_twins_bounce_is_the_damped_oscillators_at_any_step(step_s):
    result = snatch(step_s, elastic=True)
    w = sqrt(10000 / 100 / MASS_KG)
    zeta = 0.02 * w / 2
    time_s = np.linspace(0, 1, 10_000)
    w_d = w * sqrt(1 - zeta**2)
    gap = 2.2 / w_d * np.exp(-zeta * w * time_s) * np.sin(w_d * time_s)
    assert result["peak_tension_N"] == pytest.approx(100 * (gap + 0.02 * np.gradient(gap, time_s)).max(), rel=0.002)
    # The line lets go when its force, and not its stretch, is back to zero.
    contact_s = (pi - atan(2 * zeta * sqrt(1 - zeta**2) / (1 - 2 * zeta**2))) / w_d
    assert hil.read_log(result.log)["rate_m_s"][-1] == pytest.approx(-2.2 * exp(-zeta * w * contact_s), rel=0.005)
    assert result["slack_s"] == pytest.approx(20 - contact_s, abs=0.03)
    assert set(result["warnings"]) == {"rate-mismatch", "slack", "target-missed"}


def test_the_rigid_lines_peak_grows_as_the_step_shrinks_and_it_says_so():
    coarse = snatch(0.1, elastic=False)
    fine = snatch(0.01, elastic=False)
    assert (coarse["peak_tension_N"], fine["peak_tension_N"]) == pytest.approx((MASS_KG * 22, MASS_KG * 220), rel=1e-3)
    assert "without bound" in fine["warnings"]["rigid-jolt"]
    assert not hil.simulate("velocity-deploy", changes={"step_s": 2})["warnings"]


def test_a_law_that_winds_in_all_of_the_elastic_line_is_a_fault():
    changes = {"tether.damping_s": 0.02, "step_s": 0.2}
    result = hil.simulate("velocity-deploy-limited", changes=changes, elastic=True)
    assert result["fault"] == "law" and "On the elastic line" in result["cause"]


def test_a_missed_target_is_warned_of_and_no_expectations_are_no_pass():
    words = ["simulate", "energy-deploy", "--set=initial.rate_m_s=0", "--set=initial.length_m=1", "--set=step_s=1"]
    summary = cli_json(*words, "--set=expect={}", "--elastic")
    assert summary["status"] == "passed" and "target of 100,000 m" in summary["warnings"]["target-missed"]
    heading = cli(*words, "--set=expect={}").stdout.splitlines()[0]
    assert heading == "energy-deploy: finished, with no expectations to judge it by; see the warning target-missed"
    assert hil.simulate(STAGE, changes={"expect.warning": "target-missed"})["status"] == "failed"
