"""Fitting the reel's equation of motion to a log."""

from math import tau
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.optimize import minimize_scalar

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.errors import Refused
from hil.operations.results.outcome import Estimate
from hil.telemetry.log import Log

WINDOW_S = 0.04
MOVING_RAD_S = 1.0  # friction near a standstill follows no simple law, so windows that come near it are left out
BLOCKS = 8
Floats = NDArray[Any]


def estimate_reel(log: Log, params: AxisParams, tuning: Tuning) -> dict[str, Estimate]:
    """Least squares on `J dv = (torque(t - delay) + load - viscous v - friction sign(v)) dt` over short windows.

    Integrating avoids differentiating a noisy speed. For a given delay the rest is linear. Standard errors are
    by the jackknife over blocks of time, since neighbouring windows share their noise.
    """
    keys = params.keys
    sign = keys.drive.direction
    gear = keys.drive.gear_ratio
    period_s = 1 / keys.rate_hz
    ticks_s = log["bench_time_s"]
    impulse = np.concatenate([[0.0], np.cumsum(sign * gear * log["torque_cmd_Nm"][:-1] * np.diff(ticks_s))])
    fresh = np.diff(log["positions"], prepend=-1) > 0
    time_s = np.arange(ticks_s[0] + 0.2, ticks_s[-1], period_s)
    speed = np.interp(time_s, ticks_s[fresh], log["motor_rev_s"][fresh] * sign * tau / gear)
    width = max(4, round(WINDOW_S / period_s))

    def change(values: Floats) -> Floats:
        """How much the smoothed values rise over the window around each sample."""
        smooth = uniform_filter1d(values, width, mode="nearest")
        return np.asarray(np.roll(smooth, -width // 2) - np.roll(smooth, width + -width // 2))

    # Around a stall of the host or a gap in the readings, nobody knows what torque acted when.
    gaps = np.diff(ticks_s[fresh], prepend=ticks_s[0]) > 3.5 * period_s
    sound = (np.abs(speed) > MOVING_RAD_S) & (np.interp(time_s, ticks_s[fresh], gaps) == 0)
    usable = np.flatnonzero(minimum_filter1d(sound, 2 * width + 3, mode="constant"))
    if len(usable) < 20 * width:
        raise Refused("the reel hardly moved, so nothing can be fitted. Check limits.torque_Nm and reel.inertia_kg_m2.")
    gained = change(speed)
    others = [-change(cumulative_trapezoid(values, time_s, initial=0)) for values in (speed, np.sign(speed))]
    others.append(change(time_s))
    # An encoder's runout ripples the speed once a turn. The servo answers that, which would pass for a longer delay.
    turn = np.interp(time_s, ticks_s[fresh], log["motor_rev"][fresh] * tau)
    others += [change(speed**power * wave(turn)) for power in (1, 2) for wave in (np.sin, np.cos)]

    def solve(rows: Floats, delay_s: float) -> tuple[Floats, float]:
        terms = np.column_stack([change(np.interp(time_s - delay_s, ticks_s, impulse)), *others])[rows]
        solution = np.linalg.lstsq(terms, gained[rows], rcond=None)[0]
        return solution, float(np.sum((terms @ solution - gained[rows]) ** 2))

    def fit(rows: Floats) -> Floats:
        bounds = (0.0, tuning.round_trip_s + 0.05)
        delay_s = minimize_scalar(lambda d: solve(rows, d)[1], bounds=bounds, options={"xatol": 1e-7}).x
        per_inertia, *rest = solve(rows, delay_s)[0][:4]
        return np.array([1 / per_inertia, *(term / per_inertia for term in rest), delay_s + period_s / 2])

    values = fit(usable)
    partial = np.array([fit(np.setdiff1d(usable, block)) for block in np.array_split(usable, BLOCKS)])
    errors = np.sqrt(BLOCKS - 1) * partial.std(axis=0)
    if not values[0] > 3 * errors[0]:
        raise Refused(
            "the motion does not fit a reel's equation. Check that the reel turns freely and the line is clear."
        )

    # The rig file lists a hanging weight apart, so its share is taken out.
    model = params.model
    radius_m = float(np.mean(log["reel_radius_m"]))
    values[0] -= model.inertia_kg_m2(radius_m) - keys.reel.inertia_kg_m2
    values[3] -= model.load_Nm(radius_m) - keys.reel.load_Nm
    names = ("inertia_kg_m2", "viscous_Nm_s", "friction_Nm", "load_Nm", "delay_s")
    found = {
        name: Estimate(float(value), float(error)) for name, value, error in zip(names, values, errors, strict=True)
    }
    found["lag_s"] = Estimate(float(values[4]) - tuning.round_trip_s - period_s / 2, float(errors[4]))
    return found
