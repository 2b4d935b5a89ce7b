"""The Caputo derivative, at a cost per step that does not grow with the history."""

from math import log, pi, sin
from typing import Final

FILTERS: Final = 14
MIN_POLE: Final = 1e-3
"""The pole of the slowest filter. Poles are in reciprocal units of the caller's time."""
MAX_POLE: Final = 3e2


class Caputo:
    """The derivative of a signal `x` to an order `a` between 0 and 1, worked out from its rate `x'`.

        D^a x = sin(pi a) / pi * integral of w^(a-1) z(w) dw        z' = -w z + x'

    A bank of first-order filters samples the integral evenly in `log w`. The two tails are summed in closed
    form: slower filters have forgotten nothing, so `z = x - x(0)`, and faster ones hold `z = x' / w`.
    """

    def __init__(self, order: float) -> None:
        self._order = order
        ratio = (MAX_POLE / MIN_POLE) ** (1 / (FILTERS - 1))
        weight = sin(pi * order) / pi * log(ratio)
        poles = [MIN_POLE * ratio**index for index in range(FILTERS)]
        self._poles = [0.0, *poles]
        self._weights = [weight * MIN_POLE**order / (ratio**order - 1), *(weight * pole**order for pole in poles)]
        self._states = [0.0] * len(self._poles)
        self._rate = 0.0
        self.feedthrough = weight * MAX_POLE ** (order - 1) / (ratio ** (1 - order) - 1)
        """The share of `x'` that passes straight into the derivative."""

    def __getnewargs__(self) -> tuple[float]:
        """Compiled, a copy is made by the constructor, and is then given this one's attributes."""
        return (self._order,)

    def update(self, dt: float, rate: float) -> tuple[float, float]:
        """Advance by `dt`, to where `x'` is `rate`. Return `D^a x`, and the rate of that less `feedthrough * x''`."""
        change = 0.5 * (self._rate + rate) * dt
        half_dt = 0.5 * dt
        self._rate = rate
        value = self.feedthrough * rate
        drift = 0.0
        states = []
        for pole, weight, z in zip(self._poles, self._weights, self._states, strict=True):
            z += (change - pole * z * dt) / (1.0 + pole * half_dt)
            states.append(z)
            value += weight * z
            drift += weight * (rate - pole * z)
        self._states = states
        return value, drift
