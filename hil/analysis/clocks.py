"""How a log's two times go together, the flight's and the bench's, and where rows are missing."""

from math import inf
from typing import NamedTuple

import numpy as np

from hil.control.states import RUNNING
from hil.telemetry.cells import Columns


class Hole(NamedTuple):
    """Its ends are the flight's times of the rows on either side. `bench_s` is the bench's time of the first."""

    start_s: float
    end_s: float
    bench_s: float


class Clocks:
    def __init__(self) -> None:
        self.holes: list[Hole] = []
        self.flying = np.empty(0, bool)
        """Which rows of the last batch belong to the flight."""
        self._last = (-1.0, 0.0, 0.0)
        self._waited_s = inf  # the bench's time of the last row before the flight's time moved
        self._ends: list[tuple[float, float]] = []  # both times, of the flight's first row and of its last

    def take(self, batch: Columns, is_thinned: bool) -> None:
        rows = np.column_stack([batch["seq"], batch["time_s"], batch.get("bench_time_s", batch["time_s"])])
        seq, time_s, bench_s = np.vstack([self._last, rows]).T
        self._last = tuple(rows[-1])
        if not is_thinned:
            gaps = np.flatnonzero(np.diff(seq) > 1)
            self.holes += [Hole(time_s[row], time_s[row + 1], bench_s[row]) for row in gaps]
        # The flight's last tick already has the next state.
        self.flying = (batch.get("state", RUNNING) == RUNNING) | (np.diff(time_s) > 0)
        if len(moving := rows[np.diff(time_s) > 0]):
            self._waited_s = min(self._waited_s, bench_s[np.argmax(np.diff(time_s) > 0)])
            ends = [(row[2], row[1]) for row in moving[[0, -1]]]
            self._ends = [(self._ends or ends)[0], ends[-1]]

    def flight_s(self, bench_s: object) -> float | None:
        """Return the flight's time at a time on the bench, or None if the flight had not begun."""
        if not (self._ends and isinstance(bench_s, int | float)) or bench_s < self._waited_s:
            return None
        ends_bench_s, ends_flight_s = np.array(self._ends).T
        return float(np.interp(bench_s, ends_bench_s, ends_flight_s, left=0.0))
