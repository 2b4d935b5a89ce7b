"""The band within which a case's flights lay, gathered one flight at a time."""

import warnings
from collections.abc import Iterable
from math import ceil

import numpy as np
from matplotlib.axes import Axes

from hil.analysis.style import colour, legend, plain
from hil.campaigns.tally import FinishedRuns
from hil.campaigns.worker import CURVE_POINTS

CURVES = ("Length (m)", "Pitch from the vertical (deg)", "Tension (N)")
"""The columns of a run's curves, after the time."""
PEAKS = dict(zip(CURVES, ("peak_length_m", "peak_pitch_deg", "peak_tension_N"), strict=True))
"""A curve has too few points to show a brief peak, so the greatest of all comes from the summaries."""
MEDIAN_RUNS = 1024


class Envelope:
    """Its edges are those of all the flights. Its median is that of at most `MEDIAN_RUNS`, taken evenly from them."""

    def __init__(self, finished: FinishedRuns) -> None:
        flown = {row["run"]: row["last_s"] for _, row in finished if "last_s" in row}
        self._sampled = set(list(flown)[:: ceil(len(flown) / MEDIAN_RUNS) or 1])
        self.time_s = np.linspace(0, max(flown.values(), default=0.0), CURVE_POINTS + 1)
        self.low = np.full((len(CURVES), len(self.time_s)), np.nan)
        self.high = self.low.copy()
        self.sample: list[np.ndarray] = []
        self._peaks = {label: _greatest(finished, key) for label, key in PEAKS.items()}
        self._least_tension_N = -_greatest(finished, "min_tension_N", -1)

    def add(self, run: int, curves: list[list[float]]) -> None:
        time_s, *columns = np.array(curves, dtype=float).T
        values = np.array([np.interp(self.time_s, time_s, column, right=np.nan) for column in columns])
        self.low = np.fmin(self.low, values)
        self.high = np.fmax(self.high, values)
        if run in self._sampled:
            self.sample.append(values)

    def extremes(self, label: str) -> list[float]:
        """Return what no flight went beyond at any moment, as far as the summaries tell."""
        peak = self._peaks[label]
        others = {CURVES[1]: [-peak], CURVES[2]: [self._least_tension_N]}
        return [value for value in (peak, *others.get(label, [])) if np.isfinite(value)]


def _greatest(finished: FinishedRuns, key: str, sign: int = 1) -> float:
    values = (row["summary"].get(key) for _, row in finished)
    return max((sign * value for value in values if isinstance(value, int | float)), default=np.nan)


def gather(cases: dict[str, FinishedRuns], curves: Iterable[tuple[int, list[list[float]]]]) -> dict[str, Envelope]:
    envelopes = {name: Envelope(part) for name, part in cases.items()}
    of_run = {row["run"]: envelopes[name] for name, part in cases.items() for _, row in part}
    for run, rows in curves:
        if run in of_run:
            of_run[run].add(run, rows)
    return envelopes


def draw(envelopes: dict[str, Envelope], label: str, axes: Axes) -> None:
    """Draw each case's median curve, in a band from its lowest run to its highest, within its extremes."""
    column = CURVES.index(label)
    for index, (name, each) in enumerate(envelopes.items()):
        if each.sample:
            with warnings.catch_warnings(action="ignore"):  # that no flight of the sample lasted as long as the longest
                middle = np.nanmedian([values[column] for values in each.sample], axis=0)
            axes.fill_between(each.time_s, each.low[column], each.high[column], color=colour(index), alpha=0.2, lw=0)
            axes.plot(each.time_s, middle, color=colour(index), label=plain(name))
            for extreme in each.extremes(label):
                axes.axhline(extreme, color=colour(index), linestyle=":", linewidth=0.9)
    axes.set(xlabel="Orbital time (s)", ylabel=label)
    legend(axes)
