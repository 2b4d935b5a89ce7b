"""What the loop needs of a load cell's reader: packets in, values out."""

from abc import ABC, abstractmethod
from math import isfinite
from typing import Any, ClassVar, Literal

import msgspec

from hil.config.span_rig import LoadCellKeys
from hil.links.base import Adapter
from tethercore.config.keys import Table


class LoadCell(ABC):
    """It gives values in the cell's own unit, and the host applies scale, offset and sign. No method may wait."""

    medium: ClassVar[Literal["can", "serial"] | None]
    """None for a reader that reaches its device through a library of its own. It is then given no packets."""
    needs_fd: ClassVar[bool] = False
    adapter: ClassVar[type[Adapter] | None] = None
    spoiler: ClassVar[bytes] = b""
    Options: ClassVar[type[Table]] = Table
    """The keys of `[load_cell.options]`."""

    def __init__(self, keys: LoadCellKeys) -> None:
        self.keys = keys
        self.options: Any = msgspec.convert(keys.options, self.Options)
        self.value = 0.0
        self.readings = 0
        self.rejected = 0
        self.unit_N: float | None = None
        """What one unit is worth, if the cell names its unit."""

    @abstractmethod
    def take(self, packets: list[Any]) -> None:
        """Called each tick. Pass each value to `measure`. What is malformed counts in `rejected`, and never raises."""

    def measure(self, value: float) -> None:
        if isfinite(value):
            self.value = float(value)
            self.readings = self.readings + 1
        else:
            self.rejected += 1

    def start(self) -> list[Any]:
        """What makes it send. This is repeated each second until the first value comes."""
        return []

    def request(self) -> list[Any]:
        """What asks for one value. This is sent `rate_hz` times a second."""
        return []

    def can_ids(self) -> set[int]:
        """Those that it uses, so that a clash on a shared bus is refused."""
        return set()

    def trouble(self) -> str:
        """What to check when no values come."""
        return "Check its power, the wiring and [load_cell]."

    def close(self) -> None:
        """Let go of what `start` took."""
        return
