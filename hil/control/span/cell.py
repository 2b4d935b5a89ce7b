"""A load cell as the loop and the host see it."""

from typing import Any

from mypy_extensions import mypyc_attr

from hil.config.span_rig import SpanRigKeys
from hil.sensors.base import LoadCell


@mypyc_attr(allow_interpreted_subclasses=True)
class Cell:
    """To the loop it is a `Device`. A replay has no reader, and sets the two inputs itself."""

    input_columns = ("measured_tension_N", "cell_readings")
    output_columns = ()

    def __init__(self, rig: SpanRigKeys, reader: LoadCell | None) -> None:
        self._reader = reader
        self._keys = rig.load_cell
        self._max_step_N = rig.span.max_tension_N
        self._asks_per_tick = rig.load_cell.rate_hz / rig.rate_hz
        self._asks_due = 0.0
        self._taken = 0
        self._doubted = False
        self.tension_N = 0.0
        self.readings = 0

    @property
    def unit_N(self) -> float:
        return self._keys.sign * (self._keys.scale or (self._reader and self._reader.unit_N) or 1.0)

    def take(self, packets: list[Any]) -> None:
        reader = self._reader
        assert reader
        reader.take(packets)
        if reader.readings != self._taken:
            tension_N = self.unit_N * (reader.value - self._keys.offset)
            first = not self._taken
            self._taken = reader.readings
            # A step across the whole range needs a second reading: a line of text has no checksum.
            self._doubted = abs(tension_N - self.tension_N) > self._max_step_N and not (self._doubted or first)
            if not self._doubted:
                self.tension_N = tension_N
                self.readings = self.readings + 1

    def packets(self, state: int, tick: int) -> list[Any]:
        self._asks_due += self._asks_per_tick
        if self._asks_due < 1.0 or not self._reader:
            return []
        self._asks_due %= 1.0
        return self._reader.request()

    def inputs(self) -> tuple[float, ...]:
        return self.tension_N, self.readings

    def outputs(self) -> tuple[float, ...]:
        return ()
