"""Fitting a span's stiffness and its load cell's lag to the log of `identify`."""

from math import exp, sqrt
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from hil.control.puller.excitation import PULLING
from hil.errors import Refused
from hil.operations.results.outcome import Estimate
from hil.telemetry.log import Log

BLOCKS = 6
GRID_S = 0.0005
EXPLAINED = 0.95  # the share of the readings' variance, less their noise, that the fit must explain
MIN_STROKE_M = 0.001  # less stretch than this is lost in the motors' own give


def estimate_span(log: Log) -> dict[str, Estimate]:
    """Each reading is taken as `k x + c`, with `x` the encoders' stretch behind a first-order lag and a delay.

    The lag that is given is the sum of those two. Standard errors are by the jackknife over blocks of time.
    """
    fresh = (np.diff(log["cell_readings"], prepend=0) > 0) & (log["stage"] == PULLING)
    read_s = log["time_s"][fresh]
    reading_N = log["measured_tension_N"][fresh]
    if len(read_s) < 2 * BLOCKS:
        raise Refused(
            "the line never came taut for long enough to measure. See that it has not parted, and that it runs over "
            "the load cell. Check the cell's scale and zero."
        )
    grid_s = np.arange(log["time_s"][0], log["time_s"][-1], GRID_S)
    stretch_m = np.interp(grid_s, log["time_s"], log["stretch_m"])

    def solve(lags_s: Any, rows: Any) -> tuple[float, Any]:
        kept = exp(-GRID_S / (lags_s[0] + 1e-9))
        lagged_m = np.interp(read_s[rows] - lags_s[1], grid_s, lfilter([1 - kept], [1, -kept], stretch_m))
        line = np.polyfit(lagged_m, reading_N[rows], 1)
        return float(line[0]), np.polyval(line, lagged_m) - reading_N[rows]

    def fit(rows: Any) -> tuple[float, float, float, float]:
        def residuals(lags_s: Any) -> Any:
            return solve(lags_s, rows)[1]

        lags_s = least_squares(residuals, [0.01, 0.005], bounds=([0, -0.005], 1), x_scale=0.01).x
        stiffness_N_m, residuals_N = solve(lags_s, rows)
        return (
            stiffness_N_m,
            float(lags_s.sum()),
            float(np.sqrt(np.mean(np.diff(residuals_N) ** 2) / 2)),
            residuals_N.var(),
        )

    every = np.arange(len(read_s))
    values = fit(every)
    noise_N2 = values[2] ** 2
    signal_N2 = reading_N.var() - noise_N2
    if not (values[0] > 0 and signal_N2 > noise_N2 and values[3] - noise_N2 < (1 - EXPLAINED) * signal_N2):
        raise Refused(_why_no_fit(float(np.ptp(log["stretch_m"][fresh])), signal_N2, noise_N2))
    partial = np.array([fit(np.setdiff1d(every, block)) for block in np.array_split(every, BLOCKS)])
    errors = sqrt(BLOCKS - 1) * partial.std(axis=0)
    names = ("stiffness_N_m", "lag_s", "noise_N")
    found = {name: Estimate(value, float(error)) for name, value, error in zip(names, values, errors, strict=False)}
    rate_hz = np.ptp(log["cell_readings"][fresh]) / np.ptp(read_s)
    return found | {"rate_hz": Estimate(float(rate_hz), float(rate_hz / len(read_s)))}


def _why_no_fit(stroke_m: float, signal_N2: float, noise_N2: float) -> str:
    if signal_N2 <= noise_N2:
        return (
            f"the pulls changed the load cell's reading by less than its noise of {sqrt(noise_N2):.2g} N. The line has "
            "parted, or no longer runs over the load cell; or the deployer holds too little for this cell. Lock a "
            "passive deployer, see that the span has its spring, and run `tether-hil tare` with the line slack."
        )
    if stroke_m < MIN_STROKE_M:
        return (
            f"the span stretched by only {1000 * stroke_m:.2g} mm, which is too little to measure its stiffness. See "
            "that the spring is in the line and free to move, and that the line has not parted."
        )
    return (
        "the load cell's readings do not follow the line's stretch. Check that the deployer stands still, that the "
        "line is tied to both spools and has not parted, that it runs over the load cell, that the spring is free to "
        "move, and that each encoder counts. Run `tether-hil tare` if the cell's zero is off."
    )
