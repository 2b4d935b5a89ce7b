"""What the loop needs of a load cell's reader: packets in, values out."""

from abc import ABC, abstractmethod
from math import isfinite
from typing import Any, ClassVar, Literal

import msgspec

from hil.config.load_cell import LoadCellKeys
from hil.links.base import Adapter
from tethercore.config.keys import Table


class LoadCell(ABC):
    """The base class of a reader, which turns a load cell's packets into values.

    A subclass sets `medium` and defines `take`. Offered under the entry point `tether_hil.load_cells`, it can be named
    in a rig file's `load_cell.protocol`. It gives values in the cell's own unit, and the host applies the scale, offset
    and sign. Its methods run in the tick, so none may wait.

    Args:
        keys: The rig file's `[load_cell]` table.

    Raises:
        ValueError: A subclass may raise it for keys that it cannot use. The rig file is then refused with that message.

    Attributes:
        medium: "can" or "serial", or None for a reader that reaches its device through a library of its own, and is
            given no packets. The class sets this, and the others down to `Options`.
        needs_fd: Whether the link must carry CAN-FD.
        adapter: The protocol of the cell's own serial dongle, for a CAN cell that has one.
        spoiler: For a serial cell, the bytes that make it reject a line that was cut short.
        Options: The table of keys that `[load_cell.options]` may have, derived from `tethercore.Table`.
        keys: The rig file's `[load_cell]` table.
        options: The rig file's `[load_cell.options]`, as an `Options`.
        value: The newest value, in the cell's own unit.
        value_before_newest: The value before that one, or None until there is one. `measure` keeps it.
        readings: How many good values have come.
        rejected: How many packets or values were malformed. `take` adds to it.
        unit_N: What one of the cell's units is worth, if the cell names its unit. `take` may set it.

    Example:
        This reader takes each CAN frame with the id 0x185 as one little-endian integer.

        >>> import msgspec
        >>> from hil.config.load_cell import LoadCellKeys
        >>> from hil.sensors import LoadCell
        >>> class Counts(LoadCell):
        ...     medium = "can"
        ...
        ...     def take(self, packets):
        ...         for can_id, data in packets:
        ...             if can_id == 0x185:
        ...                 self.measure(int.from_bytes(data, "little", signed=True))
        >>> reader = Counts(msgspec.convert({"protocol": "counts", "rate_hz": 80}, LoadCellKeys))
        >>> reader.take([(0x185, bytes([44, 1])), (0x201, bytes(8))])
        >>> reader.value, reader.readings
        (300.0, 1)
    """

    medium: ClassVar[Literal["can", "serial"] | None]
    """What the cell is reached over. None is for a reader with a library of its own, which is given no packets."""
    needs_fd: ClassVar[bool] = False
    """Whether the link must carry CAN-FD."""
    adapter: ClassVar[type[Adapter] | None] = None
    """The protocol of the cell's own serial dongle, for a CAN cell that has one."""
    spoiler: ClassVar[bytes] = b""
    """For a serial cell, the bytes that make it reject a line that was cut short."""
    Options: ClassVar[type[Table]] = Table
    """The table of keys that `[load_cell.options]` may have."""

    def __init__(self, keys: LoadCellKeys) -> None:
        self.keys = keys
        self.options: Any = msgspec.convert(keys.options, self.Options)
        self.value = 0.0
        self.value_before_newest: float | None = None
        self.readings = 0
        self.rejected = 0
        self.unit_N: float | None = None

    @abstractmethod
    def take(self, packets: list[Any]) -> None:
        """Pass each value to `measure`. This is called in every tick, even if no packet has come.

        A malformed packet is counted in `rejected`, and must never raise.

        Args:
            packets: All that has arrived on the link since the last call. On CAN these are frames, with other devices'
                among them. On a serial port they are runs of bytes, which may end anywhere.
        """

    def measure(self, value: float) -> None:
        """Record a value. One that is not finite is counted as rejected, and the last good one stays.

        Args:
            value: The force, in the cell's own unit.
        """
        if isfinite(value):
            self.value_before_newest = self.value if self.readings else None
            self.value = float(value)
            self.readings += 1
        else:
            self.rejected += 1

    def start(self) -> list[Any]:
        """Make the cell begin to send. This is repeated each second until the first value comes.

        Returns:
            The packets to send. The default is none.
        """
        return []

    def request(self) -> list[Any]:
        """Ask the cell for one value. This is sent `load_cell.rate_hz` times a second.

        Returns:
            The packets to send. The default is none, which suits a cell that sends unasked.
        """
        return []

    def can_ids(self) -> set[int]:
        """Name the CAN ids that the cell uses, so that a clash with a drive on the same bus is refused.

        Returns:
            The ids, without flags. The default is none.
        """
        return set()

    def trouble(self) -> str:
        """Say what the user should check when no values come.

        Returns:
            Whole sentences, which follow the message that the cell is silent.
        """
        return "Check its power, the wiring and [load_cell]."

    def close(self) -> None:
        """Release whatever the reader has opened, such as a device of its own library. The default does nothing."""
        return
