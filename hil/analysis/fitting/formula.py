"""Fitting `ln T = ln(min_tension_N + drag_N_s2_m2 v^2) + 2 pi friction turns + growth_1_m l`, and judging the fit."""

from dataclasses import dataclass
from functools import partial
from math import tau
from typing import Any

import numpy as np
from scipy import optimize, stats

from hil.analysis.fitting.errors import covariance_of, estimate_errors, unexplained
from hil.analysis.fitting.points import Points
from hil.analysis.trace import Floats

KEYS = ("min_tension_N", "drag_N_s2_m2", "brake.friction", "growth_1_m")
"""The coefficients' keys within `[deployer]`."""
LEAST, DRAG, FRICTION, GROWTH = range(4)
SPARE_POINTS = 3  # beyond one for each coefficient
WILD_DEVIATIONS = 6.0
WILD_SHARE = 0.05  # of the tension: a point that is nearer than this is never wild
SAME_SHARE = 0.05  # of the top speed, and of the most turns: nearer points are at the same setting
MAX_WILD = 0.1  # of the points
MISFIT_CHANCE = 0.001
MISFIT_SHARE = 0.05  # of the tension: a smaller pattern in the residuals is only noted
NOTED_SHARE = 0.02
SETTLED_SHARE = 0.25  # the most that half a coefficient's interval may be of its value
UNSEEN_SHARE = 0.15  # of the tension: an effect whose interval holds zero, and stays within this, is taken as none


@dataclass(frozen=True)
class Pattern:
    """What the formula leaves unexplained, against the rate, the turns, both, or the length."""

    against: str
    share: float


class _Model:
    """Its own coefficients are all near 1: the logarithm at rest, and each effect over the measured range."""

    def __init__(self, points: Points, free: list[int]) -> None:
        self.free = free
        self._top_m_s = points.rate_m_s.max()
        self._top_turns = points.turns.max() or 1.0
        self._first_m = points.length_m.min()
        self._range_m = np.ptp(points.length_m) or 1.0

    def shares(self, points: Points) -> tuple[Floats, Floats, Floats]:
        lengths = (points.length_m - self._first_m) / self._range_m
        return points.rate_m_s / self._top_m_s, points.turns / self._top_turns, lengths

    def whole(self, own: Floats) -> Floats:
        values = np.zeros(len(KEYS))
        values[self.free] = own
        return values

    def logarithms(self, own: Floats, points: Points) -> Floats:
        rates, turns, lengths = self.shares(points)
        values = self.whole(own)
        unbraked = values[LEAST] + np.log1p(values[DRAG] * rates**2) + values[GROWTH] * lengths
        found: Floats = unbraked + values[FRICTION] * turns
        return found

    def slopes(self, own: Floats, points: Points) -> Floats:
        rates, turns, lengths = self.shares(points)
        drag = rates**2 / (1 + self.whole(own)[DRAG] * rates**2)
        return np.column_stack([np.ones(len(points)), drag, turns, lengths])[:, self.free]

    def coefficients(self, own: Floats, at_first: bool = False) -> tuple[Floats, Floats]:
        """Return those of `KEYS`, and their slopes. With `at_first`, they hold where the measuring began."""
        values = self.whole(own)
        back = 0.0 if at_first else self._first_m / self._range_m
        least_N = np.exp(np.clip(values[LEAST] - back * values[GROWTH], -50, 50))
        drag = least_N * values[DRAG] / self._top_m_s**2
        slopes = np.diag([least_N, least_N / self._top_m_s**2, 1 / (tau * self._top_turns), 1 / self._range_m])
        slopes[DRAG, LEAST] = drag
        slopes[[LEAST, DRAG], GROWTH] = -back * least_N, -back * drag
        found = np.array([least_N, drag, values[FRICTION] * slopes[FRICTION, FRICTION], values[GROWTH] / self._range_m])
        return found, slopes[:, self.free]

    def solve(self, points: Points) -> Floats:
        """Plainly at first, which gives the size of an ordinary residual, and then robustly."""
        measured = np.log(points.tension_N)
        own = np.zeros(len(self.free))
        own[0] = measured.min()
        low = np.array([-np.inf, -0.95, -np.inf, -np.inf])[self.free]
        high = np.array([np.inf, 1e4, np.inf, np.inf])[self.free]
        scale = 1.0

        def residuals(tried: Floats) -> Floats:
            return self.logarithms(tried, points) - measured

        for loss in ("soft_l1", "soft_l1", "huber"):
            options: dict[str, Any] = {"bounds": (low, high), "loss": loss, "f_scale": scale}
            solution = optimize.least_squares(residuals, own, partial(self.slopes, points=points), **options)
            own = solution.x
            scale = 2 * _deviation(solution.fun)
        return own


def _deviation(residuals: Floats) -> float:
    return max(1e-4, float(stats.median_abs_deviation(residuals, scale="normal")))


def _repeatedly_off(points: Points, sides: Floats) -> str | None:
    """Return a setting at which most points are wild to the same side. That is the deployer's own doing."""
    for place in np.flatnonzero(sides):
        is_near = np.ones(len(points), dtype=bool)
        for values in (points.rate_m_s, points.turns):
            is_near &= np.abs(values - values[place]) <= SAME_SHARE * values.max()
        if (sides[is_near] == sides[place]).sum() > max(1, is_near.sum() / 2):
            return f"{points.turns[place]:.3g} turns and {points.rate_m_s[place]:.3g} m/s"
    return None


class Formula:
    """The fit to some points, of which there must be enough. Each array has a place for each of `KEYS`.

    Attributes:
        values: The coefficients. One that was not measured, or has no effect that can be seen, is zero.
        low: The lower end of each one's 95 % interval.
        high: The upper end.
        covariance: Of the values.
        unsettled: The keys of those that the points cannot settle.
        unseen: For each that is taken as zero, the greatest share of the tension that its effect could be.
        is_kept: Whether each point was fitted, and not left out as wild.
        patterns: What is left in the residuals.
    """

    low: Floats
    high: Floats

    def __init__(self, points: Points) -> None:
        free = free_coefficients(points)
        model = _Model(points, free)
        residuals = np.log(points.tension_N) - model.logarithms(model.solve(points), points)
        self.is_kept = np.abs(residuals) <= max(WILD_DEVIATIONS * _deviation(residuals), WILD_SHARE)
        if self.is_kept.mean() < 1 - MAX_WILD or self.is_kept.sum() < len(free) + SPARE_POINTS:
            self.is_kept[:] = True  # so many are a misfit, which the patterns or the intervals then show
        self._repeatedly_off = _repeatedly_off(points, np.sign(residuals) * ~self.is_kept)
        points = points.chosen(self.is_kept)
        self.free = free
        self.unseen: dict[str, float] = {}
        self._fit(points, free)
        self.patterns = self._patterns(points)
        own_halves = self._quantile * np.sqrt(np.diag(self._own_covariance))
        effects = dict(zip(free, zip(self._own, own_halves, strict=True), strict=True))
        first, slopes = self._model.coefficients(self._own, at_first=True)
        halves = self._quantile * np.sqrt(np.diag(slopes @ self._own_covariance @ slopes.T))
        for place in (each for each in (DRAG, GROWTH) if each in effects):
            effect, half = effects[place]
            if abs(effect) < half and abs(effect) + half <= UNSEEN_SHARE:
                self.unseen[KEYS[place]] = abs(effect) + half
        settled = [
            place
            for place in free
            if KEYS[place] in self.unseen
            or halves[place] <= SETTLED_SHARE * abs(first[place])
            or (place in (DRAG, GROWTH) and effects[place][1] <= UNSEEN_SHARE / 2)
        ]
        if self.unseen:
            self._fit(points, [place for place in free if KEYS[place] not in self.unseen])
            self.low = np.minimum(self.low, first - halves)
            self.high = np.maximum(self.high, first + halves)
        if self.high[LEAST] - self.low[LEAST] > 2 * SETTLED_SHARE * self.values[LEAST]:
            settled = [place for place in settled if place not in (LEAST, DRAG)]
        self.unsettled = [KEYS[place] for place in free if place not in settled]

    @property
    def impossible(self) -> str | None:
        """What it has found that the deployer's model cannot have."""
        if self._repeatedly_off:
            return f"it is far off again and again at {self._repeatedly_off}"
        if KEYS[DRAG] not in self.unsettled and self.values[DRAG] < 0:
            return "the tension falls as the rate rises"
        if FRICTION in self.free and KEYS[FRICTION] not in self.unsettled and not 1e-3 <= self.values[FRICTION] <= 2:
            return f"it would need a friction of {self.values[FRICTION]:.2g}"
        return None

    @property
    def misfits(self) -> list[Pattern]:
        return [pattern for pattern in self.patterns if pattern.share > MISFIT_SHARE]

    def tension_N(self, rate_m_s: Floats, turns: Floats, length_m: Floats) -> Floats:
        least_N, drag, friction, growth_1_m = self.values
        found: Floats = (least_N + drag * rate_m_s**2) * np.exp(tau * friction * turns + growth_1_m * length_m)
        return np.maximum(found, 1e-300)

    def _fit(self, points: Points, free: list[int]) -> None:
        self._model = _Model(points, free)
        self._own = self._model.solve(points)
        residuals = np.log(points.tension_N) - self._model.logarithms(self._own, points)
        slopes = self._model.slopes(self._own, points)
        errors = estimate_errors(points, slopes, residuals)
        self._own_covariance = covariance_of(slopes, residuals, errors)
        self._quantile = float(stats.t.ppf(0.975, errors.freedom))
        self.values, turning = self._model.coefficients(self._own)
        covariance = turning @ self._own_covariance @ turning.T
        halves = self._quantile * np.sqrt(np.diag(covariance))
        self.covariance = covariance * (self._quantile / stats.norm.ppf(0.975)) ** 2
        self.low = self.values - halves
        self.high = self.values + halves

    def _patterns(self, points: Points) -> list[Pattern]:
        rates, turns, lengths = self._model.shares(points)
        shapes = {
            "the rate": [rates, np.sqrt(rates), rates**3],
            "the turns": [turns**2, turns**3],
            "the rate and the turns together": [rates * turns, rates**2 * turns],
            "the length": [lengths**2, lengths**3],
        }
        residuals = np.log(points.tension_N) - self._model.logarithms(self._own, points)
        slopes = self._model.slopes(self._own, points)
        every = np.column_stack([slopes, *(shape for each in shapes.values() for shape in each)])
        errors = estimate_errors(points, every if len(points) > every.shape[1] + 8 else slopes, residuals)
        found = []
        for against, each in shapes.items():
            chance, trend = unexplained(slopes, np.column_stack(each), residuals, errors)
            if chance < MISFIT_CHANCE and (share := float(np.expm1(np.abs(trend).max()))) > NOTED_SHARE:
                found.append(Pattern(against, share))
        return found


def free_coefficients(points: Points) -> list[int]:
    """The places in `KEYS` of those that these points bear on."""
    return [LEAST, DRAG, *[FRICTION] * points.has_turns, *[GROWTH] * points.has_lengths]


def has_enough(points: Points) -> bool:
    return len(points) > 0 and len(points) >= len(free_coefficients(points)) + SPARE_POINTS
