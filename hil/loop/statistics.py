"""Measuring how well the loop keeps time."""

from dataclasses import dataclass
from typing import TypedDict

from hil.loop.histogram import EDGES_US, Histogram, Percentiles


class Histograms(TypedDict):
    """The counts of ticks by duration and by lateness, in the bins between `edges_us`."""

    edges_us: list[int]
    tick_us: list[int]
    late_us: list[int]


@dataclass(frozen=True)
class LoopStatistics:
    """The timing of a whole run. The fields have the names and the order that they have in its summary."""

    ticks: int
    overruns: int
    """The number of ticks that ended after the next one was due."""
    bench_time_s: float
    realtime_factor: float
    """The bench's time over the wall time that it took."""
    tick_us: Percentiles
    """How long the ticks' work took."""
    late_us: Percentiles
    """How long after their deadlines the ticks began."""
    histograms: Histograms


class TickTimer:
    """Gathers how long each tick took and how late it began, and counts the overruns."""

    def __init__(self, period_s: float, real_time: bool) -> None:
        self.logged_tick_us = 0.0
        """The last tick's duration, for the next row. It stays 0 in lockstep, so that the samples repeat exactly."""
        self._period_us = 1e6 * period_s
        self._real_time = real_time
        self._tick_us = Histogram()
        self._late_us = Histogram()
        self._overruns = 0

    def add(self, tick_us: float, late_us: float) -> None:
        self._tick_us.add(tick_us)
        self._late_us.add(late_us)
        if self._real_time:
            self.logged_tick_us = tick_us
        if late_us + self.logged_tick_us >= self._period_us:
            self._overruns += 1

    def statistics(self, ticks: int, bench_time_s: float, wall_time_s: float) -> LoopStatistics:
        """Return the statistics of a run that had this many ticks, and lasted this long by each clock."""
        return LoopStatistics(
            ticks=ticks,
            overruns=self._overruns,
            bench_time_s=bench_time_s,
            realtime_factor=bench_time_s / wall_time_s if wall_time_s else 0.0,
            tick_us=self._tick_us.percentiles(),
            late_us=self._late_us.percentiles(),
            histograms={"edges_us": EDGES_US, "tick_us": self._tick_us.coarse(), "late_us": self._late_us.coarse()},
        )
