"""moteus over its register protocol."""

import struct
from math import inf, isclose, isfinite, isnan, nan, tau
from typing import Final

from hil.config.rig import RigKeys
from hil.drives.base import ARMED, IDLE, REBOOTED, SPEED_MARGIN, TIMED_OUT, Drive, Talk, Unwrapper
from hil.drives.moteus_console import FROM_DRIVE, Console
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
BOUNDS: Final = ("servopos.position_min", "servopos.position_max")
NOP: Final = b"\x50"
REPLY_PLEASE: Final = 0x8000
WRITE_ERROR: Final = 0x30
ZERO_VELOCITY: Final = 12  # the reaction to a timeout that damps the shaft within a torque limit
GAINS: Final = ("servo.pid_position.kp", "servo.pid_position.kd")
FACTORY_KP_NM_REV: Final = 4.0
FACTORY_KD_NM_S_REV: Final = 0.05
FACTORY_BOUND_REV: Final = 0.01
DEAD_BAND_REV_S: Final = 1.0  # more than the speed changes by while a reading goes round the link
DAMPING_1_S: Final = 30.0  # the rate at which a timeout slows the reel, in torque mode
DAMPING_UNBANDED_1_S: Final = 4.0  # with no dead band it also acts in flight, as about 1 % more inertia
COOL_MARGIN_C: Final = 5.0  # under the board's own trip, so that the host can still brake

# Mode as int8; position and velocity as floats; temperature and fault as int8; milliseconds as int32
_QUERY: Final = bytes.fromhex("1100 1e01 120e 1970")
_REPLY: Final = struct.Struct("<2sb 2sff 2sbb 2si")
_REPLY_HEADS: Final = (b"\x21\x00", b"\x2e\x01", b"\x22\x0e", b"\x29\x70")
_STOP: Final = bytes.fromhex("0100 00")
# Mode; eight floats from 0x20; the limits on trajectories from 0x28; the integrator's share
_COMMAND: Final = struct.Struct("<3s 3s8f 2sff 2sb")
_IGNORE_BOUNDS: Final = bytes.fromhex("012d 01")
_READ_VERSION: Final = bytes.fromhex("198102")
_VERSION_HEAD: Final = bytes.fromhex("298102")


class Moteus(Drive[Frame]):
    """Both modes are its position mode with no position.

    After a timeout it damps the shaft with the last command's derivative gain, so that gain must not be zero even in
    torque mode. There the command's velocity is the measured one, and a dead band keeps the gain from acting.
    """

    medium = "can"
    nodes = range(1, 128)
    needs_fd = True
    adapter = Fdcanusb
    wrap_rev = 32768.0
    uart_tick_bits = 10 * 152
    tick_bits = 200 + 100  # in bits of the slow phase, with the data phase five times faster

    def __init__(self, rig: RigKeys) -> None:
        super().__init__(rig)
        self._to = REPLY_PLEASE | rig.drive.node | EXTENDED | FD
        self._from = rig.drive.node << 8
        self._unwrap = Unwrapper(65536.0)
        self._version = b""
        self._milliseconds: int | None = None
        self._rebooted = False
        self._console = Console(self._to)
        self._settings: dict[str, float] = {}
        """Empty if the console does not answer."""
        self._write_errors = 0
        self._ignore_bounds = _IGNORE_BOUNDS
        self._kd_scale = self._damping_scale(DAMPING_UNBANDED_1_S, FACTORY_KD_NM_S_REV)

    def _damping_scale(self, rate_1_s: float, kd_Nm_s_rev: float) -> float:
        wanted_Nm_s_rev = self.rig.reel.inertia_kg_m2 / self.rig.drive.gear_ratio**2 * tau * rate_1_s
        return min(1.0, wanted_Nm_s_rev / kd_Nm_s_rev) if kd_Nm_s_rev > 0 else 0.0

    def connect(self, talk: Talk) -> str:
        self._version = b""
        if not talk.ask([(self._to, _READ_VERSION)], lambda: self._version):
            raise self.silent("drive.node, and that the link carries CAN-FD")
        micro, minor, major = self._version[:3]
        if self._console.open(talk):
            self._read_settings(talk)
        # Writing a register without the mode starts no command.
        self.ask_position(talk, [(self._to, _IGNORE_BOUNDS + _QUERY + NOP)])
        if self._write_errors:
            self._ignore_bounds = b""
            if not self._settings:
                raise Refused("the moteus cannot be told to pass its position bounds. Update its firmware.")
        return f"moteus, firmware {major}.{minor}.{micro}"

    def _read_settings(self, talk: Talk) -> None:
        names = ("max_velocity", "default_velocity_limit", "default_accel_limit")
        paths = [f"servo.{name}" for name in (*names, "timeout_max_torque_Nm", "fault_temperature")]
        for path in (*GAINS, *paths, *BOUNDS):
            if (value := self._console.get(talk, path)) is None:
                raise Refused(f"the moteus does not give {path}. Check the link, and update its firmware.")
            self._settings[path] = value
        own = self._settings
        if any(abs(own[path]) > 1.01 * FACTORY_BOUND_REV for path in BOUNDS):
            raise Refused(
                "the moteus has position bounds of its own, which a run will not lift. The host watches the spool's "
                f"ends, so set {' and '.join(BOUNDS)} to nan."
            )
        speeds = (own["servo.max_velocity"], own["servo.default_velocity_limit"])
        found = {
            "speed_rev_s": min(speed for speed in (*speeds, inf) if not isnan(speed)) / SPEED_MARGIN,
            "acceleration_rev_s2": own["servo.default_accel_limit"],
            "temperature_C": own["servo.fault_temperature"] - COOL_MARGIN_C,
        }
        self.own_limits = {key: value for key, value in found.items() if isfinite(value)}

    def notice(self) -> str | None:
        if self._settings:
            return None
        return (
            f"Its settings cannot be read. Commands will allow {self.rig.limits.torque_Nm:g} Nm and "
            f"{self.speed_limit_rev_s:.3g} rev/s, and lift its position bounds and acceleration limit. If the host "
            "dies, it does what servo.timeout_mode and servo.timeout_max_torque_Nm say."
        )

    def clear_errors(self, talk: Talk) -> bool:
        self.ask_position(talk, [(self._to, _STOP + _QUERY + NOP)])
        talk.wait(lambda: False, 0.02)
        return self.ping(talk)

    def restore(self, talk: Talk) -> None:
        self._console.restore(talk)

    def configure(self, talk: Talk) -> float | None:
        self._milliseconds = None
        self._rebooted = False
        talk.send(self.disarm(0))
        if own := self._settings:
            changes = dict.fromkeys(BOUNDS, nan) | {
                "servo.max_velocity": min(own["servo.max_velocity"], self.speed_limit_rev_s),
                "servo.timeout_mode": ZERO_VELOCITY,
                "servo.timeout_max_torque_Nm": min(own["servo.timeout_max_torque_Nm"], self.rig.limits.torque_Nm),
                "servo.bemf_feedforward": 0.0,  # which it refuses with no acceleration limit
            }
            changes |= {"servo.velocity_threshold": DEAD_BAND_REV_S} if self.mode == "torque" else self._gains()
            for path, value in changes.items():
                self._console.set(talk, path, value)
            self._kd_scale = self._damping_scale(DAMPING_1_S, own["servo.pid_position.kd"])
        return self.rig.limits.watchdog_s  # every command carries it

    def _gains(self) -> dict[str, float]:
        """Gains for this reel, in place of the factory's, which ring with a heavy one. A user's own are kept."""
        kp, kd = (self._settings[path] for path in GAINS)
        if isclose(kp, FACTORY_KP_NM_REV, rel_tol=1e-4) and isclose(kd, FACTORY_KD_NM_S_REV, rel_tol=1e-4):
            return dict(zip(GAINS, (self.integral_gain_Nm_rev, self.velocity_gain_Nm_s_rev), strict=True))
        return {}

    def poll(self) -> list[Frame]:
        return [(self._to, _QUERY.ljust(64, NOP))]  # as long as a command, so that it loads the link as a run will

    def arm(self, tick: int) -> list[Frame]:
        # A command arms it, unless a fault or a timeout is latched. A stop clears our own timeout.
        return self.disarm(0) if self.reading.state == TIMED_OUT and tick % self.ticks(0.25) == 0 else []

    def disarm(self, tick: int) -> list[Frame]:
        # A fault has disarmed it already, and a stop would clear that unasked.
        return [(self._to, _QUERY if self.reading.error else _STOP + _QUERY + NOP)]

    def command(self, torque_Nm: float, velocity_rev_s: float) -> list[Frame]:
        kp_scale = 1.0
        kd_scale = 1.0
        if self.mode == "torque":
            kp_scale = 0.0
            kd_scale = self._kd_scale
            velocity_rev_s = self.reading.velocity_rev_s
        limits = self.rig.limits
        command = _COMMAND.pack(
            *(b"\x01\x00\x0a", b"\x0c\x08\x20"),
            *(nan, velocity_rev_s, torque_Nm, kp_scale, kd_scale, limits.torque_Nm, nan, limits.watchdog_s),
            # The host's own ramps keep to its acceleration limit, and a second ramp would lag. Below zero is none.
            *(b"\x0e\x28", self.speed_limit_rev_s, -1.0),
            *(b"\x01\x2b", 0),
        )
        return [(self._to, (command + self._ignore_bounds + _QUERY).ljust(64, NOP))]

    def take(self, packets: list[Frame]) -> None:
        reading = self.reading
        for can_id, data in packets:
            if can_id & ID_BITS != self._from:
                reading.strangers += can_id & 0x7F == self.rig.drive.node
                continue
            if len(data) >= 3 and data[0] == FROM_DRIVE:
                self._console.take(data)
                continue
            while len(data) >= 3 and data[0] == WRITE_ERROR:  # older firmware lacks some registers
                self._write_errors = self._write_errors + 1
                data = data[3:]
            if data.startswith(_VERSION_HEAD) and len(data) >= 7:
                self._version = data[3:7]
                continue
            fields = _REPLY.unpack_from(data) if len(data) >= _REPLY.size else ()
            if not fields or (fields[0], fields[2], fields[5], fields[8]) != _REPLY_HEADS:
                reading.rejected += 1
                continue
            _, mode, _, position, velocity, _, temperature, fault, _, milliseconds = fields
            if self._milliseconds is not None and (milliseconds - self._milliseconds) % 2**32 >= 2**31:
                self._rebooted = True  # its clock went back
            self._milliseconds = milliseconds
            reading.measure(self._unwrap(position), velocity)
            reading.temperature_C = float(temperature)
            if mode == MODE_POSITION:
                reading.report(ARMED)
            elif mode == MODE_TIMEOUT:
                reading.report(TIMED_OUT)
            else:
                reading.report(REBOOTED if self._rebooted else IDLE, fault & 0xFF if mode == MODE_FAULT else 0)

    def describe(self, error: int) -> str:
        return f"{FAULTS.get(error, 'fault')} ({error})"
