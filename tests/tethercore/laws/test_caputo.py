"""The filter bank's fractional derivative, against the closed form for powers of time."""

from math import gamma

import pytest

from tethercore.laws.caputo import Caputo


@pytest.mark.parametrize("order", [0.2, 0.5, 0.84])
@pytest.mark.parametrize("power", [1, 2])
def test_powers_of_time_have_their_closed_form(order, power):
    caputo = Caputo(order)
    dt = 1e-3
    for step in range(10_001):
        t = step * dt
        value, drift = caputo.update(dt if step else 0.0, power * t ** (power - 1))
        if step in (200, 1000, 10_000):
            factor = gamma(power + 1) / gamma(power + 1 - order)
            assert value == pytest.approx(factor * t ** (power - order), rel=3e-3)
            rate = drift + caputo.feedthrough * power * (power - 1)
            assert rate == pytest.approx(factor * (power - order) * t ** (power - order - 1), rel=2e-2)
