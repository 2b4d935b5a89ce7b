"""The measuring element of a load cell, with its lag, errors and noise."""

from dataclasses import dataclass
from math import exp
from random import Random


@dataclass(frozen=True)
class GaugeParams:
    """A gauge reads `gain T + offset + drift t + noise`, where `T` is the tension behind a first-order lag."""

    rate_hz: float
    lag_s: float
    range_N: float
    gain: float = 1.0
    offset_N: float = 0.0
    drift_N_s: float = 0.0
    noise_N: float = 0.0


class Gauge:
    """Follows the tension in the line, and converts it to a reading when it is asked to."""

    def __init__(self, params: GaugeParams, seed: int) -> None:
        self.params = params
        self.reading_N = 0.0
        self._gauss = Random(seed).gauss
        self._tension_N = 0.0
        self._lagged_N = 0.0
        self._lagged_at_s = 0.0
        self._bypassed = False

    def apply_tension(self, now_s: float, tension_N: float) -> None:
        """Pull on the gauge with this tension from now on."""
        self._advance_lag(now_s)
        self._tension_N = tension_N

    def set_bypassed(self, now_s: float, bypassed: bool) -> None:
        """Take the line off the gauge, which then feels none of its tension, or put it back."""
        if bypassed != self._bypassed:
            self._advance_lag(now_s)
            self._bypassed = bypassed

    def convert(self, now_s: float, frozen: bool, saturated: bool) -> None:
        """Update `reading_N`. A saturated gauge reads its full range, and a frozen one repeats its last reading."""
        params = self.params
        self._advance_lag(now_s)
        if saturated:
            self.reading_N = params.range_N
        elif not frozen:
            reading_N = params.gain * self._lagged_N + params.offset_N + params.drift_N_s * now_s
            self.reading_N = max(-params.range_N, min(params.range_N, reading_N + self._gauss(0.0, params.noise_N)))

    def _advance_lag(self, now_s: float) -> None:
        if (elapsed_s := now_s - self._lagged_at_s) > 0.0:
            share = 1.0 - exp(-elapsed_s / self.params.lag_s) if self.params.lag_s else 1.0
            felt_N = 0.0 if self._bypassed else self._tension_N
            self._lagged_N += share * (felt_N - self._lagged_N)
            self._lagged_at_s = now_s
