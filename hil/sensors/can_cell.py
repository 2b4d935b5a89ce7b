"""The reader of a load cell that sends its value under one CAN id."""

import struct
from typing import Annotated, Literal

from msgspec import Meta

from hil.config.load_cell import LoadCellKeys
from hil.links.base import EXTENDED, FD, ID_BITS, Frame
from hil.sensors.base import LoadCell
from tethercore.config.keys import Table

NMT = 0
START = 1
MAX_OTHER_IDS = 8  # this many ids of other frames are kept, to show the user if the cell is not heard


class CanOptions(Table, frozen=True):
    """The keys of `[load_cell.options]`."""

    id: Annotated[int, Meta(ge=1, le=ID_BITS)] = 0x185
    """The CAN id of the cell's frames. One above 0x7FF is an extended id."""
    type: Literal["float32", "int8", "int16", "int24", "int32", "uint8", "uint16", "uint24", "uint32"] = "float32"
    big_endian: bool = False
    start_node: Annotated[int, Meta(ge=1, le=127)] | None = None
    """The node number of a CANopen amplifier, which sends nothing until it is started."""


class CanCell(LoadCell):
    """Reads one value from each of the cell's frames. `load_cell.field` is the value's first byte, from 0."""

    medium = "can"
    Options = CanOptions

    def __init__(self, keys: LoadCellKeys) -> None:
        super().__init__(keys)
        options = self.options
        self._id = options.id | (EXTENDED if options.id > 0x7FF else 0)
        self._size_bytes = int(options.type.lstrip("floatuin")) // 8
        if keys.field + self._size_bytes > 8:
            raise ValueError(f"a {options.type} that starts at byte {keys.field} does not fit in a frame")
        self._other_ids: set[int] = set()

    def start(self) -> list[Frame]:
        return [(NMT, bytes([START, self.options.start_node]))] if self.options.start_node else []

    def can_ids(self) -> set[int]:
        return {self.options.id}

    def take(self, packets: list[Frame]) -> None:
        for can_id, data in packets:
            if can_id & ~FD == self._id:
                self._decode(data[self.keys.field : self.keys.field + self._size_bytes])
            elif not self.readings and len(self._other_ids) < MAX_OTHER_IDS:
                self._other_ids.add(can_id & ID_BITS)

    def _decode(self, data: bytes) -> None:
        kind = self.options.type
        data = data[::-1] if self.options.big_endian else data
        if len(data) != self._size_bytes:
            self.rejected += 1
        elif kind == "float32":
            self.measure(struct.unpack("<f", data)[0])
        else:
            self.measure(int.from_bytes(data, "little", signed=kind[0] != "u"))

    def trouble(self) -> str:
        if self.rejected:
            return "Its frames are too short, or hold no number. Check load_cell.field and load_cell.options.type."
        heard = f" (frames come from {', '.join(map(hex, sorted(self._other_ids)))})" if self._other_ids else ""
        return (
            f"Check its power, the bitrate and load_cell.options.id{heard}. A CANopen node needs "
            "load_cell.options.start_node."
        )
