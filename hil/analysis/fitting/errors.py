"""How the errors of neighbouring points go together, which decides how much the points can be believed.

The friction's scatter holds for a length of line, so points that lie near each other share some of their error.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

from hil.analysis.fitting.points import Points
from hil.analysis.trace import Floats

SHARED = (0.25, 0.5, 0.75, 0.95)  # of a point's variance
REACHES = (1.0, 3.0, 10.0)  # in distances from one point to the next
EVIDENCE = 1.0  # the gain in twice the likelihood's logarithm for which errors are taken to be shared
MIN_DEVIATION = 1e-4


@dataclass(frozen=True)
class Errors:
    variance: float
    correlation: Floats
    freedom: int
    """The degrees of freedom that the variance has."""


def estimate_errors(points: Points, slopes: Floats, residuals: Floats) -> Errors:
    """By restricted maximum likelihood, over a few correlations. `slopes` has a column for each fitted coefficient."""
    count = len(points)
    places = points.length_m if points.has_lengths else np.arange(count, dtype=float)
    spacing = np.ptp(places) * (1 + points.series.max()) / count or 1.0
    apart = np.abs(places[:, None] - places) / spacing
    same = points.series[:, None] == points.series
    candidates = [(0.0, np.eye(count))]
    for share in SHARED:
        candidates += [
            (EVIDENCE, share * same * np.exp(-apart / each) + (1 - share) * np.eye(count)) for each in REACHES
        ]
    basis = linalg.orth(slopes)
    freedom = count - basis.shape[1]
    best = None
    for penalty, correlation in candidates:
        squares, logarithms = _whitened(correlation, basis, residuals)
        variance = max(squares / freedom, MIN_DEVIATION**2)
        cost = freedom * np.log(variance) + logarithms + penalty
        if best is None or cost < best[0]:
            best = (cost, variance, correlation)
    assert best
    _, variance, correlation = best
    return Errors(variance, correlation, max(1, round(freedom * count / (correlation**2).sum())))


def _whitened(correlation: Floats, basis: Floats, residuals: Floats) -> tuple[float, float]:
    """Return the least sum of squares once the errors are made independent, and the likelihood's two determinants."""
    root = linalg.cholesky(correlation, lower=True)
    plain_basis = linalg.solve_triangular(root, basis, lower=True)
    plain = linalg.solve_triangular(root, residuals, lower=True)
    left = plain - plain_basis @ np.linalg.lstsq(plain_basis, plain, rcond=None)[0]
    return float(left @ left), float(
        2 * np.log(np.diag(root)).sum() + np.linalg.slogdet(plain_basis.T @ plain_basis)[1]
    )


def covariance_of(slopes: Floats, residuals: Floats, errors: Errors) -> Floats:
    """Return the coefficients' covariance. One that the points cannot tell from the others has a vast variance.

    Where some points are noisier than the rest, as those of a low tension are, the residuals themselves widen it.
    """
    inverse = np.linalg.inv(slopes.T @ slopes + 1e-12 * np.eye(slopes.shape[1]))
    influence = inverse @ slopes.T
    covariance = errors.variance * (influence @ errors.correlation @ influence.T + 1e-12 * inverse @ inverse)
    leverage = np.minimum(0.9, np.einsum("ij,ji->i", slopes, influence))
    uneven = influence**2 @ (residuals**2 / (1 - leverage))
    widening = np.sqrt(np.maximum(1.0, uneven / np.diag(covariance)))
    widened: Floats = covariance * np.outer(widening, widening)
    return widened


def unexplained(slopes: Floats, shapes: Floats, residuals: Floats, errors: Errors) -> tuple[float, Floats]:
    """Return the chance that noise alone would follow these further shapes so well, and what they add at each point."""
    basis = linalg.orth(slopes)
    both = linalg.orth(np.column_stack([basis, shapes]), rcond=1e-4)
    added = both.shape[1] - basis.shape[1]
    freedom = len(residuals) - both.shape[1]
    if added < 1 or freedom < 2:
        return 1.0, np.zeros(len(residuals))
    with_shapes = max(_whitened(errors.correlation, both, residuals)[0], freedom * MIN_DEVIATION**2)
    gain = max(0.0, _whitened(errors.correlation, basis, residuals)[0] - with_shapes)
    trend = both @ (both.T @ residuals) - basis @ (basis.T @ residuals)
    return float(stats.f.sf(gain / added / (with_shapes / freedom), added, freedom)), trend
