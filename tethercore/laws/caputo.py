"""The Caputo derivative, at a cost per step that does not grow with the history."""

from math import log, pi, sin
from typing import Final

FILTERS: Final = 14
SLOWEST: Final = 1e-3  # in reciprocal units of the caller's time
FASTEST: Final = 3e2


class Caputo:
    """`D^a x = sin(pi a) / pi * integral of w^(a-1) z(w) dw`, where `z' = -w z + x'` and `0 < a < 1`.

    A bank of first-order filters samples the integral evenly in `log w`. The two tails are summed in closed
    form: slower filters have forgotten nothing, so `z = x - x(0)`, and faster ones hold `z = x' / w`.
    """

    def __init__(self, order: float) -> None:
        ratio = (FASTEST / SLOWEST) ** (1 / (FILTERS - 1))
        weight = sin(pi * order) / pi * log(ratio)
        poles = [SLOWEST * ratio**n for n in range(FILTERS)]
        self._poles = [0.0, *poles]
        self._weights = [weight * SLOWEST**order / (ratio**order - 1), *(weight * w**order for w in poles)]
        self._states = [0.0] * len(self._poles)
        self._rate = 0.0
        self.through = weight * FASTEST ** (order - 1) / (ratio ** (1 - order) - 1)
        """The share of `x'` that passes straight into the derivative."""

    def update(self, dt: float, rate: float) -> tuple[float, float]:
        """Take `x'` after `dt`. Returns `D^a x`, and its own rate less `through * x''`."""
        change = 0.5 * (self._rate + rate) * dt
        half = 0.5 * dt
        self._rate = rate
        value = self.through * rate
        drift = 0.0
        states = []
        for pole, weight, z in zip(self._poles, self._weights, self._states, strict=True):
            z += (change - pole * z * dt) / (1.0 + pole * half)
            states.append(z)
            value += weight * z
            drift += weight * (rate - pole * z)
        self._states = states
        return value, drift
