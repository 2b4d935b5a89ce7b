"""A load cell as the loop and the host see it."""

from collections.abc import Sequence
from typing import Any, Final

from hil.config.span_rig import SpanRigKeys
from hil.control.span.params import SpanParams, TensionTuning
from hil.sensors.base import LoadCell

STALE_PERIODS: Final = 3  # of the cell, after which its last reading is too old to steer or correct by
# A reading is doubted if it is off the trend by more than this share of the tension limit. That is half the least
# holding tension, so a wild reading that passes cannot be taken for a taut line or a reversed cell.
WILD_SHARE: Final = 0.02
WILD_SCATTERS: Final = 4.5  # and by more than this many times the scatter, which comes to 9 times the rms noise
SCATTER_READINGS: Final = 32  # the scatter is a mean over about this many readings
MAX_GROWTH: Final = 4.0  # a steady acceleration from rest goes this many times as far in two readings as in one


class SpikeFilter:
    """Passes readings on at once and unchanged, but holds back one that leaps until a second confirms the leap."""

    def __init__(self, max_N: float) -> None:
        self.tension_N = 0.0
        """The newest reading that was passed on."""
        self._min_margin_N = WILD_SHARE * max_N
        self._passed = 0
        self._step_N = 0.0
        self._scatter_N = 0.0
        """The mean size of the change from one step to the next."""
        self._doubted_above_N: float | None = None
        self._doubted_below_N: float | None = None

    def take(self, reading_N: float) -> bool:
        """Judge a reading. Returns whether `tension_N` is new."""
        if not self._passed:
            self._pass_on(reading_N, 0.0)
            return True
        change_N = reading_N - self.tension_N
        margin_N = max(self._min_margin_N, WILD_SCATTERS * self._scatter_N)
        # The trend may stop, or go on for two steps, as it does across a reading that was lost.
        on_trend = abs(change_N - self._step_N) <= abs(self._step_N) + margin_N
        doubted_N = self._doubted_above_N if change_N > 0.0 else self._doubted_below_N
        if not on_trend and doubted_N is None:
            self._doubt(reading_N)
            return False
        off_trend_N = min(abs(change_N - self._step_N), margin_N)
        self._scatter_N += (off_trend_N - self._scatter_N) / min(self._passed, SCATTER_READINGS)
        if on_trend or doubted_N is None:
            self._pass_on(reading_N, change_N)
        elif abs(change_N) <= MAX_GROWTH * abs(doubted_N - self.tension_N):
            self._pass_on(reading_N, change_N / 2)
        else:  # the tension has truly moved, but this reading goes so much further that it may be the wild one
            self._pass_on(doubted_N, doubted_N - self.tension_N)
            self._doubt(reading_N)
        return True

    def _doubt(self, reading_N: float) -> None:
        if reading_N > self.tension_N:
            self._doubted_above_N = reading_N
        else:
            self._doubted_below_N = reading_N

    def _pass_on(self, reading_N: float, step_N: float) -> None:
        self.tension_N = reading_N
        self._step_N = step_N
        self._passed += 1
        self._doubted_above_N = None
        self._doubted_below_N = None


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
        self._filter = SpikeFilter(self.max_N)
        self.tension_N = 0.0
        self.readings = 0

    @property
    def unit_N(self) -> float:
        return self._keys.sign * (self._keys.scale or (self._reader and self._reader.unit_N) or 1.0)

    def newtons(self, value: float) -> float:
        """Return the tension that one of the reader's values stands for."""
        return self.unit_N * (value - self._keys.offset)

    def take(self, packets: list[Any]) -> None:
        reader = self._reader
        assert reader
        reader.take(packets)
        if reader.readings == self._values_taken:
            return
        is_new = False
        if reader.readings > self._values_taken + 1 and reader.value_before_newest is not None:
            # Readings that arrive together can confirm each other, so a leap need not wait for the next batch.
            is_new = self._filter.take(self.newtons(reader.value_before_newest))
        self._values_taken = reader.readings
        if self._filter.take(self.newtons(reader.value)) or is_new:
            self.tension_N = self._filter.tension_N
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
