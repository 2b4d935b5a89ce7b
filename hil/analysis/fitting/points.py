"""The steady points to which a model is fitted. Each is the mean of its readings."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hil.analysis.fitting.readings import Readings
from hil.analysis.trace import Floats

MAX_POINTS = 600  # more are joined with their neighbours, since the fit's time grows with the cube of this
SAME_TURNS = 0.01


@dataclass(frozen=True)
class Points:
    """With no turns or lengths recorded, those are zeros."""

    rate_m_s: Floats
    tension_N: Floats
    turns: Floats
    length_m: Floats
    series: Any
    """The number of the winding that each is of."""

    def __len__(self) -> int:
        return len(self.rate_m_s)

    def chosen(self, which: Any) -> Self:
        return type(self)(**{name: values[which] for name, values in vars(self).items()})

    @property
    def has_turns(self) -> bool:
        """Whether the brake was ever on."""
        return bool(self.turns.max() > SAME_TURNS)

    @property
    def has_lengths(self) -> bool:
        return bool(np.ptp(self.length_m) > 0)


def points_of(windings: list[Readings]) -> Points:
    """A point whose mean tension is not above zero has no logarithm, and is left out."""
    with_lengths = all(readings.length_m is not None for readings in windings)
    parts = []
    for number, readings in enumerate(windings):
        point = np.unique(readings.point, return_inverse=True)[1]
        sizes = np.bincount(point)
        zeros = np.zeros(len(point))
        turns = zeros if readings.turns is None else readings.turns
        length_m = readings.length_m if readings.length_m is not None and with_lengths else zeros
        columns = (readings.rate_m_s**2, readings.tension_N, turns, length_m, zeros + number)
        parts.append(np.array([np.bincount(point, column) / sizes for column in columns]).reshape(5, -1))
    means = np.concatenate(parts, axis=1)
    means = _fewer(means[:, means[1] > 0])
    return Points(np.sqrt(means[0]), means[1], np.maximum(0.0, means[2]), means[3], means[4].round().astype(int))


def _fewer(means: Floats) -> Floats:
    """Join points of one winding that are alike in rate, turns and length, ever more loosely, until few enough."""
    squared, tension_N, turns, length_m, series = means
    bins = 64
    joined = means
    while joined.shape[1] > MAX_POINTS and bins:
        keys = [np.round(bins * each / (np.abs(each).max() or 1.0)) for each in (np.sqrt(squared), turns, length_m)]
        keys[2] = np.round(keys[2] / 4)
        cell = np.unique(np.array([series, *keys]), axis=1, return_inverse=True)[1].ravel()
        columns = (squared, np.log(tension_N), turns, length_m, series)
        joined = np.array([np.bincount(cell, column) / np.bincount(cell) for column in columns])
        joined[1] = np.exp(joined[1])
        bins //= 2
    return joined
