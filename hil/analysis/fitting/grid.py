"""The measured tension as a table against the rate and the turns, for a deployer that no formula fits."""

import numpy as np

from hil.analysis.fitting.points import Points
from hil.analysis.trace import Floats

MAX_KNOTS = 10
SAME_SHARE = 0.03  # of the greatest value: nearer ones are one knot
SMOOTHING = 0.02  # the weight of a wish that the table be smooth, against that of one point


def _knots(values: Floats) -> Floats:
    """The values at which it was measured; or if there are many, some that spread evenly among them."""
    ordered = np.sort(values)
    groups = np.split(ordered, 1 + np.flatnonzero(np.diff(ordered) > SAME_SHARE * ordered[-1]))
    if len(groups) <= MAX_KNOTS and max(np.ptp(group) for group in groups) <= 3 * SAME_SHARE * ordered[-1]:
        return np.array([group.mean() for group in groups])
    knots = np.quantile(values, np.linspace(0, 1, min(MAX_KNOTS, max(2, round(np.sqrt(len(values) / 3))))))
    found: Floats = knots[np.diff(knots, prepend=-np.inf) > SAME_SHARE * ordered[-1]]
    return found


def _weights(knots: Floats, values: Floats) -> Floats:
    """How much of each knot there is in each value, by linear interpolation."""
    return np.column_stack([np.interp(values, knots, row) for row in np.eye(len(knots))])


def _bends(knots: Floats) -> Floats:
    """The rows that give how far each inner knot's value lies off the line between its neighbours'."""
    slopes = np.diff(np.eye(len(knots)), axis=0) / np.diff(knots)[:, None]
    found: Floats = np.diff(slopes, axis=0) * np.ptp(knots) / len(knots)
    return found


class Grid:
    """A cell that was not measured is filled in as if the brake and the rate each multiplied the tension.

    Attributes:
        logarithms: Of the tension, with a row for each of `turns` and a column for each of `rates_m_s`.
        growth_1_m: The drift along the line, as given or as found; or zero if none can be told from the rest.
        hides_drift: Whether any drift would be taken for the brake or the rate, since no setting was come back to.
        mean_error: The standard error of the whole table, as a share of it.
    """

    def __init__(self, points: Points, growth_1_m: float | None) -> None:
        self.rates_m_s = _knots(points.rate_m_s)
        self.turns = _knots(points.turns) if points.has_turns else np.zeros(1)
        rows = len(self.turns)
        columns = len(self.rates_m_s)
        twists = np.kron(np.diff(np.eye(rows), axis=0), np.diff(np.eye(columns), axis=0))
        bends = [np.kron(_bends(self.turns), np.eye(columns)), np.kron(np.eye(rows), _bends(self.rates_m_s))]
        wishes = SMOOTHING * np.vstack([twists, *(0.1 * each for each in bends)])
        measured = np.concatenate([np.log(points.tension_N), np.zeros(len(wishes))])
        design = np.vstack([self._design(points.rate_m_s, points.turns), wishes])
        if growth_1_m is None and points.has_lengths:
            growth_1_m = _growth_1_m(design, measured, points.length_m)
        self.hides_drift = growth_1_m is None and points.has_lengths
        self.growth_1_m = growth_1_m or 0.0
        measured[: len(points)] -= self.growth_1_m * points.length_m
        solution = np.linalg.lstsq(design, measured, rcond=None)[0]
        self.logarithms = solution.reshape(rows, columns)
        used = np.linalg.matrix_rank(design[: len(points)], tol=0.1)
        left = (measured - design @ solution)[: len(points)]
        # A flight dwells on a few cells, so it has the error of about one of them.
        self.mean_error = float(np.sqrt(left @ left / max(1, len(points) - used) * used / len(points)))

    def tension_N(self, rate_m_s: Floats, turns: Floats, length_m: Floats) -> Floats:
        by_rate = _weights(self.turns, turns) @ self.logarithms
        found: Floats = np.exp((by_rate * _weights(self.rates_m_s, rate_m_s)).sum(axis=1) + self.growth_1_m * length_m)
        return found

    def _design(self, rate_m_s: Floats, turns: Floats) -> Floats:
        both = _weights(self.turns, turns)[:, :, None] * _weights(self.rates_m_s, rate_m_s)[:, None, :]
        found: Floats = both.reshape(len(rate_m_s), -1)
        return found


def _growth_1_m(design: Floats, measured: Floats, length_m: Floats) -> float | None:
    """Return the drift if it is more than three times its error, or else zero; or None if the points cannot tell."""
    lengths_m = np.concatenate([length_m, np.zeros(len(measured) - len(length_m))])
    free_m, left = (each - design @ np.linalg.lstsq(design, each, rcond=None)[0] for each in (lengths_m, measured))
    freedom = len(length_m) - np.linalg.matrix_rank(design[: len(length_m)], tol=0.1) - 1
    if freedom < 3 or free_m @ free_m < 0.05 * length_m.var() * len(length_m):
        return None
    growth_1_m = float(free_m @ left / (free_m @ free_m))
    variance = ((left - growth_1_m * free_m) ** 2).sum() / freedom / (free_m @ free_m)
    return growth_1_m if growth_1_m**2 > 9 * variance else 0.0
