"""The keys of a rig file's load cell."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from hil.config.rig import Direction, LinkKeys, ShortTime
from tethercore.config.keys import NonNegative, Positive, Table

DEFAULT_LAG_PERIODS = 2  # a load cell that states no lag is taken to be this many readings late, as an HX711 is
CellRate = Annotated[float, Meta(ge=1, le=10_000)]


class CellEmulatorKeys(Table, frozen=True):
    """The `[load_cell.emulator]` table: what is true of the emulated cell. None stands for what the host believes."""

    gain: Annotated[float, Meta(ge=-10, le=10)] = 1.0
    offset_N: float = 0.0
    drift_N_s: float = 0.0
    noise_N: NonNegative | None = None
    rate_hz: CellRate | None = None
    lag_s: ShortTime | None = None
    latency_s: ShortTime = 0.001
    range_N: Positive | None = None
    make: Literal["sketch", "openscale", "mark-10", "a-and-d", "mt-sics", "kern", "sartorius"] = "sketch"
    zeroes_itself: bool = False
    """Whether a sketch restarts when its port is opened, and takes the load that it then finds as its zero."""
    averaged_readings: Annotated[int, Meta(ge=1, le=128)] = 1
    """The length of the cell's moving average. `noise_N` and `lag_s` are those of the conversions that go into it."""
    decimal_mark: Literal[".", ","] = "."
    parity: Literal["none", "even", "odd"] = "none"
    """A cell with a parity sends seven data bits."""
    scale: Positive | None = None
    offset: float | None = None
    sign: Direction | None = None
    spike_fraction: Annotated[float, Meta(ge=0, le=0.5)] = 0.0
    """The share of readings that a `cell-spike` fault hits while it lasts. With 0, it hits only the first."""


class LoadCellKeys(Table, frozen=True, kw_only=True):
    """The `[load_cell]` table. The tension is `sign * scale * (value - offset)`."""

    protocol: str
    rate_hz: CellRate
    lag_s: ShortTime | None = None
    field: Annotated[int, Meta(ge=0, le=63)] = 0
    scale: Positive | None = None
    """The newtons in one of the cell's units. By default it is what the unit that the cell names is worth, or 1."""
    offset: float = 0.0
    sign: Direction = 1
    range_N: Positive | None = None
    noise_N: NonNegative = 0.0
    trim: bool = False
    options: dict[str, Any] = msgspec.field(default_factory=dict)
    link: LinkKeys | None = None
    emulator: CellEmulatorKeys = msgspec.field(default_factory=CellEmulatorKeys)

    @property
    def believed_lag_s(self) -> float:
        """How old the host takes a reading to be when it arrives."""
        return DEFAULT_LAG_PERIODS / self.rate_hz if self.lag_s is None else self.lag_s
