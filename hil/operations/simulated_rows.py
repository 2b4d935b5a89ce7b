"""A simulation's evenly spaced rows, and the peaks of its tension that they miss."""

from bisect import bisect_left

from hil.operations.session.recording import Record
from hil.telemetry.schema import MISSED_PEAK_SHARE
from tethercore.sim.flight import COLUMNS, Flight

FLUSH_ROWS = 100
TENSION = COLUMNS.index("tension_N")


class Rows:
    """Numbers a flight's rows as it records them. The first wait until the flight has a tension that counts."""

    def __init__(self, record: Record, flight: Flight) -> None:
        self.record = record
        self._metrics = flight.metrics
        self._waiting: list[tuple[float, ...]] = []
        self._times_s: list[float] = []
        self._tensions_N: list[float] = []
        self.count = 0

    def add(self, values: tuple[float, ...]) -> bool:
        """Return False if recording has failed."""
        self._waiting.append(values)
        self.count += 1
        if self._metrics.first_tension_N is not None:
            self.record_waiting()
        return not (self.count % FLUSH_ROWS == 0 and self.record.flush())

    def record_waiting(self) -> None:
        metrics = self._metrics
        for values in self._waiting:
            if values[0] < metrics.uncounted_s and metrics.first_tension_N is not None:
                values = (*values[:TENSION], metrics.first_tension_N, *values[TENSION + 1 :])
            self.record.sample((len(self._times_s), *values))
            self._times_s.append(values[0])
            self._tensions_N.append(values[TENSION])
        self._waiting.clear()

    def missed_peaks(self, peak_N: float | None) -> list[tuple[float, float]]:
        """Return the time and the tension of each. `peak_N` is the flight's, which is None if it means nothing."""
        if not (self._metrics.crests and peak_N and self.count):
            return []
        missed = []
        for time_s, crest_N in self._metrics.crests.points:
            row = min(bisect_left(self._times_s, time_s), self.count - 1)
            tension_N = min(crest_N, peak_N)  # which is less for a line that has parted
            if tension_N - max(self._tensions_N[max(0, row - 1) : row + 1]) > MISSED_PEAK_SHARE * peak_N:
                missed.append((time_s, tension_N))
        return missed
