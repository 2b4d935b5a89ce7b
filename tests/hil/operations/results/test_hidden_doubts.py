"""A result does not pass on a figure that the program knows to be wrong."""

import copy
from math import sqrt

import numpy as np
import pytest

import hil
from tethercore import Law, Rate

BRAKED = {
    "duration_s": 10,
    "step_s": 1,
    "orbit": {"altitude_km": 300_000},
    "bodies": {"mother_kg": 1e9, "end_kg": 20},
    "initial": {"length_m": 100, "rate_m_s": 3},
    "control": {"law": "brake", "target_m": 109, "tension_N": 10},
}


def braked(changes=None):
    return hil.Scenario(BRAKED, "braked").changed(changes or {})


def test_the_arrival_rate_is_that_at_the_crossing_however_long_the_step():
    assert hil.simulate(braked())["arrival_rate_m_s"] == pytest.approx(sqrt(9 - 2 * 0.5 * (0.98 * 109 - 100)), rel=1e-4)


def test_a_target_that_is_never_neared_does_not_hide_a_miscount():
    phases = [{"law": "brake", "tension_N": 0.03, "target_m": 100_000, "until_m": 1000, "cut": True}]
    changes = {"control": None, "phases": phases, "duration_s": 600, "orbit.altitude_km": 400}
    result = hil.run(braked(changes), changes={"rig.emulator.core_diameter_m": 0.055})
    assert "miscount" in result["doubts"] and result["end_perigee_km"] is None


class Current(Law):
    def command(self, seen):
        return Rate(0.0, current_A=1.0)


@pytest.mark.parametrize("expect", [{"lowest_altitude_km": {"min": 110}}, {"without": ["re-entry"]}])
def test_the_altitude_of_an_orbit_that_was_held_fixed_is_not_trusted(expect):
    changes = {"orbit.altitude_km": 115, "initial.rate_m_s": 0, "expect": expect}
    assert hil.simulate(braked(changes), law=Current(target_m=100))["doubts"] == ["expect-skipped"]


def test_a_deployer_that_never_holds_gives_a_rigid_line_no_use_for_its_stiffness():
    changes = {"duration_s": 10, "deployer.max_tension_N": 1000, "tether.axial_stiffness_N": 10}
    assert "tether.axial_stiffness_N" in hil.simulate("energy-deploy", changes=changes)["unused"]


@pytest.mark.parametrize(
    "value", [np.timedelta64(2, "ns"), np.array([2], "timedelta64[ns]")[0], np.datetime64(2, "ns")]
)
def test_a_time_of_numpys_is_not_taken_for_seconds(value):
    with pytest.raises(hil.Refused, match="duration_s"):
        braked({"duration_s": value})


def test_a_result_makes_a_dict_and_a_log_equals_its_copy():
    result = hil.simulate(braked())
    log = hil.read_log(result.log)
    assert dict(result) == result.summary and log == copy.deepcopy(log)
    assert log != hil.read_log(hil.simulate(braked({"control.tension_N": 1})).log)


def test_a_weight_that_drops_after_the_disarm_is_no_miscount():
    weight = {"rig.reel.hanging_kg": 0.3, "rig.reel.travel_m": 3, "rig.limits.torque_Nm": 1}
    result = hil.run("energy-deploy", changes=weight | {"duration_s": 300, "scale": None, "expect": None})
    assert result.trusted and result["rig_error_percent"] is not None
