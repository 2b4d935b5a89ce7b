"""Percentiles of durations, in memory that does not grow."""

from bisect import bisect_left
from itertools import accumulate, pairwise
from math import floor
from typing import Final

BINS: Final = 20_000  # of a microsecond each; the last takes all that is longer
_LAST_US: Final = BINS - 1.0
EDGES_US: Final = sorted({0, BINS, *(round(10 ** (n / 10)) for n in range(43))})


class Histogram:
    def __init__(self) -> None:
        self._counts = [0] * BINS
        self._max_us = 0.0

    def add(self, duration_us: float) -> None:
        self._counts[0 if duration_us < 0.5 else floor(duration_us + 0.5) if duration_us < _LAST_US else -1] += 1
        if duration_us > self._max_us:
            self._max_us = duration_us

    def coarse(self) -> list[int]:
        """Counts between `EDGES_US`."""
        return [sum(self._counts[low:high]) for low, high in pairwise(EDGES_US)]

    def summary(self) -> dict[str, float]:
        below = list(accumulate(self._counts))
        max_us = round(self._max_us, 1)
        shares = {"p50": 0.5, "p99": 0.99}
        found = {name: min(float(bisect_left(below, share * below[-1])), max_us) for name, share in shares.items()}
        return found | {"max": max_us}
