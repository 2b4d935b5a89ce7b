"""Foreseeing a quantity from its last values."""

from math import inf, sqrt


def time_to_zero_s(value: float, rate: float) -> float:
    """How soon a quantity would come to zero at this rate. It is infinite if it moves away."""
    return -value / rate if value * rate < 0.0 else inf


class Trend:
    """The slope and the curvature of a quantity, per second. Each is zero until enough values have come."""

    def __init__(self) -> None:
        self._count = 0
        self._time_s = 0.0
        self._span_s = 0.0
        self.value = 0.0
        self.slope = 0.0
        self._curvature = 0.0

    def forget(self) -> None:
        """Call this where the quantity jumps."""
        self._count = 0
        self.slope = 0.0
        self._curvature = 0.0

    def add(self, time_s: float, value: float) -> None:
        span_s = time_s - self._time_s
        if self._count:
            slope = (value - self.value) / span_s
            if self._count > 1:
                self._curvature = 2.0 * (slope - self.slope) / (span_s + self._span_s)
            self.slope = slope
        self._count += 1
        self._span_s = span_s
        self._time_s = time_s
        self.value = value

    @property
    def is_known(self) -> bool:
        """Whether the slope rests on two values."""
        return self._count > 1

    def time_scale_s(self, least: float) -> float:
        """The time in which it would bend by its own size, which is taken to be at least `least`."""
        return sqrt(max(abs(self.value), least) / abs(self._curvature)) if self._curvature else inf

    def time_to_zero_s(self) -> float:
        return time_to_zero_s(self.value, self.slope)
