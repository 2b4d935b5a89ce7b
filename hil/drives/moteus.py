"""The driver of a moteus over its register protocol."""

import struct
from math import nan, tau
from typing import Final

from hil.config.rig import RigKeys
from hil.drives.base import ARMED, IDLE, REBOOTED, TIMED_OUT, TORQUE_PERIOD_S, Drive, Talk
from hil.drives.moteus_console import FROM_DRIVE, Console
from hil.drives.moteus_settings import FACTORY_KD_NM_S_REV, MoteusOptions, MoteusSettings
from hil.drives.unwrap import Unwrapper
from hil.errors import Refused
from hil.links.base import EXTENDED, FD, ID_BITS, Frame
from hil.links.fdcanusb import Fdcanusb

MODE_FAULT: Final = 1
MODE_POSITION: Final = 10
MODE_TIMEOUT: Final = 11
FAULTS: Final = {
    32: "calibration fault",
    33: "motor driver fault",
    34: "over voltage",
    35: "encoder fault",
    36: "motor not configured",
    38: "over temperature",
    39: "outside the position limits",
    40: "under voltage",
    41: "configuration changed",
    42: "no commutation encoder",
    43: "no output encoder",
    44: "driver enable fault",
    46: "timing violation",
    47: "servo.bemf_feedforward is set, which needs an acceleration limit; set it to 0",
    48: "invalid position limits",
    49: "position error too large",
    50: "velocity error too large",
}
NOP: Final = b"\x50"
REPLY_PLEASE: Final = 0x8000
WRITE_ERROR: Final = 0x30
DAMPING_1_S: Final = 30.0  # the rate at which a timeout slows the reel, in torque mode
DAMPING_UNBANDED_1_S: Final = 4.0  # with no dead band the damping also acts in flight, as about 1 % more inertia

# A query reads the mode (int8), position and velocity (float), temperature and fault (int8), and clock (int32).
_QUERY: Final = bytes.fromhex("1100 1e01 120e 1970")
_REPLY: Final = struct.Struct("<2sb 2sff 2sbb 2si")
_REPLY_HEADS: Final = (b"\x21\x00", b"\x2e\x01", b"\x22\x0e", b"\x29\x70")
# Where the torque is wanted, a command's query reads it too, as a third float after the position and the velocity.
_TORQUE_QUERY: Final = bytes.fromhex("1100 1f01 120e 1970")
_TORQUE_REPLY: Final = struct.Struct("<2sb 2sff4x 2sbb 2si")
_TORQUE_REPLY_HEADS: Final = (b"\x21\x00", b"\x2f\x01", b"\x22\x0e", b"\x29\x70")
_TORQUE: Final = struct.Struct("<13xf")
_STOP: Final = bytes.fromhex("0100 00")
# A command writes the mode, eight floats from 0x20, the limits on trajectories from 0x28, and the integrator's share.
_COMMAND: Final = struct.Struct("<3s 3s8f 2sff 2sb")
_IGNORE_BOUNDS: Final = bytes.fromhex("012d 01")
_READ_VERSION: Final = bytes.fromhex("198102")
_VERSION_HEAD: Final = bytes.fromhex("298102")


class RebootDetector:
    """Tells that the drive has rebooted from its millisecond clock, which then goes back."""

    def __init__(self) -> None:
        self.rebooted = False
        self._last_ms: int | None = None

    def update(self, clock_ms: int) -> None:
        if self._last_ms is not None and (clock_ms - self._last_ms) % 2**32 >= 2**31:
            self.rebooted = True
        self._last_ms = clock_ms


class Moteus(Drive[Frame]):
    """A moteus on CAN-FD. Both of our control modes are its position mode with no position.

    After a timeout it damps the shaft with the last command's derivative gain, so that gain must not be zero even in
    torque mode. There the command's velocity is the measured one, and a dead band keeps the gain from acting.

    Its registers are at the output of any gear that it is set up with, which `MoteusSettings.ratio` converts.
    """

    medium = "can"
    nodes = range(1, 128)
    needs_fd = True
    adapter = Fdcanusb
    wrap_rev = 32768.0
    uart_tick_bits = 10 * 152
    tick_bits = 200 + 100  # in bits of the slow phase, with the data phase five times faster
    Options = MoteusOptions

    def __init__(self, rig_keys: RigKeys) -> None:
        super().__init__(rig_keys)
        self._request_id = REPLY_PLEASE | rig_keys.drive.node | EXTENDED | FD
        self._unwrap = Unwrapper(65536.0)
        self._version = b""
        self._reboot_detector = RebootDetector()
        self._settings = MoteusSettings(Console(self._request_id))
        self._saw_write_error = False
        self._torque_ticks = self.ticks(TORQUE_PERIOD_S)
        self._ignore_bounds = _IGNORE_BOUNDS
        self._kd_scale = self._damping_scale(DAMPING_UNBANDED_1_S, FACTORY_KD_NM_S_REV)

    def _damping_scale(self, rate_1_s: float, kd_Nm_s_rev: float) -> float:
        """Return the share of the drive's derivative gain that slows the reel at this rate."""
        wanted_Nm_s_rev = self.rig.reel.inertia_kg_m2 / self.rig.drive.gear_ratio**2 * tau * rate_1_s
        return min(1.0, wanted_Nm_s_rev / kd_Nm_s_rev) if kd_Nm_s_rev > 0 else 0.0

    def connect(self, talk: Talk) -> str:
        self._version = b""
        if not talk.ask([(self._request_id, _READ_VERSION)], lambda: self._version):
            raise self.silent("drive.node, and that the link carries CAN-FD")
        micro, minor, major = self._version[:3]
        settings = self._settings
        if settings.console.open(talk):
            settings.read(talk)
        settings.choose_shaft(self.options.shaft, self.rig.drive.gear_ratio)
        if settings.known:
            self.own_limits = settings.own_limits()
        # Writing a register without the mode starts no command.
        self.ask_position(talk, [(self._request_id, _IGNORE_BOUNDS + _QUERY + NOP)])
        if self._saw_write_error:
            self._ignore_bounds = b""
            if not settings.known:
                raise Refused("the moteus cannot be told to pass its position bounds. Update its firmware.")
        return f"moteus, firmware {major}.{minor}.{micro}"

    def notice(self) -> str | None:
        if self._settings.known:
            return self._settings.notice(self.rig.limits.torque_Nm)
        return (
            f"Its settings cannot be read. Commands will allow {self.rig.limits.torque_Nm:g} Nm and "
            f"{self.speed_limit_rev_s:.3g} rev/s, and lift its position bounds and acceleration limit. If the host "
            "dies, it does what servo.timeout_mode and servo.timeout_max_torque_Nm say. These limits and "
            "drive.gear_ratio count from the output of any gear in motor_position.rotor_to_output_ratio."
        )

    def clear_errors(self, talk: Talk) -> bool:
        self.ask_position(talk, [(self._request_id, _STOP + _QUERY + NOP)])
        talk.wait(lambda: False, 0.02)
        return self.ping(talk)

    def restore(self, talk: Talk) -> None:
        self._settings.console.restore(talk)

    def configure(self, talk: Talk) -> float | None:
        self._reboot_detector = RebootDetector()
        talk.send(self.disarm(0))
        settings = self._settings
        if settings.known:
            settings.set_limits(talk, self.speed_limit_rev_s, self.rig.limits.torque_Nm)
            if self.mode == "torque":
                settings.set_up_torque_mode(talk)
            else:
                settings.set_up_velocity_mode(talk, self.integral_gain_Nm_rev, self.velocity_gain_Nm_s_rev)
            self._kd_scale = self._damping_scale(DAMPING_1_S, settings.kd_Nm_s_rev)
        return self.rig.limits.watchdog_s  # every command carries it

    def poll(self) -> list[Frame]:
        # It is padded to the length of a command, so that it loads the link as a run will.
        return [(self._request_id, _QUERY.ljust(64, NOP))]

    def arm(self, tick: int) -> list[Frame]:
        # A command arms it, unless a fault or a timeout is latched. A stop clears our own timeout.
        return self.disarm(0) if self.reading.state == TIMED_OUT and tick % self.ticks(0.25) == 0 else []

    def disarm(self, tick: int) -> list[Frame]:
        # A fault has disarmed it already, and a stop would clear that unasked.
        return [(self._request_id, _QUERY if self.reading.error else _STOP + _QUERY + NOP)]

    def command(self, torque_Nm: float, velocity_rev_s: float) -> list[Frame]:
        kp_scale = 1.0
        kd_scale = 1.0
        if self.mode == "torque":
            kp_scale = 0.0
            kd_scale = self._kd_scale
            velocity_rev_s = self.reading.velocity_rev_s
        limits = self.rig.limits
        ratio = self._settings.ratio
        command = _COMMAND.pack(
            *(b"\x01\x00\x0a", b"\x0c\x08\x20"),
            *(nan, velocity_rev_s * ratio, torque_Nm / ratio, kp_scale, kd_scale),
            *(limits.torque_Nm / ratio, nan, limits.watchdog_s),
            # The host's own ramps keep to its acceleration limit, and a second ramp would lag. Below zero is none.
            *(b"\x0e\x28", self.speed_limit_rev_s * ratio, -1.0),
            *(b"\x01\x2b", 0),
        )
        query = _QUERY
        if self.torque_wanted:
            query = _TORQUE_QUERY
            self.reading.age_torque(self._torque_ticks)
        return [(self._request_id, (command + self._ignore_bounds + query).ljust(64, NOP))]

    def take(self, packets: list[Frame]) -> None:
        reading = self.reading
        node = self._request_id & 0x7F
        for can_id, data in packets:
            if can_id & ID_BITS != node << 8:
                if can_id & 0x7F == node:
                    reading.strangers += 1
                continue
            if len(data) >= 3 and data[0] == FROM_DRIVE:
                self._settings.console.take(data)
                continue
            while len(data) >= 3 and data[0] == WRITE_ERROR:  # older firmware lacks some registers
                self._saw_write_error = True
                data = data[3:]
            if data.startswith(_VERSION_HEAD) and len(data) >= 7:
                self._version = data[3:7]
                continue
            has_torque = self.torque_wanted and data[3:5] == _TORQUE_REPLY_HEADS[1]
            layout = _TORQUE_REPLY if has_torque else _REPLY
            heads = _TORQUE_REPLY_HEADS if has_torque else _REPLY_HEADS
            fields = layout.unpack_from(data) if len(data) >= layout.size else ()
            if not fields or (fields[0], fields[2], fields[5], fields[8]) != heads:
                reading.rejected += 1
                continue
            ratio = self._settings.ratio
            if has_torque:
                reading.measure_torque(_TORQUE.unpack_from(data)[0] * ratio)
            _, mode, _, position, velocity, _, temperature, fault, _, clock_ms = fields
            self._reboot_detector.update(clock_ms)
            reading.measure(self._unwrap(position) / ratio, velocity / ratio)
            reading.temperature_C = float(temperature)
            if mode == MODE_POSITION:
                reading.report(ARMED)
            elif mode == MODE_TIMEOUT:
                reading.report(TIMED_OUT)
            else:
                state = REBOOTED if self._reboot_detector.rebooted else IDLE
                reading.report(state, fault & 0xFF if mode == MODE_FAULT else 0)

    def describe(self, error: int) -> str:
        return f"{FAULTS.get(error, 'fault')} ({error})"
