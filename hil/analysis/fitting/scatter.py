"""The friction's scatter along the line: its size, and the length over which it holds."""

from collections.abc import Callable
from dataclasses import dataclass
from math import pi

import numpy as np
from scipy import signal

from hil.analysis.fitting.readings import Readings
from hil.analysis.trace import Floats

Model = Callable[[Floats, Floats, Floats], Floats]
"""The tension at these rates, turns and lengths."""
MAX_CELLS = 400_000
MIN_CELLS = 200
SIGNIFICANT = 5.0  # standard errors, by which neighbouring cells must go together
MIN_SCATTER = 0.002
WILD_DEVIATIONS = 8.0
MODEL_AREA = 16 / pi**2
"""The area under the correlation of the flight's own scatter, in lengths of its `scatter_m`."""


@dataclass(frozen=True)
class Scatter:
    share: float
    length_m: float


def estimate_scatter(windings: list[Readings], models: list[Model]) -> Scatter | None:
    """From the residuals' covariance between places on the line, to which a load cell's noise adds nothing.

    The length is chosen so that the mean tension over a long stretch varies as much in a flight as it did here. Returns
    None if the readings are too few or too far apart to show any.
    """
    lengths = [readings.length_m for readings in windings if readings.length_m is not None]
    if len(lengths) < len(windings) or sum(map(len, lengths)) < MIN_CELLS:
        return None
    steps_m = np.concatenate([np.abs(np.diff(each)) for each in lengths])
    if not steps_m.any():
        return None
    cell_m = max(np.percentile(steps_m[steps_m > 0], 95), max(np.ptp(each) for each in lengths) / MAX_CELLS)
    sums = np.zeros((2, MAX_CELLS + 2))
    for readings, model in zip(windings, models, strict=True):
        found = _lagged_sums(readings, model, cell_m)
        sums[:, : found.shape[1]] += found
    products, pairs = sums
    covariance = products / np.maximum(pairs, 1.0)
    if pairs[1] < MIN_CELLS or covariance[1] < SIGNIFICANT * covariance[0] / np.sqrt(pairs[1]):
        return None
    variance = min(covariance[0], covariance[1] ** 2 / max(covariance[2], 0.5 * covariance[1]))
    ended = (covariance[1:] <= 0) | (pairs[1:] < 0.05 * pairs[1])
    area_m = cell_m * (variance + 2 * covariance[1 : 1 + np.argmax(ended)].sum())
    if variance < MIN_SCATTER**2:
        return None
    return Scatter(min(1.0, float(np.sqrt(variance))), max(1e-3, float(area_m / variance / MODEL_AREA)))


def _lagged_sums(readings: Readings, model: Model, cell_m: float) -> Floats:
    """For each distance, in cells: the sum of the products of residuals that far apart, and how many there are."""
    assert readings.length_m is not None
    turns = np.zeros(len(readings.rate_m_s)) if readings.turns is None else readings.turns
    residuals = readings.tension_N / model(readings.rate_m_s, turns, readings.length_m) - 1
    residuals -= np.median(residuals)
    is_sound = np.abs(residuals) <= WILD_DEVIATIONS * 1.4826 * np.median(np.abs(residuals)) + 1e-9
    cell = ((readings.length_m - readings.length_m.min()) / cell_m).astype(int)[is_sound]
    sizes = np.bincount(cell)
    means = np.bincount(cell, residuals[is_sound]) / np.maximum(sizes, 1)
    means -= (sizes > 0) * means[sizes > 0].mean()
    both = [signal.correlate(each, each, method="fft")[len(each) - 1 :] for each in (means, 1.0 * (sizes > 0))]
    return np.array([both[0], both[1].round()])
