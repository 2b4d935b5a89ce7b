"""The measuring element of a load cell, with its lag, errors and noise."""

from collections import deque
from dataclasses import dataclass
from math import exp
from random import Random


@dataclass(frozen=True)
class GaugeParams:
    """A gauge reads `gain T + offset + drift t + noise`, where `T` is the tension behind a first-order lag.

    With `averaged_readings` above 1 it smooths those conversions as the HX711_ADC library does. It keeps two more than
    that many, leaves out the highest and the lowest, and gives the mean of the rest.
    """

    rate_hz: float
    lag_s: float
    range_N: float
    gain: float = 1.0
    offset_N: float = 0.0
    drift_N_s: float = 0.0
    noise_N: float = 0.0
    averaged_readings: int = 1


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
        self._conversions_N: deque[float] = deque()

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
            self.reading_N = self._average_N(now_s) if params.averaged_readings > 1 else self._conversion_N(now_s)

    def _conversion_N(self, now_s: float) -> float:
        params = self.params
        reading_N = params.gain * self._lagged_N + params.offset_N + params.drift_N_s * now_s
        return max(-params.range_N, min(params.range_N, reading_N + self._gauss(0.0, params.noise_N)))

    def _average_N(self, now_s: float) -> float:
        count = self.params.averaged_readings
        kept_N = self._conversions_N
        while len(kept_N) < count + 2:  # the library fills its set before the sketch prints anything
            kept_N.append(self._conversion_N(now_s))
        mean_N = (sum(kept_N) - max(kept_N) - min(kept_N)) / count
        kept_N.popleft()
        return mean_N

    def _advance_lag(self, now_s: float) -> None:
        if (elapsed_s := now_s - self._lagged_at_s) > 0.0:
            share = 1.0 - exp(-elapsed_s / self.params.lag_s) if self.params.lag_s else 1.0
            felt_N = 0.0 if self._bypassed else self._tension_N
            self._lagged_N += share * (felt_N - self._lagged_N)
            self._lagged_at_s = now_s
