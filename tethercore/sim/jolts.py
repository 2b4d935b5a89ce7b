"""Telling a rigid line's jolt from a true peak in its tension."""

from typing import Final

JOLT_RATIO: Final = 1.5  # a peak that is this many times the tension in the steps either side is a jolt


class JoltDetector:
    """Whether the peak tension is one step's work: a rigid line changes the body's speed at once, at any cost."""

    def __init__(self) -> None:
        self._last_N = 0.0
        self._before_last_N = 0.0
        self._peak_N = 0.0
        self._beside_peak_N = 0.0

    def add(self, tension_N: float) -> None:
        if self._last_N > self._peak_N:
            self._peak_N = self._last_N
            self._beside_peak_N = max(self._before_last_N, tension_N)
        self._before_last_N = self._last_N
        self._last_N = tension_N

    def peak_is_a_jolt(self) -> bool:
        return self._peak_N > JOLT_RATIO * self._beside_peak_N
