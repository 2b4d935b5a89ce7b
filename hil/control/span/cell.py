"""A load cell as the loop and the host see it."""

from collections.abc import Sequence
from typing import Any, Final

from hil.config.span_rig import SpanRigKeys
from hil.control.span.params import SpanParams, TensionTuning
from hil.sensors.base import LoadCell

STALE_PERIODS: Final = 3  # of the cell, after which its last reading is too old to steer or correct by


class Cell:
    """Turns a reader's values into newtons. To the loop it is a `Device`. In a replay it has no reader."""

    input_columns = ("measured_tension_N", "cell_readings")
    output_columns = ()

    def __init__(self, keys: SpanRigKeys, reader: LoadCell | None) -> None:
        self._reader = reader
        self._keys = keys.load_cell
        self.max_N = keys.span.max_tension_N
        """The span's limit on tension."""
        self._requests_per_tick = keys.load_cell.rate_hz / keys.rate_hz
        self._requests_due = 0.0
        self._values_taken = 0
        self._awaits_confirmation = False
        self.tension_N = 0.0
        self.readings = 0

    @property
    def unit_N(self) -> float:
        return self._keys.sign * (self._keys.scale or (self._reader and self._reader.unit_N) or 1.0)

    def take(self, packets: list[Any]) -> None:
        reader = self._reader
        assert reader
        reader.take(packets)
        if reader.readings == self._values_taken:
            return
        tension_N = self.unit_N * (reader.value - self._keys.offset)
        # A step across the whole range needs a second reading, because a line of text has no checksum.
        jumped = self._values_taken != 0 and abs(tension_N - self.tension_N) > self.max_N
        self._awaits_confirmation = jumped and not self._awaits_confirmation
        self._values_taken = reader.readings
        if not self._awaits_confirmation:
            self.tension_N = tension_N
            self.readings += 1

    def replay(self, inputs: Sequence[Any]) -> None:
        """Take a tick's `inputs` from a log, in place of packets."""
        self.tension_N, self.readings = inputs

    def packets(self, state: int, tick: int) -> list[Any]:
        self._requests_due += self._requests_per_tick
        if self._requests_due < 1.0 or not self._reader:
            return []
        self._requests_due %= 1.0
        return self._reader.request()

    def inputs(self) -> tuple[float, ...]:
        return self.tension_N, self.readings

    def outputs(self) -> tuple[float, ...]:
        return ()


class CellSignal:
    """What the host makes of the cell in each tick: its tension, and how new that is."""

    def __init__(self, cell: Cell, params: SpanParams, tuning: TensionTuning) -> None:
        self._cell = cell
        self._slack_N = tuning.slack_N
        self._stale_s = STALE_PERIODS * tuning.cell.period_s + params.puller.period_s
        self._readings = 0
        self.fresh = False
        """Whether a reading came in this tick."""
        self.silent_s = 0.0
        self.reading_N = 0.0
        self.tension_N = 0.0
        """The reading, or zero if that is no more than noise."""
        self.peak_N = 0.0
        self.trusted = True

    @property
    def usable(self) -> bool:
        return self.trusted and self.silent_s <= self._stale_s

    def distrust(self) -> None:
        """Stop steering by the cell, since it has fallen silent or frozen."""
        self.trusted = False

    def update(self, clamped_dt_s: float) -> None:
        """`clamped_dt_s` is the tick's time without any stall of the host, which is no silence of the cell."""
        cell = self._cell
        self.fresh = cell.readings != self._readings
        self._readings = cell.readings
        self.silent_s = 0.0 if self.fresh else self.silent_s + clamped_dt_s
        self.reading_N = cell.tension_N
        self.tension_N = cell.tension_N if cell.tension_N > self._slack_N else 0.0
        if self.reading_N > self.peak_N:
            self.peak_N = self.reading_N
