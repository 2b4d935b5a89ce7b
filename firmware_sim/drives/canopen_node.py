"""An emulated CANopen node (CiA 301): object dictionary, expedited SDO, SYNC, NMT, heartbeats and EMCY."""

import struct
from abc import abstractmethod
from math import inf
from typing import Final

from firmware_sim.drives.canopen_pdos import Key, Objects, Pdos, pdo_objects
from firmware_sim.drives.firmware import Firmware
from firmware_sim.transport.adapter import Frame

# CAN ids. All but the first two have the node's number added.
NMT: Final = 0x000
SYNC: Final = 0x080
EMCY: Final = 0x080
SDO_REPLY: Final = 0x580
SDO_REQUEST: Final = 0x600
HEARTBEAT: Final = 0x700
# The states of network management
STOPPED: Final = 4
OPERATIONAL: Final = 5
PRE_OPERATIONAL: Final = 127
# The indices of objects
ERROR_REGISTER: Final = 0x1001
CONSUMER_HEARTBEAT: Final = 0x1016
PRODUCER_HEARTBEAT: Final = 0x1017
IDENTITY: Final = 0x1018
ERROR_BEHAVIOUR: Final = 0x1029
# The first byte of an SDO
UPLOAD: Final = 0x40
ABORT: Final = 0x80
# The reasons for aborting an SDO
NO_OBJECT: Final = 0x06020000
READ_ONLY: Final = 0x06010002
WRONG_SIZE: Final = 0x06070010
NOT_MAPPABLE: Final = 0x06040041
TOO_HIGH: Final = 0x06090031
TOO_LOW: Final = 0x06090032
BAD_COMMAND: Final = 0x05040001
WRONG_STATE: Final = 0x08000022


class CanopenNode(Firmware[Frame]):
    """The communication that every CANopen device shares. A subclass adds the objects of its device profile."""

    medium = "can"

    @abstractmethod
    def profile_objects(self) -> Objects:
        """Return the objects of the device profile. This is called at each boot."""

    @abstractmethod
    def refresh_values(self) -> None:
        """Bring the objects that the master reads up to date."""

    @abstractmethod
    def apply_values(self, now_s: float) -> None:
        """Act on the objects that the master has written."""

    @abstractmethod
    def master_lost(self) -> None:
        """React to the end of the master's heartbeats."""

    def mappable(self, key: Key) -> bool:
        """Return whether a PDO may carry this object."""
        return key[0] >= 0x2000 and key in self._objects

    def allowed_range(self, key: Key) -> tuple[int, int]:
        """Return the lowest and the highest value that may be written to this object."""
        return -(2**31), 2**32 - 1

    def boot(self, now_s: float) -> None:
        node = self.settings.node
        self._objects: Objects = {
            (ERROR_REGISTER, 0): ("B", 0, False),
            (PRODUCER_HEARTBEAT, 0): ("H", 0, True),
            **{(IDENTITY, sub): ("I", 0, False) for sub in range(1, 5)},
            **pdo_objects(node),
            **self.profile_objects(),
        }
        self.values = {key: value for key, (_, value, _) in self._objects.items()}
        self.pdos = Pdos(self._objects, self.values, now_s)
        self._nmt_state = PRE_OPERATIONAL
        self._heartbeat_due_s = now_s
        self._master_due_s = inf  # monitoring starts with the master's first heartbeat
        self.outbox.append((HEARTBEAT + node, b"\0"))

    def receive(self, packet: Frame, now_s: float) -> None:
        can_id, data = packet
        node = self.settings.node
        if can_id == SYNC:
            if self._nmt_state == OPERATIONAL:
                self._sync(now_s)
        elif can_id in self.pdos.rpdos:
            if self._nmt_state == OPERATIONAL and self.pdos.receive(can_id, data, now_s):
                self.apply_values(now_s)
        elif can_id == NMT and len(data) == 2 and data[1] in (0, node):
            self._nmt_state = {1: OPERATIONAL, 2: STOPPED, 0x80: PRE_OPERATIONAL}.get(data[0], self._nmt_state)
            if data[0] in (0x81, 0x82):  # reset the node, or its communication
                self.boot(now_s)
        elif can_id == SDO_REQUEST + node and len(data) == 8 and self._nmt_state != STOPPED:
            if data[0] != ABORT:
                self.outbox.append((SDO_REPLY + node, self._answer_sdo(data, now_s)))
        elif data:
            self._note_master_heartbeat(can_id, now_s)

    def _note_master_heartbeat(self, can_id: int, now_s: float) -> None:
        consumer = self.values.get((CONSUMER_HEARTBEAT, 1), 0)
        master = consumer >> 16 & 0x7F
        timeout_ms = consumer & 0xFFFF
        if timeout_ms and can_id == HEARTBEAT + master:
            self._master_due_s = now_s + timeout_ms / 1000

    def _sync(self, now_s: float) -> None:
        self.pdos.sync()
        self.apply_values(now_s)
        self.refresh_values()
        self.outbox.extend(self.pdos.synchronous_frames())

    def _answer_sdo(self, request: bytes, now_s: float) -> bytes:
        command, index, sub = struct.unpack_from("<BHB", request)

        def abort(code: int) -> bytes:
            return struct.pack("<BHBI", ABORT, index, sub, code)

        if (index, sub) not in self._objects:
            return abort(NO_OBJECT)
        letter, _, writable = self._objects[index, sub]
        size = struct.calcsize("<" + letter)
        if command == UPLOAD:
            self.refresh_values()
            reply = struct.pack("<BHB" + letter, 0x4F - 4 * (size - 1), index, sub, self.values[index, sub])
            return reply.ljust(8, b"\0")
        if command & 0xE2 != 0x22:  # only an expedited download is emulated
            return abort(BAD_COMMAND)
        if not writable:
            return abort(READ_ONLY)
        if command & 1 and 4 - (command >> 2 & 3) != size:
            return abort(WRONG_SIZE)
        (value,) = struct.unpack_from("<" + letter, request, 4)
        min_value, max_value = self.allowed_range((index, sub))
        if not min_value <= value <= max_value:
            return abort(TOO_LOW if value < min_value else TOO_HIGH)
        is_mapping = index >> 8 in (0x16, 0x1A)
        if is_mapping and sub and value and not self.mappable((value >> 16, value >> 8 & 0xFF)):
            return abort(NOT_MAPPABLE)
        if is_mapping and (self._nmt_state == OPERATIONAL or (sub and self.values[index, 0])):
            return abort(WRONG_STATE)  # a mapping changes only before the start, and while its count is zero
        self.values[index, sub] = value
        if index == CONSUMER_HEARTBEAT:
            self._master_due_s = inf
        self.pdos.remap()
        self.apply_values(now_s)
        return struct.pack("<BHB4x", 0x60, index, sub)

    def send_emergency(self, code: int) -> None:
        """Announce an error. The code zero announces that the errors have been reset."""
        register = 1 if code else 0
        self.values[ERROR_REGISTER, 0] = register
        self.outbox.append((EMCY + self.settings.node, struct.pack("<HB5x", code, register)))

    def service(self, now_s: float) -> None:
        if now_s > self._master_due_s:
            self._master_due_s = inf
            self.master_lost()
            behaviour = self.values.get((ERROR_BEHAVIOUR, 1), 1)  # 1 leaves the state as it is
            if self._nmt_state == OPERATIONAL and behaviour != 1:
                self._nmt_state = STOPPED if behaviour == 2 else PRE_OPERATIONAL
        if (period_ms := self.values[PRODUCER_HEARTBEAT, 0]) and now_s >= self._heartbeat_due_s:
            self._heartbeat_due_s = now_s + period_ms / 1000
            self.outbox.append((HEARTBEAT + self.settings.node, bytes([self._nmt_state])))
        if self._nmt_state == OPERATIONAL and self.pdos.any_event_driven:
            self.refresh_values()
            self.outbox.extend(self.pdos.changed_frames())
