"""Estimating a reel's encoder noise, cogging and stiction from the log of `identify`."""

from math import ceil, sqrt, tau
from typing import Any

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from hil.control.axis.params import AxisParams
from hil.control.single_motor.excitation import CRAWLING, PUSHING, QUIET
from hil.operations.results.outcome import Estimate
from hil.telemetry.log import Log

SAMPLE_S = 1 / 8000  # the drive's control period is not known, so its noise is stated as if it were an ODrive's
STILL_SHARE = 0.6  # the last part of each rest, when the reel has settled
GRID = 1024  # points to a turn, which shows up to half as many cogs
MIN_COGS = 6  # fewer cannot be told from the encoder's runout
SIDEBANDS = 5  # runout spreads the cogs' ripple over this many neighbouring counts
MIN_GAIN = 0.4  # of the speed's filter; faster ripple is not judged
CLEAR = 4.0  # times the power of the noise around it, for a ripple to count
# of the motor, and of its angle's noise: the first motion that counts
SLIP_RAD = 0.002
SLIP_SIGMAS = 4.0


def _mean(values: Any) -> Estimate:
    values = np.asarray(values, dtype=float)
    return Estimate(float(values.mean()), float(values.std(ddof=1) / sqrt(len(values))))


def _stage_runs(log: Log, stage: int) -> list[Any]:
    """The rows of each unbroken stretch of this stage."""
    rows = np.flatnonzero(log["stage"] == stage)
    return [run for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(run) > 2]


def estimate_roughness(log: Log, params: AxisParams, smooth: dict[str, Estimate]) -> dict[str, Estimate]:
    """`smooth` is the fit of inertia, friction, load and delay. What the log cannot show is left out."""
    drive = params.keys.drive
    time_s = log["bench_time_s"]
    per_rev = drive.direction * tau / drive.gear_ratio
    gear = drive.gear_ratio
    angle = log["motor_rev"] * per_rev
    speed = log["motor_rev_s"] * per_rev
    filter_s = max(smooth["lag_s"].value, 0.0) * 2 / 3  # the share of the lag that is usually the speed's filter

    apart = ceil(3 * filter_s / params.period_s + 1e-9)
    rests = [rows[-int(STILL_SHARE * len(rows)) :] for rows in _stage_runs(log, QUIET)]
    speeds, angles = (np.array([_noise(values[rows], apart) for rows in rests]) for values in (speed, angle))
    # A tracking filter of bandwidth `b` turns white noise `n` into `n sqrt(1.25 b dt)` of angle, and `b / sqrt(5)`
    # times that of speed, so the two together give `n`.
    raw = np.sqrt(angles**3 / (1.25 * sqrt(5) * SAMPLE_S * np.maximum(speeds, angles / (filter_s + 0.1)) + 1e-300))
    noises = {"speed_noise_rad_s": speeds, "encoder_noise_deg": np.degrees(raw * gear)}
    # The median is taken, since in some rests the reel still rocks in a cog.
    found = {key: Estimate(float(np.median(values)), _mean(values).error) for key, values in noises.items()}

    load_Nm = smooth["load_Nm"].value - params.keys.reel.load_Nm + params.load_Nm
    torque = log["torque_cmd_Nm"] * drive.direction * gear + load_Nm
    slip_rad = max(SLIP_RAD / gear, SLIP_SIGMAS * float(angles.mean()))
    pushes = [_breakaway_Nm(time_s[r], angle[r], torque[r], slip_rad, smooth) for r in _stage_runs(log, PUSHING)]

    inertia = smooth["inertia_kg_m2"].value - params.keys.reel.inertia_kg_m2 + params.inertia_kg_m2
    crawls = [_ripples(time_s[r], gear * angle[r], gear * speed[r], filter_s) for r in _stage_runs(log, CRAWLING)]
    return {"stiction_Nm": _mean(pushes)} | _cogging([each for each in crawls if each], inertia / gear) | found


def _noise(values: Any, apart: int) -> float:
    """From second differences, so that a reel that still creeps or rocks does not count as noise."""
    apart = max(1, min(apart, len(values) // 4))
    bends = values[2 * apart :] - 2 * values[apart:-apart] + values[: -2 * apart]
    return sqrt(float(np.sum(bends**2)) / 6 / max(1, len(bends)))


def _ripples(time_s: Any, angle: Any, speed: Any, filter_s: float) -> tuple[Any, Any] | None:
    """Over one turn of the motor, for each count `n` of cogs: the square of `C / J`, and of what noise would give.

    Cogging `C sin(n a)` trades energy with the rotor, so `v^2 / 2` ripples by `C / (J n)` at any speed.
    """
    turned = np.maximum.accumulate(np.sign(angle[-1] - angle[0]) * (angle - angle[0]))
    if turned[-1] < tau:
        return None
    grid = (turned[-1] - tau) / 2 + np.arange(GRID) * tau / GRID
    energy = np.interp(grid, turned, speed**2 / 2)
    when_s = np.interp(grid, turned, time_s)
    energy -= np.polyval(np.polyfit(grid, energy, 3), grid)
    cogs = np.arange(GRID // 2 + 1)
    ripple_1_s = cogs * tau / (when_s[-1] - when_s[0])
    gain = np.sinc(np.minimum(ripple_1_s * np.diff(time_s).mean() / tau, 0.99)) ** 2  # of the interpolation
    gain /= 1 + (ripple_1_s * filter_s / 2) ** 2
    power = (2 * np.abs(np.fft.rfft(energy)) / GRID * cogs / gain) ** 2
    noise = SIDEBANDS * median_filter(power, 8 * SIDEBANDS + 1) / np.log(2)
    judged = (gain > MIN_GAIN) & (cogs >= MIN_COGS)
    return np.where(judged, power, np.nan), noise


def _cogging(crawls: list[tuple[Any, Any]], inertia: float) -> dict[str, Estimate]:
    if not crawls:
        return {}
    powers, noises = map(np.array, zip(*crawls, strict=True))
    bands = np.array([np.convolve(power, np.ones(SIDEBANDS), "same") for power in powers])
    # The encoder's counts beat with the samples, but at a count that changes with the speed. So two speeds must agree.
    if not (judged := np.flatnonzero(np.isfinite(bands).sum(axis=0) >= 4)).size:
        return {}
    clarity = np.nanpercentile(bands[:, judged] / (noises[:, judged] + 1e-300), 25, axis=0)
    best = judged[np.argmax(clarity)]
    seen = np.isfinite(bands[:, best])
    floor_Nm = inertia * sqrt(float(np.median(noises[seen, best])))
    if clarity.max() < CLEAR:
        return {"cogging_Nm": Estimate(0.0, floor_Nm)}
    near = np.arange(best - SIDEBANDS // 2, best + SIDEBANDS // 2 + 1)
    count = _mean(powers[seen][:, near] @ near / bands[seen, best])
    size = _mean(inertia * np.sqrt(np.maximum(bands[seen, best] - noises[seen, best], 0.0)))
    return {"cogging_Nm": size, "cogging_per_rev": count}


def _breakaway_Nm(time_s: Any, angle: Any, torque: Any, slip_rad: float, smooth: dict[str, Estimate]) -> float:
    """The torque at the reel's first slip, found by going back from where that shows along the reel's equation.

    The cog that it rests in adds to one push and takes from another, so the mean of many is the stiction.
    """
    way = np.sign(torque[-1] - torque[0])
    moved = uniform_filter1d(way * angle, 3, mode="nearest")
    pushing = way * torque
    moved -= np.median(moved[:20])
    end = int(np.argmax(moved > slip_rad)) or len(moved) - 1
    inertia = smooth["inertia_kg_m2"].value
    friction_Nm = max(smooth["friction_Nm"].value, 0.0)
    rising_Nm_s = (pushing[-1] - pushing[0]) / (time_s[-1] - time_s[0])
    # Once free at a torque `T`, it turns by `(T - friction) t^2 / 2 J + rising t^3 / 6 J`.
    left_s = np.maximum(time_s[end] - time_s - smooth["delay_s"].value, 0.0)
    would = (np.maximum(pushing - friction_Nm, 0) * left_s**2 / 2 + rising_Nm_s * left_s**3 / 6) / inertia
    return float(pushing[np.flatnonzero(would >= moved[end]).max(initial=0)])
