"""Evenly spaced rows of a flight whose steps are uneven."""

from typing import Final

from tethercore.sim.flight import COLUMNS

LENGTH: Final = COLUMNS.index("length_m")
RATE: Final = COLUMNS.index("rate_m_s")
PITCH: Final = COLUMNS.index("pitch_rad")
PITCH_RATE: Final = COLUMNS.index("pitch_rate_rad_s")
ROLL: Final = COLUMNS.index("roll_rad")
ROLL_RATE: Final = COLUMNS.index("roll_rate_rad_s")


class Track:
    """It is given the flight's values after each step, and keeps a row for each `spacing_s`.

    Within a step, the length and the angles follow the cubic that has their rates at both ends. The phase stays as
    it was, and the other columns change evenly.
    """

    def __init__(self, columns: tuple[str, ...], first: tuple[float, ...], spacing_s: float) -> None:
        self._phase = columns.index("phase") if "phase" in columns else 0
        self._spacing_s = spacing_s
        self._before = first
        self._after = first
        self._rows = [first]

    def add(self, values: tuple[float, ...]) -> None:
        self._before = self._after
        self._after = values
        while (time_s := len(self._rows) * self._spacing_s) < values[0] - 1e-6 * self._spacing_s:
            self._rows.append(self._row(time_s))

    def rows(self) -> list[tuple[float, ...]]:
        """All so far, of which the last is where the flight now is."""
        return self._rows if self._after is self._rows[-1] else [*self._rows, self._after]

    def cubic(self, time_s: float, column: int, rate_column: int) -> float:
        """The length or an angle at a time within the last step."""
        span_s = self._after[0] - self._before[0]
        share = (time_s - self._before[0]) / span_s
        first: float = self._before[column]
        change: float = self._after[column] - first
        early: float = span_s * self._before[rate_column] - change
        late: float = change - span_s * self._after[rate_column]
        return first + share * (change + (1.0 - share) * ((1.0 - share) * early + share * late))

    def _row(self, time_s: float) -> tuple[float, ...]:
        before = self._before
        after = self._after
        share = max(0.0, (time_s - before[0]) / (after[0] - before[0]))
        row = [before[column] + share * (after[column] - before[column]) for column in range(len(before))]
        if self._phase:
            row[self._phase] = before[self._phase]
        row[0] = time_s
        row[LENGTH] = self.cubic(time_s, LENGTH, RATE)
        row[PITCH] = self.cubic(time_s, PITCH, PITCH_RATE)
        row[ROLL] = self.cubic(time_s, ROLL, ROLL_RATE)
        return tuple(row)
