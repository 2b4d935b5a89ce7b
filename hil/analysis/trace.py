"""Thinning a long series for a plot, without losing its spikes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.telemetry.schema import PLOT_STRETCHES

Floats = NDArray[Any]


class Trace:
    """A series that keeps the lowest and the highest point in each of `bins` equal spans of x. x must not decrease."""

    def __init__(self, bins: int = PLOT_STRETCHES) -> None:
        self._bins = bins
        self.x: Floats = np.empty(0)
        self.y: Floats = np.empty(0)
        self._breaks: list[float] = []
        """Nothing is known from each of these x to the next point."""

    def break_after(self, x: list[float]) -> None:
        self._breaks += x

    def insert(self, points: list[tuple[float, float]]) -> None:
        """Put in points that are to be kept, once all the others have been added."""
        xs, ys = np.array(sorted(points)).T
        places = np.searchsorted(self.x, xs)
        self.x = np.insert(self.x, places, xs)
        self.y = np.insert(self.y, places, ys)

    def drawn(self, factor: float = 1.0) -> tuple[Floats, Floats]:
        """Return x, and y times the factor, with a NaN at each break so that no line crosses it."""
        places = np.searchsorted(self.x, self._breaks if len(self.x) else [], "right")
        return np.insert(self.x, places, np.nan), np.insert(factor * self.y, places, np.nan)

    def add(self, x: ArrayLike, y: ArrayLike) -> None:
        """Add points to the end of the series. Those that are not finite are dropped."""
        xs = np.concatenate([self.x, x])
        ys = np.concatenate([self.y, y])
        finite = np.isfinite(xs + ys)
        xs = xs[finite]
        ys = ys[finite]
        if len(xs) > 3 * self._bins:
            bin_of_point = ((xs - xs[0]) * (self._bins / max(xs[-1] - xs[0], 1e-300))).astype(int)
            starts = np.flatnonzero(np.diff(bin_of_point, prepend=-1))
            lowest, highest = (_first_extremes(ys, starts, extreme) for extreme in (np.minimum, np.maximum))
            kept = np.unique(np.concatenate([lowest, highest, [0, len(xs) - 1]]))
            xs = xs[kept]
            ys = ys[kept]
        self.x = xs
        self.y = ys


def _first_extremes(values: Floats, starts: Floats, extreme: np.ufunc) -> Floats:
    """Return where each stretch first has its extreme. The stretches begin at `starts`."""
    extremes = np.repeat(extreme.reduceat(values, starts), np.diff(starts, append=len(values)))
    places = np.flatnonzero(values == extremes)
    return places[np.searchsorted(places, starts)]
