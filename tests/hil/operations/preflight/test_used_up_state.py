"""A law's state may be used up before a run begins, or by its twin."""

import pytest

import hil
from tests.hil.operations.preflight.test_repeatability import LATCH, scenario, warning


@pytest.mark.slow
@pytest.mark.parametrize(("start", "noticed"), [("pass", True), ("braking = False", False)])
def test_a_latch_that_an_earlier_simulation_set_is_noticed(start, noticed):
    loaded = scenario("braking = False", LATCH, start)
    hil.simulate(loaded)
    assert ("no longer flies as in a new one" in str(warning(loaded))) == noticed


@pytest.mark.parametrize("operation", [hil.run, hil.check])
def test_run_and_check_look_again_after_the_twin(operation):
    loaded = scenario("braking = 0", "braking += 1; return Tension(1 + (braking > 600))")
    assert "does not repeat itself" in str(operation(loaded)["warnings"])
