"""Thinning a long series for a plot, without losing its spikes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[Any]


class Trace:
    """A series that keeps the lowest and the highest point in each of `bins` equal spans of x. x must not decrease."""

    def __init__(self, bins: int = 1200) -> None:
        self._bins = bins
        self.x: Floats = np.empty(0)
        self.y: Floats = np.empty(0)

    def add(self, x: ArrayLike, y: ArrayLike) -> None:
        """Add points to the end of the series. Those that are not finite are dropped."""
        xs = np.concatenate([self.x, x])
        ys = np.concatenate([self.y, y])
        finite = np.isfinite(xs + ys)
        xs = xs[finite]
        ys = ys[finite]
        if len(xs) > 3 * self._bins:
            bin_of_point = ((xs - xs[0]) * (self._bins / max(xs[-1] - xs[0], 1e-300))).astype(int)
            ranked = np.lexsort((ys, bin_of_point))
            firsts = np.flatnonzero(np.diff(bin_of_point[ranked], prepend=-1))
            kept = np.unique(np.concatenate([ranked[firsts], ranked[firsts - 1], [0, len(xs) - 1]]))
            xs = xs[kept]
            ys = ys[kept]
        self.x = xs
        self.y = ys
