"""Percentiles of durations, in memory that does not grow."""

from bisect import bisect_left
from itertools import accumulate, pairwise
from math import floor
from typing import Final, TypedDict

BINS: Final = 20_000  # each is a microsecond wide, and the last takes all that is longer
_LAST_US: Final = BINS - 1.0
EDGES_US: Final = sorted({0, BINS, *(round(10 ** (n / 10)) for n in range(43))})
"""The edges of the coarse bins that a log keeps, ten to a decade."""


class Percentiles(TypedDict):
    """The median, the 99th percentile and the maximum of some durations, in microseconds."""

    p50: float
    p99: float
    max: float


class Histogram:
    """Counts of durations, to the nearest microsecond."""

    def __init__(self) -> None:
        self._counts = [0] * BINS
        self._max_us = 0.0

    def add(self, duration_us: float) -> None:
        if duration_us < 0.5:
            index = 0
        elif duration_us < _LAST_US:
            index = floor(duration_us + 0.5)
        else:
            index = BINS - 1
        self._counts[index] += 1
        if duration_us > self._max_us:
            self._max_us = duration_us

    def coarse(self) -> list[int]:
        """Return the count between each two neighbours in `EDGES_US`."""
        return [sum(self._counts[low:high]) for low, high in pairwise(EDGES_US)]

    def percentiles(self) -> Percentiles:
        cumulative = list(accumulate(self._counts))
        max_us = round(self._max_us, 1)
        p50_us = float(bisect_left(cumulative, 0.5 * cumulative[-1]))
        p99_us = float(bisect_left(cumulative, 0.99 * cumulative[-1]))
        return {"p50": min(p50_us, max_us), "p99": min(p99_us, max_us), "max": max_us}
