"""The driver of a CANopen servo drive in the cyclic synchronous modes of CiA 402."""

import struct
from contextlib import suppress
from functools import partial
from math import ceil
from typing import Final

from hil.config.rig import RigKeys
from hil.drives.base import SPEED_MARGIN, TORQUE_PERIOD_S, Drive, Mode, Talk
from hil.drives.canopen_objects import SDO_REPLY, SDO_REQUEST, Objects
from hil.drives.cia402_state import DISABLE_VOLTAGE, RESET_FAULT, StateMachine, describe_error
from hil.drives.cia402_units import MAXON, Cia402Options, Scaling
from hil.errors import Refused
from hil.links.base import Frame

# CAN ids. All but the first two have the node's number added.
NMT: Final = 0x000
SYNC: Final = 0x080
EMCY: Final = 0x080
TPDO1: Final = 0x180
RPDO1: Final = 0x200
TPDO2: Final = 0x280
HEARTBEAT: Final = 0x700
# The commands of network management
START: Final = 0x01
PRE_OPERATIONAL: Final = 0x80

HOST_NODE: Final = 127
MODES: Final = {"torque": (10, 0x6071_00_10), "velocity": (9, 0x60FF_00_20)}
"""Each control mode's number, and the PDO mapping of its setpoint."""
# The PDO mappings of what the status PDO may carry, in their order
STATUSWORD: Final = 0x6041_00_10
ERROR_CODE: Final = 0x603F_00_10
ACTUAL_TORQUE: Final = 0x6077_00_10
MAX_PLAUSIBLE_RPM: Final = 100_000  # a larger 6080 is in some other unit, or means no limit
STATUS_PERIOD_S: Final = 0.005
SDO_POLL_S: Final = 0.04
_HOST_HEARTBEAT: Final = (HEARTBEAT + HOST_NODE, b"\x05")
_TORQUE: Final = struct.Struct("<Hh")
_VELOCITY: Final = struct.Struct("<Hi")
_SDO_WORD: Final = struct.Struct("<BHBH")
_FEEDBACK: Final = struct.Struct("<ii")


class Cia402(Drive[Frame]):
    """A CiA 402 drive. Set-up is by SDO. The tick sends one RPDO and a SYNC, and never waits."""

    medium = "can"
    nodes = range(1, HOST_NODE)
    wrap_rev = 2**31 / 8192
    doubtful_units = True
    tick_bits = 135 + 55 + 135 + 30  # the status PDO and the heartbeat come every few ticks
    Options = Cia402Options

    def __init__(self, rig_keys: RigKeys) -> None:
        super().__init__(rig_keys)
        self._node = rig_keys.drive.node
        self._objects = Objects(self._node, self.options.eds, partial(self.silent, "link.bitrate and drive.node"))
        self._scaling = Scaling()
        self._state_machine = StateMachine(self.reading)
        self._supported_modes: int | None = None
        self._torque_limit: tuple[int, int, float] | None = None
        """The index and sub-index of the object that limits the torque, and what one of its units is worth."""
        self._heartbeat_ticks = self.ticks(rig_keys.limits.watchdog_s / 10)
        self._listening_ticks = 0
        self._status_entries = [STATUSWORD]
        """What the status PDO carries."""

    def can_ids(self) -> set[int]:
        own = (EMCY, TPDO1, TPDO2, RPDO1, SDO_REPLY, SDO_REQUEST, HEARTBEAT)
        return {NMT, SYNC, _HOST_HEARTBEAT[0], *(function + self._node for function in own)}

    def _nmt(self, command: int) -> list[Frame]:
        return [(NMT, bytes([command, self._node]))]

    def connect(self, talk: Talk) -> str:
        objects = self._objects
        objects.open(talk)
        if (profile := objects.require(0x1000, 0, "the device type") & 0xFFFF) not in (0, 402):
            raise Refused(f"node {self._node} has CANopen profile {profile}, not 402. Check drive.node.")
        self._supported_modes = objects.get(0x6502)
        if self.lacks("torque") and (reason := self.lacks("velocity")):
            raise Refused(f"{reason} Nor has it the torque mode.")
        objects.require(0x1016, 1, "the consumer heartbeat, without which it would run on if the host died")
        self._scaling.read_motion_units(objects, self.options)
        self._read_limits()
        if self._scaling.units_per_rev_s * self.speed_limit_rev_s >= 2**31 or self._max_torque_steps() > 32767:
            raise Refused("the rig's [limits] are beyond what this drive's units can express. Lower them.")

        talk.send(2 * self._nmt(PRE_OPERATIONAL))
        objects.map_pdo(0x1800, TPDO1 + self._node, 1, [0x6064_00_20, 0x606C_00_20])
        self._map_status([STATUSWORD], ERROR_CODE)
        for unused in (0x1400, 0x1401, 0x1402, 0x1403, 0x1802, 0x1803):  # a drive's own would add to the bus load
            objects.disable_pdo(unused)
        self._read_state()
        talk.send(2 * self._nmt(START))
        return f"CiA 402 drive, vendor 0x{objects.vendor():X}, product 0x{objects.get(0x1018, 2) or 0:X}"

    def _map_status(self, entries: list[int], extra: int) -> None:
        """Make the status PDO carry these entries, and the extra one if the drive can map it."""
        every_syncs = self.ticks(STATUS_PERIOD_S)
        self._status_entries = self._objects.map_pdo(0x1801, TPDO2 + self._node, every_syncs, entries, (extra,))

    def _map_torque(self) -> None:
        """Add the measured torque to the status PDO, if the drive has it and its unit is known."""
        if ACTUAL_TORQUE in self._status_entries or self._objects.get(0x6077) is None:
            return
        if not self._scaling.knows_torque_unit:
            with suppress(Refused):  # a drive with velocity mode alone runs without a rated torque
                self._scaling.read_torque_unit(self._objects, self.options, self.rig)
        if self._scaling.knows_torque_unit:
            self._map_status(self._status_entries, ACTUAL_TORQUE)

    def _read_state(self) -> None:
        self._state_machine.take_error(self._objects.get(0x603F) or 0)
        self._objects.require(0x6041, 0, "the statusword")  # `take` reports the answer

    def _read_limits(self) -> None:
        objects = self._objects
        has_limit = objects.get(0x6072) is not None
        if has_limit or not self.lacks("torque"):
            self._scaling.read_torque_unit(objects, self.options, self.rig)
        if has_limit:
            self._torque_limit = (0x6072, 0, self._scaling.step_Nm)
        elif objects.vendor() == MAXON and (nominal_mA := objects.get(0x3001, 1)):
            self._torque_limit = (0x3001, 2, 1000 * self._scaling.step_Nm / nominal_mA)  # its output current limit
        if self._torque_limit:
            index, sub, unit_Nm = self._torque_limit
            self.own_limits["torque_Nm"] = unit_Nm * objects.require(index, sub, "the torque limit")
        if 0 < (max_rpm := objects.get(0x6080) or 0) <= MAX_PLAUSIBLE_RPM:
            self.own_limits["speed_rev_s"] = max_rpm / 60 / SPEED_MARGIN

    def lacks(self, mode: Mode) -> str | None:
        number, target = MODES[mode]
        if self._supported_modes and not self._supported_modes >> number - 1 & 1:
            return f"object 6502 says that the drive has no cyclic synchronous {mode} mode ({number})."
        if self._objects.get(target >> 16) is None:
            return f"the drive has no object {target >> 16:04X}, the target {mode}."
        return None

    def notice(self) -> str | None:
        if self._torque_limit:
            return None
        return "It has no torque limit that the host can set (object 6072), so its own current limit is all there is."

    def configure(self, talk: Talk) -> float | None:
        objects = self._objects
        mode, target = MODES[self.mode]
        talk.send([self._stop_request(), *2 * self._nmt(PRE_OPERATIONAL)])
        objects.map_pdo(0x1400, RPDO1 + self._node, 1, [0x6040_00_10, target])
        if self.torque_wanted:
            self._map_torque()
        no_mode = f"The drive seems to have no cyclic synchronous {self.mode} mode."
        objects.write(0x6060, 0, mode, "the mode", 1, no_mode)
        if self._torque_limit:
            self._set_torque_limit(*self._torque_limit)
        if "speed_rev_s" in self.own_limits:
            objects.try_write(0x6080, 0, ceil(60 * self.speed_limit_rev_s - 1e-6))
        self._set_interpolation_period()
        # When the host's heartbeat stops, the drive should go on reporting, and brake by a fault or a quick stop.
        objects.try_write(0x1029, 1, 1, 1)
        if objects.get(0x6007) in (0, 2):
            objects.try_write(0x6007, 0, 1, 2)
        watchdog_ms = int(1000 * self.rig.limits.watchdog_s)
        other_time = f"That asks it to watch node {HOST_NODE} for {watchdog_ms} ms. Try another limits.watchdog_s."
        objects.write(0x1016, 1, HOST_NODE << 16 | watchdog_ms, "the consumer heartbeat", if_out_of_range=other_time)
        talk.send(2 * self._nmt(START))
        if not any(objects.get(0x6061) == mode for _ in range(20)):
            raise Refused(f"object 6061 says that the drive does not enter cyclic synchronous {self.mode} mode.")
        self._state_machine.forget_reboot()
        return None  # what a drive does about a lost heartbeat is its vendor's choice, so it is tested

    def _set_torque_limit(self, index: int, sub: int, unit_Nm: float) -> None:
        """Give the drive the rig's limit, or raise Refused.

        To limit the setpoints would not be enough, since the drive's speed loop and its braking use all that it allows.
        """
        limit_Nm = self.rig.limits.torque_Nm
        wanted = int(limit_Nm / unit_Nm + 1e-6)
        floor = max(1, self._objects.lower(index, sub, wanted, "the torque limit"))
        if floor > wanted:
            floor_Nm = ceil(1e6 * floor * unit_Nm - 1e-6) / 1e6
            raise Refused(
                f"limits.torque_Nm is {limit_Nm:g}, but the drive's torque limit (object {index:04X}:{sub}) goes no "
                f"lower than {floor}, which is {floor_Nm} Nm. Set limits.torque_Nm = {floor_Nm} if the bench can "
                "bear that, or lower the motor's rated current and torque on the drive."
            )

    def _set_interpolation_period(self) -> None:
        """Tell the drive the tick's period, as one byte times a power of ten in seconds, if it has that object.

        The finest power of ten that the drive takes is used. It may allow only some powers, or less than a byte.
        """
        objects = self._objects
        period_ms = 1000 / self.rig.rate_hz
        exponents = (-5, -4, -3) if period_ms % 1 else (-3,)
        for exponent in exponents:
            units = max(1, round(period_ms * 10.0 ** (-3 - exponent)))
            if units < 256 and not (
                objects.try_write(0x60C2, 2, exponent, 1) or objects.try_write(0x60C2, 1, units, 1)
            ):
                return

    def clear_errors(self, talk: Talk) -> bool:
        for word in (DISABLE_VOLTAGE, RESET_FAULT, DISABLE_VOLTAGE):
            talk.send([self._stop_request(word)])
            talk.wait(lambda: False, 0.1)
        self._read_state()
        return True

    def restore(self, talk: Talk) -> None:
        if self._objects.changed:
            talk.send(2 * self._nmt(PRE_OPERATIONAL))
            talk.wait(lambda: False, SDO_POLL_S)
            self._objects.restore()

    def _max_torque_steps(self) -> int:
        return int(self.rig.limits.torque_Nm / self._scaling.step_Nm + 1e-6)

    def _stop_request(self, word: int = DISABLE_VOLTAGE) -> Frame:
        return SDO_REQUEST + self._node, struct.pack("<BHBH2x", 0x2B, 0x6040, 0, word)

    def _sdo_cycle(self, tick: int, stop: bool) -> list[Frame]:
        """Return this tick's part of a cycle of SDOs: disable the drive if `stop`, read its error, read its state.

        PDOs end once a node leaves the operational state, as after a reboot or a lost heartbeat, but SDOs go on.
        """
        quarter_ticks = max(1, self.ticks(SDO_POLL_S) // 4)
        quarter, ticks_into_quarter = divmod(tick % (4 * quarter_ticks), quarter_ticks)
        if ticks_into_quarter or quarter == 3:
            return []
        if quarter == 0:
            return [self._stop_request()] if stop else []
        index = 0x603F if quarter == 1 else 0x6041
        return [(SDO_REQUEST + self._node, struct.pack("<BHB4x", 0x40, index, 0))]

    def poll(self) -> list[Frame]:
        return [(SYNC, b"")]

    def listen(self) -> list[Frame]:
        """Send setpoints but no heartbeat. It is the heartbeat that is tested, and some drives time setpoints too."""
        self._listening_ticks += 1
        return self._setpoint(0) + self._sdo_cycle(self._listening_ticks, stop=False)

    def arm(self, tick: int) -> list[Frame]:
        """Take one step of the state machine, which the next setpoint carries."""
        # Only a rising edge resets a fault, so the request comes and goes every 25 ms.
        self._state_machine.step_toward_enabled(may_reset=tick // self.ticks(0.025) % 2 == 0)
        # The drive watches the host only from its first heartbeat, which must come before the motor is live.
        frames = [] if tick % self.ticks(STATUS_PERIOD_S) else [_HOST_HEARTBEAT]
        return frames if tick % self.ticks(0.1) else frames + self._nmt(START)

    def disarm(self, tick: int) -> list[Frame]:
        self._state_machine.disable()
        return self._setpoint(0) + self._heartbeat() + self._sdo_cycle(tick, stop=True)

    def command(self, torque_Nm: float, velocity_rev_s: float) -> list[Frame]:
        scaling = self._scaling
        if self.torque_wanted:
            self.reading.age_torque(self.ticks(TORQUE_PERIOD_S))
        if self.mode == "torque":
            target = scaling.round_setpoint(torque_Nm / scaling.step_Nm, self._max_torque_steps())
        else:
            target = scaling.round_setpoint(velocity_rev_s * scaling.units_per_rev_s, 2**31 - 1)
        return self._setpoint(target) + self._heartbeat()

    def _setpoint(self, target: int) -> list[Frame]:
        layout = _TORQUE if self.mode == "torque" else _VELOCITY
        return [(RPDO1 + self._node, layout.pack(self._state_machine.controlword, target)), (SYNC, b"")]

    def _heartbeat(self) -> list[Frame]:
        """Return the host's heartbeat if it is due. The tick sends it, since a thread's would hide a hung loop."""
        self._ticks += 1
        return [] if self._ticks % self._heartbeat_ticks else [_HOST_HEARTBEAT]

    def take(self, packets: list[Frame]) -> None:
        for can_id, data in packets:
            function = can_id - self._node
            size = len(data)
            if function == TPDO1 and size == 8:
                position, velocity = _FEEDBACK.unpack(data)
                self.reading.measure(self._scaling.position_rev(position), velocity / self._scaling.units_per_rev_s)
            elif function == TPDO2 and self._status_entries[-1] == ACTUAL_TORQUE:
                self._take_status_with_torque(data)
            elif function == TPDO2 and size in (2, 4):
                self._take_status(data)
            elif function == EMCY and size == 8:
                self._state_machine.take_error(int.from_bytes(data[:2], "little"))
            elif function == SDO_REPLY and size == 8:
                self._take_sdo_reply(data)
            elif function == HEARTBEAT and data == b"\0":
                self._state_machine.take_boot_message()
            elif function in (TPDO1, TPDO2, EMCY, SDO_REPLY):
                self.reading.rejected += 1
            elif function in (RPDO1, SDO_REQUEST) or can_id in (SYNC, _HOST_HEARTBEAT[0]):
                self.reading.strangers += 1

    def _take_status(self, data: bytes) -> None:
        """Take a statusword, and the error code if that follows it."""
        if error := int.from_bytes(data[2:], "little"):
            self._state_machine.take_error(error)
        self._state_machine.take_statusword(int.from_bytes(data[:2], "little"))

    def _take_status_with_torque(self, data: bytes) -> None:
        if len(data) != 2 * len(self._status_entries):
            self.reading.rejected += 1
            return
        self.reading.measure_torque(int.from_bytes(data[-2:], "little", signed=True) * self._scaling.step_Nm)
        self._take_status(data[:-2])

    def _take_sdo_reply(self, data: bytes) -> None:
        self._objects.take_reply(data)
        command, index, sub, value = _SDO_WORD.unpack_from(data)
        if command & 0xE0 != 0x40 or sub:  # it answers no read of the statusword or the error code
            return
        if index == 0x6041:
            self._state_machine.take_statusword(value)
        elif index == 0x603F and value:
            self._state_machine.take_error(value)

    def describe(self, error: int) -> str:
        return describe_error(error)
