"""The process data objects (PDOs) of an emulated CANopen node: which objects each carries, and when."""

import struct
from typing import Final

from firmware_sim.transport.adapter import Frame

Key = tuple[int, int]
"""An object's index and sub-index."""
Objects = dict[Key, tuple[str, int, bool]]
"""An object dictionary. Each object has its `struct` format, its first value, and whether it may be written."""

RPDO_PARAMETERS: Final = 0x1400  # the index of the first PDO that the node receives
TPDO_PARAMETERS: Final = 0x1800  # the index of the first PDO that the node transmits
MAPPING_OFFSET: Final = 0x200  # from a PDO's parameters to its mapping
PDOS_EACH_WAY: Final = 4
MAX_MAPPED: Final = 8
DISABLED: Final = 0x8000_0000  # a flag in a PDO's COB-ID
MAX_SYNCHRONOUS: Final = 240  # the last transmission type that waits for a SYNC
MIN_EVENT_DRIVEN: Final = 254  # the first transmission type that is sent on a change


def pdo_objects(node: int) -> Objects:
    """Return the objects that set up the PDOs, with every PDO disabled and empty."""
    objects: Objects = {}
    for number in range(PDOS_EACH_WAY):
        for index, cob_id in ((RPDO_PARAMETERS + number, 0x200), (TPDO_PARAMETERS + number, 0x180)):
            objects[index, 0] = ("B", 2, False)
            objects[index, 1] = ("I", DISABLED | cob_id + 0x100 * number + node, True)
            objects[index, 2] = ("B", 255, True)
            objects[index + MAPPING_OFFSET, 0] = ("B", 0, True)
            for sub in range(1, MAX_MAPPED + 1):
                objects[index + MAPPING_OFFSET, sub] = ("I", 0, True)
    return objects


class Pdo:
    """One enabled PDO: its transmission type, the objects that it carries, and their layout in the frame."""

    def __init__(self, transmission_type: int, keys: list[Key], layout: struct.Struct) -> None:
        self.transmission_type = transmission_type
        self.keys = keys
        self.layout = layout

    def pack(self, values: dict[Key, int]) -> bytes:
        return self.layout.pack(*[values[key] for key in self.keys])


class Pdos:
    """Moves values between frames and the node's `values`, which it shares, as the mapping objects say."""

    def __init__(self, objects: Objects, values: dict[Key, int], now_s: float) -> None:
        self.last_received_s = now_s
        self.rpdos: dict[int, Pdo] = {}
        """The PDOs that the node receives, by their CAN ids."""
        self._tpdos: dict[int, Pdo] = {}
        self._objects = objects
        self._values = values
        self._syncs = 0
        self._held_for_sync: dict[Key, int] = {}
        self._last_sent: dict[int, bytes] = {}
        self.remap()

    def remap(self) -> None:
        """Read the PDOs' parameters and mappings again, after an object has been written."""
        self.rpdos = self._enabled(RPDO_PARAMETERS)
        self._tpdos = self._enabled(TPDO_PARAMETERS)

    def _enabled(self, first_index: int) -> dict[int, Pdo]:
        values = self._values
        pdos = {}
        for index in range(first_index, first_index + PDOS_EACH_WAY):
            if values[index, 1] & DISABLED:
                continue
            mapping = index + MAPPING_OFFSET
            entries = [values[mapping, sub + 1] for sub in range(min(MAX_MAPPED, values[mapping, 0]))]
            keys = [(entry >> 16, entry >> 8 & 0xFF) for entry in entries if entry]
            layout = struct.Struct("<" + "".join(self._objects[key][0] for key in keys))
            pdos[values[index, 1] & 0x7FF] = Pdo(values[index, 2], keys, layout)
        return pdos

    def receive(self, can_id: int, data: bytes, now_s: float) -> bool:
        """Take one of `rpdos`. Returns whether it changed the values at once, and not at the next SYNC."""
        pdo = self.rpdos[can_id]
        if len(data) < pdo.layout.size:
            return False
        self.last_received_s = now_s
        at_once = pdo.transmission_type > MAX_SYNCHRONOUS
        target = self._values if at_once else self._held_for_sync
        target.update(zip(pdo.keys, pdo.layout.unpack_from(data), strict=True))
        return at_once

    def sync(self) -> None:
        """Count a SYNC, and write the values that were waiting for it."""
        self._syncs += 1
        self._values.update(self._held_for_sync)
        self._held_for_sync.clear()

    def synchronous_frames(self) -> list[Frame]:
        """Return the frames that are due at the SYNC that has just come."""
        return [
            (can_id, pdo.pack(self._values))
            for can_id, pdo in self._tpdos.items()
            if 1 <= pdo.transmission_type <= MAX_SYNCHRONOUS and self._syncs % pdo.transmission_type == 0
        ]

    @property
    def any_event_driven(self) -> bool:
        return any(pdo.transmission_type >= MIN_EVENT_DRIVEN for pdo in self._tpdos.values())

    def changed_frames(self) -> list[Frame]:
        """Return the event-driven frames whose data differ from those last sent, and count them as sent."""
        frames = []
        for can_id, pdo in self._tpdos.items():
            if pdo.transmission_type >= MIN_EVENT_DRIVEN:
                data = pdo.pack(self._values)
                if self._last_sent.get(can_id) != data:
                    self._last_sent[can_id] = data
                    frames.append((can_id, data))
        return frames
