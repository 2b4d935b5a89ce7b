"""From a logger's rows to steady points: leaving out wild readings, calming a noisy rate, and grouping the rest."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import ndimage

from hil.analysis.trace import Floats

Columns = dict[str, Floats]
SETTINGS = ("rate_m_s", "brake_turns")
MAX_READINGS = 100_000  # a longer table is first averaged down to about this many
STRETCHES = 60  # a table is cut into this many, and each of those by its rates and its turns
RATE_BINS = 20
TURNS_BINS = 40
PASSING_SHARE = 0.25  # of the usual point's readings: a point with fewer is only a ramp passing through
NEIGHBOURS = 31
WILD_DEVIATIONS = 8.0
WILD_TIMES = 20.0  # its neighbours' median: a lower peak may be the line's own, as it sticks and slips
ORDER_ROWS = 20
ORDER_SHARE = 0.25  # of a column's variance, which the means of those rows keep; shuffled rows keep a twentieth
CALM_SHARE = 0.005  # of the top speed: the noise that may be left in a rate
MIN_WINDOWS = 200
STEP_SHARE = 0.04  # of the top speed or the most turns: a setting that stays within this is held
STEP_WINDOWS = 500  # a change that takes longer than one of this many parts of a table is a ramp, and no step
SETTLING_SHARE = 0.5  # of the rows for which a setting is held


def follows_on(columns: Columns) -> bool:
    """Whether each row is the reading that came after the one above it, so that neighbours may be averaged."""
    settings = [columns[key] for key in SETTINGS if key in columns]
    return all(
        _means(each, ORDER_ROWS).var() >= ORDER_SHARE * each.var() - 1e-12 or each.std() < 0.1 * each.mean()
        for each in settings
    )


def is_wild(tension_N: Floats) -> Any:
    """Whether each is a logger's dropout, which is zero, or its error code, which is far from any tension near it."""
    usual_N = ndimage.median_filter(tension_N, NEIGHBOURS, mode="mirror")
    off_N = np.abs(tension_N - usual_N)
    deviation_N = 1.4826 * ndimage.median_filter(off_N, 4 * NEIGHBOURS + 1, mode="mirror")
    is_code = (tension_N == 0) | (tension_N < -np.abs(usual_N)) | (tension_N > WILD_TIMES * np.abs(usual_N))
    return is_code & (off_N > WILD_DEVIATIONS * deviation_N)


def averaged_down(columns: Columns) -> Columns:
    size = len(columns["rate_m_s"]) // MAX_READINGS
    return {key: _means(each, size) for key, each in columns.items()} if size > 1 else columns


def calmed(columns: Columns) -> Columns:
    """Average a noisy or a coarsely counted rate, which would otherwise hide the drag.

    Rows whose average reaches across a change of speed are left out.
    """
    rate_m_s = columns["rate_m_s"]
    bends = np.abs(np.diff(rate_m_s, 2))
    noise_m_s = np.sqrt(np.mean(bends[bends <= np.percentile(bends, 99)] ** 2) / 6)
    calm_m_s = CALM_SHARE * np.percentile(ndimage.uniform_filter1d(rate_m_s, ORDER_ROWS), 99)
    reach = int(min((noise_m_s / calm_m_s) ** 2, len(rate_m_s) / MIN_WINDOWS) / 2) if calm_m_s > 0 else 0
    if not reach:
        return columns
    means_m_s = ndimage.uniform_filter1d(rate_m_s, 2 * reach + 1)
    padded_m_s = np.pad(means_m_s, reach, mode="edge")
    changes_m_s = np.abs(padded_m_s[2 * reach :] - padded_m_s[: -2 * reach])
    is_steady = changes_m_s <= max(6 * np.median(changes_m_s), 4 * calm_m_s)
    return chosen(columns | {"rate_m_s": means_m_s}, is_steady)


def settled(columns: Columns) -> tuple[Columns, float]:
    """Leave out the first part of each step, in which a load cell may still lag.

    Returns also the share of the rows in which the settings were held.
    """
    settings = [columns[key] / (np.percentile(columns[key], 99) or 1.0) for key in SETTINGS if key in columns]
    count = len(settings[0])
    reach = 1 + count // STEP_WINDOWS
    is_step = np.any([np.abs(each[reach:] - each[:-reach]) > STEP_SHARE for each in settings], axis=0)
    starts = [0, *(reach + np.flatnonzero(is_step[1:] & ~is_step[:-1]) + 1), count]
    is_kept = np.ones(count, dtype=bool)
    held = 0
    for start, end in pairwise(starts):
        middle = start + int(SETTLING_SHARE * (end - start))
        if end > middle and all(np.ptp(np.percentile(each[middle:end], [10, 90])) < STEP_SHARE for each in settings):
            is_kept[start:middle] = not start
            held += end - start
    return chosen(columns, is_kept), held / count


def steady_points(columns: Columns, in_order: bool) -> Any:
    """Number the readings by their point, or with -1 if they belong to none."""
    count = len(columns["rate_m_s"])
    cell = np.arange(count) * (STRETCHES if in_order else 4) // count
    for key, bins in (("rate_m_s", RATE_BINS), ("brake_turns", TURNS_BINS)):
        if key in columns and (top := np.percentile(columns[key], 99)) > 0:
            cell = cell * (2 * bins) + np.clip(np.round(bins * columns[key] / top), 0, 2 * bins - 1).astype(int)
    _, point, sizes = np.unique(cell, return_inverse=True, return_counts=True)
    is_steady = sizes[point] >= PASSING_SHARE * np.median(sizes[point])
    return np.where(is_steady, point, -1)


def chosen(columns: Columns, which: Any) -> Columns:
    return {key: each[which] for key, each in columns.items()}


def _means(values: Floats, size: int) -> Floats:
    found: Floats = values[: len(values) - len(values) % size].reshape(-1, size).mean(axis=1)
    return found
