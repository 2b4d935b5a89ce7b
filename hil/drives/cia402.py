"""A CANopen servo drive in the cyclic synchronous modes of CiA 402."""

import struct
from math import ceil

from hil.config.rig import RigKeys
from hil.drives import cia402_units as units
from hil.drives.base import ARMED, IDLE, REBOOTED, SPEED_MARGIN, TIMED_OUT, Drive, Mode, Talk, Unwrapper
from hil.drives.canopen_objects import SDO_REPLY, SDO_REQUEST, Objects
from hil.errors import Refused
from hil.links.base import Frame

NMT = 0x000
SYNC = 0x080
EMCY = 0x080
TPDO1 = 0x180
RPDO1 = 0x200
TPDO2 = 0x280
HEARTBEAT = 0x700
START = 0x01
PRE_OPERATIONAL = 0x80
HOST_NODE = 127
MODES = {"torque": (10, 0x6071_00_10), "velocity": (9, 0x60FF_00_20)}  # its number, and its target's mapping
DISABLE_VOLTAGE = 0x00
SHUT_DOWN = 0x06
SWITCH_ON = 0x07
ENABLE = 0x0F
RESET_FAULT = 0x80
NEXT_STEP = {
    0x21: SWITCH_ON,
    0x23: ENABLE,
    0x27: ENABLE,
    0x07: DISABLE_VOLTAGE,
}  # by the state; the last is a quick stop
HOST_SILENT = {0x8130: "heartbeat", 0x8250: "setpoint timeout"}
UNNAMED_ERROR = 0x1000
ERROR_FAMILIES = {0x2: "current", 0x3: "voltage", 0x4: "temperature", 0x5: "hardware", 0x7: "encoder or motor"}
FASTEST_RPM = 100_000  # a larger 6080 is in some other unit, or means no limit
STATUS_S = 0.005
SDO_POLL_S = 0.04
_HOST_HEARTBEAT = (HEARTBEAT + HOST_NODE, b"\x05")
_TORQUE = struct.Struct("<Hh")
_VELOCITY = struct.Struct("<Hi")
_FEEDBACK = struct.Struct("<ii")


class Cia402(Drive[Frame]):
    """Set-up is by SDO. The tick sends one RPDO and a SYNC, and never waits."""

    medium = "can"
    nodes = range(1, HOST_NODE)
    wrap_rev = 2**31 / 8192
    doubtful_units = True
    tick_bits = 135 + 55 + 135 + 30  # the status PDO and the heartbeat come every few ticks
    Options = units.Cia402Options

    def __init__(self, rig: RigKeys) -> None:
        super().__init__(rig)
        self._node = rig.drive.node
        self._objects = Objects(self._node, self.options.eds, lambda: self.silent("link.bitrate and drive.node"))
        self._unwrap = Unwrapper(2.0**32)
        self._counts_per_rev = 1.0
        self._units_per_rev_s = 1.0
        self._step_Nm = 1.0
        self._modes: int | None = None
        self._torque_limit: tuple[int, int, float] | None = None
        """The object that limits the torque, and what one of its units is worth."""
        self._heartbeat_ticks = self.ticks(rig.limits.watchdog_s / 10)
        self._controlword = DISABLE_VOLTAGE
        self._statusword = 0
        self._error = 0
        self._listened = 0
        self._rounding = 0.0
        self._rebooted = False

    def can_ids(self) -> set[int]:
        own = (EMCY, TPDO1, TPDO2, RPDO1, SDO_REPLY, SDO_REQUEST, HEARTBEAT)
        return {NMT, SYNC, _HOST_HEARTBEAT[0], *(function + self._node for function in own)}

    def _nmt(self, command: int) -> list[Frame]:
        return [(NMT, bytes([command, self._node]))]

    def connect(self, talk: Talk) -> str:
        objects = self._objects
        objects.open(talk)
        if (profile := objects.need(0x1000, 0, "the device type") & 0xFFFF) not in (0, 402):
            raise Refused(f"node {self._node} has CANopen profile {profile}, not 402. Check drive.node.")
        self._modes = objects.get(0x6502)
        if self.lacks("torque") and (reason := self.lacks("velocity")):
            raise Refused(f"{reason} Nor has it the torque mode.")
        objects.need(0x1016, 1, "the consumer heartbeat, without which it would run on if the host died")
        self._counts_per_rev = units.position_per_rev(objects, self.options)
        self._units_per_rev_s = units.velocity_per_rev_s(objects, self.options, self._counts_per_rev)
        self._read_limits()
        if self._units_per_rev_s * self.speed_limit_rev_s >= 2**31 or self._max_steps() > 32767:
            raise Refused("the rig's [limits] are beyond what this drive's units can express. Lower them.")

        talk.send(2 * self._nmt(PRE_OPERATIONAL))
        objects.map_pdo(0x1800, TPDO1 + self._node, 1, [0x6064_00_20, 0x606C_00_20])
        objects.map_pdo(0x1801, TPDO2 + self._node, self.ticks(STATUS_S), [0x6041_00_10], (0x603F_00_10,))
        for unused in (0x1400, 0x1401, 0x1402, 0x1403, 0x1802, 0x1803):  # a drive's own would add to the bus load
            objects.disable_pdo(unused)
        self._read_state()
        talk.send(2 * self._nmt(START))
        return f"CiA 402 drive, vendor 0x{objects.vendor():X}, product 0x{objects.get(0x1018, 2) or 0:X}"

    def _read_state(self) -> None:
        self._error = self._objects.get(0x603F) or 0
        self._objects.need(0x6041, 0, "the statusword")  # whose answer `take` reports

    def _read_limits(self) -> None:
        objects = self._objects
        has_limit = objects.get(0x6072) is not None
        if has_limit or not self.lacks("torque"):
            self._step_Nm = units.rated_torque_Nm(objects, self.options) / 1000
        if has_limit:
            self._torque_limit = (0x6072, 0, self._step_Nm)
        elif objects.vendor() == units.MAXON and (nominal_mA := objects.get(0x3001, 1)):
            self._torque_limit = (0x3001, 2, 1000 * self._step_Nm / nominal_mA)  # its output current limit
        if self._torque_limit:
            index, sub, unit_Nm = self._torque_limit
            self.own_limits["torque_Nm"] = unit_Nm * objects.need(index, sub, "the torque limit")
        if 0 < (max_rpm := objects.get(0x6080) or 0) <= FASTEST_RPM:
            self.own_limits["speed_rev_s"] = max_rpm / 60 / SPEED_MARGIN

    def lacks(self, mode: Mode) -> str | None:
        number, target = MODES[mode]
        if self._modes and not self._modes >> number - 1 & 1:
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
        objects.put(0x6060, 0, mode, "the mode", 1)
        if self._torque_limit:
            index, sub, unit_Nm = self._torque_limit
            objects.put(index, sub, int(self.rig.limits.torque_Nm / unit_Nm + 1e-6), "the torque limit")
        if "speed_rev_s" in self.own_limits:
            objects.offer(0x6080, 0, ceil(60 * self.speed_limit_rev_s - 1e-6))
        period_ms = 1000 / self.rig.rate_hz
        exponent = -3 if period_ms % 1 == 0 else next(e for e in (-5, -4, -3) if period_ms * 10.0 ** (-3 - e) < 255)
        if not objects.offer(0x60C2, 2, exponent, 1):
            objects.offer(0x60C2, 1, round(period_ms * 10.0 ** (-3 - exponent)), 1)
        # When the heartbeat stops, it should go on reporting, and brake by a fault or a quick stop.
        objects.offer(0x1029, 1, 1, 1)
        if objects.get(0x6007) in (0, 2):
            objects.offer(0x6007, 0, 1, 2)
        objects.put(0x1016, 1, HOST_NODE << 16 | int(1000 * self.rig.limits.watchdog_s), "the consumer heartbeat")
        talk.send(2 * self._nmt(START))
        if not any(objects.get(0x6061) == mode for _ in range(20)):
            raise Refused(f"object 6061 says that the drive does not enter cyclic synchronous {self.mode} mode.")
        self._rebooted = False
        return None  # what a drive does about a lost heartbeat is its vendor's choice, so it is tested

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

    def _max_steps(self) -> int:
        return int(self.rig.limits.torque_Nm / self._step_Nm + 1e-6)

    def _stop_request(self, word: int = DISABLE_VOLTAGE) -> Frame:
        return SDO_REQUEST + self._node, struct.pack("<BHBH2x", 0x2B, 0x6040, 0, word)

    def _by_sdo(self, tick: int, stop: bool) -> list[Frame]:
        """PDOs end once a node leaves the operational state, as after a reboot or a lost heartbeat. SDO goes on."""
        quarter = max(1, self.ticks(SDO_POLL_S) // 4)
        turn, within = divmod(tick % (4 * quarter), quarter)
        if within or (turn == 0 and not stop) or turn == 3:
            return []
        index = 0x603F if turn == 1 else 0x6041
        return [(SDO_REQUEST + self._node, struct.pack("<BHB4x", 0x40, index, 0)) if turn else self._stop_request()]

    def poll(self) -> list[Frame]:
        return [(SYNC, b"")]

    def listen(self) -> list[Frame]:
        """Setpoints go on, since some drives have a timeout for those too, and it is the heartbeat that is tested."""
        self._listened += 1
        return self._setpoint(0) + self._by_sdo(self._listened, stop=False)

    def arm(self, tick: int) -> list[Frame]:
        """One step of the state machine, which the next setpoint carries."""
        status = self._statusword
        if not status & 0x08:
            self._controlword = NEXT_STEP.get(status & 0x6F, SHUT_DOWN)
        elif self._error in HOST_SILENT and tick // self.ticks(0.025) % 2 == 0:  # only a rising edge resets a fault
            self._controlword = RESET_FAULT
        else:
            self._controlword = DISABLE_VOLTAGE
        # The drive watches the host only from its first heartbeat, which must come before the motor is live.
        frames = [] if tick % self.ticks(STATUS_S) else [_HOST_HEARTBEAT]
        return frames if tick % self.ticks(0.1) else frames + self._nmt(START)

    def disarm(self, tick: int) -> list[Frame]:
        self._controlword = DISABLE_VOLTAGE
        return self._setpoint(0) + self._heartbeat() + self._by_sdo(tick, stop=True)

    def command(self, torque_Nm: float, velocity_rev_s: float) -> list[Frame]:
        if self.mode == "torque":
            # A step is a thousandth of the rated torque, about the reel's friction, so rounding is carried over.
            exact = torque_Nm / self._step_Nm + self._rounding
            most = self._max_steps()
        else:
            exact = velocity_rev_s * self._units_per_rev_s + self._rounding
            most = 2**31 - 1
        target = round(exact)
        self._rounding = exact - target
        return self._setpoint(max(-most, min(most, target))) + self._heartbeat()

    def _setpoint(self, target: int) -> list[Frame]:
        layout = _TORQUE if self.mode == "torque" else _VELOCITY
        return [(RPDO1 + self._node, layout.pack(self._controlword, target)), (SYNC, b"")]

    def _heartbeat(self) -> list[Frame]:
        """It comes from the tick, because one from a thread would hide a hung loop."""
        self._ticks += 1
        return [] if self._ticks % self._heartbeat_ticks else [_HOST_HEARTBEAT]

    def take(self, packets: list[Frame]) -> None:
        for can_id, data in packets:
            function = can_id - self._node
            size = len(data)
            if function == TPDO1 and size == 8:
                position, velocity = _FEEDBACK.unpack(data)
                self.reading.measure(self._unwrap(position) / self._counts_per_rev, velocity / self._units_per_rev_s)
            elif function == TPDO2 and size in (2, 4):
                self._error = int.from_bytes(data[2:], "little") or self._error
                self._report(int.from_bytes(data[:2], "little"))
            elif function == EMCY and size == 8:
                self._error = int.from_bytes(data[:2], "little")
            elif function == SDO_REPLY and size == 8:
                self._objects.reply = data
                if data[0] & 0xE0 == 0x40 and data[1:4] == b"\x41\x60\x00":
                    self._report(int.from_bytes(data[4:6], "little"))
                elif data[0] & 0xE0 == 0x40 and data[1:4] == b"\x3f\x60\x00":
                    self._error = int.from_bytes(data[4:6], "little") or self._error
            elif function == HEARTBEAT and data == b"\0":
                self._rebooted = True
                self._error = 0
                self._report(0)
            elif function in (TPDO1, TPDO2, EMCY, SDO_REPLY):
                self.reading.rejected += 1
            elif function in (RPDO1, SDO_REQUEST) or can_id in (SYNC, _HOST_HEARTBEAT[0]):
                self.reading.strangers += 1

    def _report(self, statusword: int) -> None:
        self._statusword = statusword
        if statusword & 0x6F == 0x27:
            if self.reading.state != ARMED:
                self._error = 0
            self.reading.report(ARMED)
        elif self._error in HOST_SILENT:
            self.reading.report(TIMED_OUT, self._error)
        elif statusword & 0x08:
            self.reading.report(IDLE, self._error or UNNAMED_ERROR)
        else:
            self.reading.report(REBOOTED if self._rebooted else IDLE)

    def describe(self, error: int) -> str:
        return f"{HOST_SILENT.get(error) or ERROR_FAMILIES.get(error >> 12, 'drive')} error 0x{error:04X}"
