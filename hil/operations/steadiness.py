"""Telling the noise of a load cell at rest from a load that still moves, even if the cell averages its readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import NDArray

MAX_LAG = 32  # readings. The upper half of the lags is as long as HX711_ADC's average of 16, or longer.
MIN_LAG = 4  # a listen that is too short for this lag is taken for one of independent readings
KEPT_SHARE = 0.75  # of the differences: the largest are left out, so that a change of load is not taken for noise
KEPT_MEAN = 0.5146  # the mean size of that share of a normal distribution, in standard deviations
# An average's variogram grows as the lag does, and a swing's as its square. The growth is counted from MIN_LAG, since
# a converter's own filter makes nearer readings alike.
MAX_GROWTH = 2.2
MIN_PLATEAU_SHARE = 0.2  # beyond an average's length its variogram is level, while a swing's falls back to nothing
MIN_AVERAGED = 2.0  # chance alone makes independent readings seem averaged by less than this
DRIFT_SIGMAS = 6  # of the noise in the difference between the means of a listen's halves
SPREAD_NOISES = 2  # readings that spread by more than this many times their noise follow a load that moves


@dataclass(frozen=True)
class Scatter:
    """How a cell's values differ among themselves, in the cell's own unit."""

    noise: float
    """The rms noise of one value, judged so that a load which moves adds little to it."""
    averaged: float
    """How many values in a row share their noise. It is 1 if they are independent."""
    last_digit: float
    """The step of a cell that rounds so coarsely that it mostly repeats itself. For any other it is zero."""
    spread: float
    """The standard deviation of the values."""

    @property
    def noise_at_rest(self) -> float:
        """The best measure of the noise, once the load is known to be steady."""
        return self.spread if self.averaged > 1 or self.last_digit else self.noise

    @property
    def max_spread(self) -> float:
        """The most that the values of a steady load spread."""
        return SPREAD_NOISES * self.noise + self.last_digit

    def max_drift(self, readings: float) -> float:
        """Return the most that noise puts between the halves of a listen of this many readings."""
        return DRIFT_SIGMAS * 2 * self.noise * sqrt(min(1.0, self.averaged / readings)) + self.last_digit


def drift(values: Sequence[float]) -> float:
    """Return the change in the mean from the first half of the values to the second."""
    series = np.array(values) - values[0]  # so that a large offset leaves no rounding error
    half = len(series) // 2
    return float(series[half:].mean() - series[:half].mean())


def measure_scatter(values: Sequence[float]) -> Scatter:
    """Judge values that came at a steady rate, with the wild ones taken out."""
    series = np.array(values) - values[0]
    steps = np.diff(series)
    changes = np.abs(steps[steps != 0])
    is_coarse = 2 < len(changes) < len(steps) / 2
    averaged = _averaged_readings(series)
    step_variance = _variogram(series, 1) if averaged > 1 else float(np.mean(steps**2))
    return Scatter(
        noise=sqrt(averaged * step_variance / 2),
        averaged=averaged,
        last_digit=float(changes.min()) if is_coarse else 0.0,
        spread=float(series.std()),
    )


def _averaged_readings(series: NDArray[np.float64]) -> float:
    """Return the length of the moving average that these values seem to have been through.

    In an average of `n`, values that are `k` apart differ with `min(k, n)` times the variance of neighbours.
    """
    max_lag = min(MAX_LAG, len(series) // 3)
    if max_lag < MIN_LAG or not (step_variance := _variogram(series, 1)):
        return 1.0
    lags = np.arange(1, max_lag + 1)
    ratios = np.array([_variogram(series, lag) for lag in range(1, max_lag + 1)]) / step_variance
    plateau = ratios[max_lag // 2 - 1 :]
    averaged = float(np.median(plateau))
    slopes = (ratios / lags)[MIN_LAG - 1 :]
    swings = slopes.max() > MAX_GROWTH * slopes[0] or plateau.min() < MIN_PLATEAU_SHARE * averaged
    return 1.0 if swings or averaged < MIN_AVERAGED else min(averaged, max_lag)


def _variogram(series: NDArray[np.float64], lag: int) -> float:
    """Return the variance of the differences at this lag. A steady ramp and a few large differences add nothing."""
    differences = series[lag:] - series[:-lag]
    sizes = np.sort(np.abs(differences - np.median(differences)))
    return float(sizes[: int(KEPT_SHARE * len(sizes))].mean() / KEPT_MEAN) ** 2
