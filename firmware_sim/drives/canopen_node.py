"""A CANopen node (CiA 301): dictionary, expedited SDO, PDO, SYNC, NMT, heartbeats and EMCY."""

import struct
from abc import abstractmethod
from math import inf
from typing import Final

from firmware_sim.drives.firmware import Firmware
from firmware_sim.transport.adapter import Frame

STOPPED: Final = 4
OPERATIONAL: Final = 5
PRE_OPERATIONAL: Final = 127
DISABLED: Final = 0x8000_0000
NO_OBJECT: Final = 0x06020000
READ_ONLY: Final = 0x06010002
WRONG_SIZE: Final = 0x06070010
NOT_MAPPABLE: Final = 0x06040041
BAD_COMMAND: Final = 0x05040001
WRONG_STATE: Final = 0x08000022
Key = tuple[int, int]


class CanopenNode(Firmware[Frame]):
    medium = "can"

    @abstractmethod
    def profile(self) -> dict[Key, tuple[str, int, bool]]:
        """The device profile's objects: `struct` format, first value, and whether it may be written."""

    @abstractmethod
    def refresh(self) -> None:
        """Bring the objects that are read up to date."""

    @abstractmethod
    def act(self, now_s: float) -> None:
        """Act on the objects that were written."""

    @abstractmethod
    def master_lost(self) -> None: ...

    def mappable(self, key: Key) -> bool:
        return key[0] >= 0x2000 and key in self._objects

    def boot(self, now_s: float) -> None:
        node = self.settings.node
        self._objects = {
            (0x1001, 0): ("B", 0, False),
            (0x1017, 0): ("H", 0, True),
            **{(0x1018, sub): ("I", 0, False) for sub in range(1, 5)},
        }
        for n in range(4):
            for index, cob_id in ((0x1400 + n, 0x200), (0x1800 + n, 0x180)):
                self._objects |= {
                    (index, 0): ("B", 2, False),
                    (index, 1): ("I", DISABLED | cob_id + 0x100 * n + node, True),
                    (index, 2): ("B", 255, True),
                    (index + 0x200, 0): ("B", 0, True),
                    **{(index + 0x200, sub): ("I", 0, True) for sub in range(1, 9)},
                }
        self._objects |= self.profile()
        self.values = {key: value for key, (_, value, _) in self._objects.items()}
        self._nmt = PRE_OPERATIONAL
        self._heartbeat_s = now_s
        self._master_due_s = inf  # monitoring starts with the first heartbeat
        self._syncs = 0
        self.last_rpdo_s = now_s
        self._held: dict[Key, int] = {}
        self._last_sent: dict[int, bytes] = {}
        self._map_pdos()
        self.outbox.append((0x700 + node, b"\0"))

    def _map_pdos(self) -> None:
        self._rpdos, self._tpdos = (
            {
                self.values[index, 1] & 0x7FF: (self.values[index, 2], *self._mapping(index + 0x200))
                for index in range(first, first + 4)
                if not self.values[index, 1] & DISABLED
            }
            for first in (0x1400, 0x1800)
        )

    def _mapping(self, index: int) -> tuple[list[Key], struct.Struct]:
        entries = [self.values[index, sub + 1] for sub in range(min(8, self.values[index, 0]))]
        keys = [(entry >> 16, entry >> 8 & 0xFF) for entry in entries if entry]
        return keys, struct.Struct("<" + "".join(self._objects[key][0] for key in keys))

    def receive(self, packet: Frame, now_s: float) -> None:
        can_id, data = packet
        node = self.settings.node
        watched = self.values.get((0x1016, 1), 0)
        if can_id == 0x80:
            if self._nmt == OPERATIONAL:
                self._sync(now_s)
        elif can_id in self._rpdos:
            kind, keys, layout = self._rpdos[can_id]
            if self._nmt == OPERATIONAL and len(data) >= layout.size:
                self.last_rpdo_s = now_s
                (self._held if kind <= 240 else self.values).update(zip(keys, layout.unpack_from(data), strict=True))
                if kind > 240:
                    self.act(now_s)
        elif can_id == 0 and len(data) == 2 and data[1] in (0, node):
            self._nmt = {1: OPERATIONAL, 2: STOPPED, 0x80: PRE_OPERATIONAL}.get(data[0], self._nmt)
            if data[0] in (0x81, 0x82):
                self.boot(now_s)
        elif can_id == 0x600 + node and len(data) == 8 and self._nmt != STOPPED:
            if data[0] != 0x80:
                self.outbox.append((0x580 + node, self._sdo(data, now_s)))
        elif watched & 0xFFFF and can_id == 0x700 + (watched >> 16 & 0x7F) and data:
            self._master_due_s = now_s + (watched & 0xFFFF) / 1000

    def _sync(self, now_s: float) -> None:
        self._syncs += 1
        self.values.update(self._held)
        self._held.clear()
        self.act(now_s)
        self.refresh()
        for can_id, (kind, keys, layout) in self._tpdos.items():
            if 1 <= kind <= 240 and self._syncs % kind == 0:
                self.outbox.append((can_id, layout.pack(*[self.values[key] for key in keys])))

    def _sdo(self, request: bytes, now_s: float) -> bytes:
        command, index, sub = struct.unpack_from("<BHB", request)

        def abort(code: int) -> bytes:
            return struct.pack("<BHBI", 0x80, index, sub, code)

        if (index, sub) not in self._objects:
            return abort(NO_OBJECT)
        letter, _, writable = self._objects[index, sub]
        size = struct.calcsize("<" + letter)
        if command == 0x40:
            self.refresh()
            return struct.pack("<BHB" + letter, 0x4F - 4 * (size - 1), index, sub, self.values[index, sub]).ljust(
                8, b"\0"
            )
        if command & 0xE2 != 0x22:
            return abort(BAD_COMMAND)
        if not writable:
            return abort(READ_ONLY)
        if command & 1 and 4 - (command >> 2 & 3) != size:
            return abort(WRONG_SIZE)
        (value,) = struct.unpack_from("<" + letter, request, 4)
        is_mapping = index >> 8 in (0x16, 0x1A) and sub and value
        if is_mapping and not self.mappable((value >> 16, value >> 8 & 0xFF)):
            return abort(NOT_MAPPABLE)
        if index >> 8 in (0x16, 0x1A) and (self._nmt == OPERATIONAL or (sub and self.values[index, 0])):
            return abort(WRONG_STATE)  # a mapping changes only before the start, and while its count is zero
        self.values[index, sub] = value
        if index == 0x1016:
            self._master_due_s = inf
        self._map_pdos()
        self.act(now_s)
        return struct.pack("<BHB4x", 0x60, index, sub)

    def emergency(self, code: int) -> None:
        register = 1 if code else 0
        self.values[0x1001, 0] = register
        self.outbox.append((0x80 + self.settings.node, struct.pack("<HB5x", code, register)))

    def service(self, now_s: float) -> None:
        if now_s > self._master_due_s:
            self._master_due_s = inf
            self.master_lost()
            if self._nmt == OPERATIONAL and self.values.get((0x1029, 1), 1) != 1:
                self._nmt = STOPPED if self.values[0x1029, 1] == 2 else PRE_OPERATIONAL
        if (period_ms := self.values[0x1017, 0]) and now_s >= self._heartbeat_s:
            self._heartbeat_s = now_s + period_ms / 1000
            self.outbox.append((0x700 + self.settings.node, bytes([self._nmt])))
        if self._nmt == OPERATIONAL:
            for can_id, (kind, keys, layout) in self._tpdos.items():
                if kind >= 254:  # sent on change
                    self.refresh()
                    data = layout.pack(*[self.values[key] for key in keys])
                    if self._last_sent.get(can_id) != data:
                        self._last_sent[can_id] = data
                        self.outbox.append((can_id, data))
