"""An emulated moteus controller's register protocol, with its factory gains and limits."""

import re
import struct
from itertools import repeat
from math import inf, isfinite, isnan, nan
from typing import Final

from firmware_sim.drives.firmware import Firmware
from firmware_sim.drives.moteus_console import POLL, TO_DRIVE, Console
from firmware_sim.transport.adapter import Frame
from firmware_sim.transport.fdcanusb import Fdcanusb
from firmware_sim.transport.slcan import EXTENDED, FD

# The modes
STOPPED: Final = 0
FAULT: Final = 1
POSITION: Final = 10
TIMEOUT: Final = 11
ZERO_VELOCITY: Final = 12
# The fault codes
OVERVOLTAGE: Final = 34
TOO_HOT: Final = 38
UNDERVOLTAGE: Final = 40
NO_ACCELERATION_LIMIT: Final = 47

MAX_TORQUE_NM: Final = 1.7  # at the rotor
SPEED_DERATE_REV_S: Final = 2.0  # the torque fades to zero over this much speed above the limit
FACTORY_CONFIG: Final = {
    "servo.pid_position.kp": 4.0,
    "servo.pid_position.kd": 0.05,
    "servo.default_accel_limit": 50.0,
    "servo.default_velocity_limit": nan,
    "servo.max_velocity": 500.0,
    "servo.velocity_threshold": 0.0,
    "servo.timeout_mode": ZERO_VELOCITY,
    "servo.timeout_max_torque_Nm": 5.0,
    "servo.bemf_feedforward": 0.0,
    "servo.fault_temperature": 75.0,
    "servopos.position_min": -0.01,
    "servopos.position_max": 0.01,
}
RATIO: Final = "motor_position.rotor_to_output_ratio"
OLD_RATIO: Final = "motor.unwrapped_position_scale"
WITH_RATIO: Final = (0, 1, 5)  # the first release that has the new name
# The registers of a command
MODE: Final = 0x00
VELOCITY: Final = 0x21
FEEDFORWARD_TORQUE: Final = 0x22
KP_SCALE: Final = 0x23
KD_SCALE: Final = 0x24
MAX_TORQUE: Final = 0x25
WATCHDOG_TIMEOUT: Final = 0x27
ACCELERATION_LIMIT: Final = 0x29
IGNORE_BOUNDS: Final = 0x2D
WITH_IGNORE_BOUNDS: Final = (0, 1, 10)  # the first release taken to have that register
_FD_SIZES: Final = (*range(9), 12, 16, 20, 24, 32, 48, 64)
_FORMATS: Final = "bhif"
_FLOAT: Final = 3
Subframe = tuple[int, bytes, struct.Struct, range, int]
"""One read or write in a frame: its offset, its head, the layout of its values, their registers, and their type."""

# What one step of an int8, int16 and int32 is worth
_TURNS = (0.01, 1e-4, 1e-5)
_SPEED = (0.1, 2.5e-4, 1e-5)
_TORQUE = (0.5, 0.01, 1e-3)
_SHARE = (1 / 127, 1 / 32767, 1 / 2147483647)
_UNSCALED: Final = (1, 1, 1)
_STEPS: Final = {
    0x01: _TURNS,
    0x02: _SPEED,
    0x03: _TORQUE,
    0x0D: (0.5, 0.1, 1e-3),
    0x0E: (1, 0.1, 1e-3),
    0x20: _TURNS,
    0x21: _SPEED,
    0x22: _TORQUE,
    0x23: _SHARE,
    0x24: _SHARE,
    0x25: _TORQUE,
    0x26: _TURNS,
    0x27: (0.01, 1e-3, 1e-6),
    0x28: _SPEED,
    0x29: (0.05, 1e-3, 1e-5),
    0x2B: _SHARE,
}


class Moteus(Firmware[Frame]):
    """A moteus on CAN-FD. Position mode is emulated for a NaN position only, which is how torque and
    velocity are commanded.

    Its registers and settings are at the output of the gear in `config`, and `motor` is the rotor.
    """

    medium = "can"
    adapter = Fdcanusb

    def boot(self, now_s: float) -> None:
        version = self.settings.version or "1.0.0"
        if not re.fullmatch(r"\d{1,2}\.\d{1,2}\.\d{1,2}", version):
            raise ValueError(f'"{version}" is no moteus version; write one like "1.0.0" or "0.1.9"')
        self._version = tuple(map(int, version.split(".")))
        self.config = FACTORY_CONFIG | {"servo.bemf_feedforward": float(self.settings.back_emf_feedforward)}
        self.config["servo.max_velocity"] = self.settings.speed_limit_rev_s or FACTORY_CONFIG["servo.max_velocity"]
        self._ratio_name = RATIO if self._version >= WITH_RATIO else OLD_RATIO
        self.config[self._ratio_name] = 1.0
        self._console = Console(self.config)
        self._layout: list[Subframe] = []
        self._layout_end = 0
        self._booted_s = now_s
        self._commanded_s = now_s
        self._expires_s = inf
        self._kd_scale = 1.0
        self._max_Nm = 0.0
        self._bounded = True
        self._enter(STOPPED)

    @property
    def armed(self) -> bool:
        return self._mode == POSITION

    @property
    def _ratio(self) -> float:
        """The output's turns for each of the rotor's. Zero is taken as one, so that nothing is divided by it."""
        return self.config[self._ratio_name] or 1.0

    def _enter(self, mode: int, fault: int = 0) -> None:
        self._mode = mode
        self._fault = fault
        motor = self.motor
        damping = mode == TIMEOUT and self.config["servo.timeout_mode"] == ZERO_VELOCITY  # other reactions coast here
        motor.energised = mode == POSITION or damping
        motor.velocity_rev_s = motor.measured_rev_s if mode == POSITION else 0.0
        if damping:
            # It keeps the last command's kd_scale, but not that command's torque limit or ignored bounds.
            motor.torque_Nm = 0.0
            motor.integral_gain_Nm_rev = 0.0
            self._max_Nm = min(MAX_TORQUE_NM, self.config["servo.timeout_max_torque_Nm"] * self._ratio)
            self._bounded = True
            motor.forget_integral()

    def trip(self) -> None:
        self._enter(FAULT, UNDERVOLTAGE)

    def service(self, now_s: float) -> None:
        if self.motor.temperature_C > self.config["servo.fault_temperature"]:
            self._enter(FAULT, TOO_HOT)
        elif self.motor.bus.overvoltage:
            self._enter(FAULT, OVERVOLTAGE)
        elif self._mode == POSITION and now_s > self._expires_s:
            self._enter(TIMEOUT)
        self.motor.back_emf_feedforward = bool(self.config["servo.bemf_feedforward"])
        self._apply_limits()

    def _apply_limits(self) -> None:
        """Torque fades past the top speed, and none pushes further out of the position bounds."""
        motor = self.motor
        config = self.config
        ratio = self._ratio
        speed_rev_s = motor.measured_rev_s * ratio
        position_rev = motor.measured_rev * ratio
        in_dead_band = abs(speed_rev_s - motor.velocity_rev_s * ratio) < config["servo.velocity_threshold"]
        motor.gain_Nm_s_rev = 0.0 if in_dead_band else config["servo.pid_position.kd"] * self._kd_scale * ratio * ratio
        excess_rev_s = abs(speed_rev_s) - config["servo.max_velocity"]
        share = max(0.0, 1 - excess_rev_s / SPEED_DERATE_REV_S) if excess_rev_s > 0 else 1.0
        forward_share = share if speed_rev_s > 0 else 1.0
        backward_share = share if speed_rev_s < 0 else 1.0
        if self._bounded and position_rev > config["servopos.position_max"]:
            forward_share = 0.0
        if self._bounded and position_rev < config["servopos.position_min"]:
            backward_share = 0.0
        motor.min_torque_Nm = -backward_share * self._max_Nm
        motor.max_torque_Nm = forward_share * self._max_Nm

    def receive(self, packet: Frame, now_s: float) -> None:
        can_id, data = packet
        if can_id & 0x7F != self.settings.node:
            return
        try:
            is_text = data[0] in (TO_DRIVE, POLL)
            written, reply = ({}, self._console.serve(data, now_s)) if is_text else self._subframes(data, now_s)
        except (struct.error, IndexError):
            return
        if MODE in written:
            self._command(written, now_s)
        if can_id & 0x8000 and 0 < len(reply) <= 64:
            reply_id = self.settings.node << 8 | can_id >> 8 & 0x7F
            size = next(size for size in _FD_SIZES if size >= len(reply))
            self.outbox.append((reply_id | FD | (EXTENDED if reply_id > 0x7FF else 0), reply.ljust(size, b"\x50")))

    def _subframes(self, data: bytes, now_s: float) -> tuple[dict[int, float], bytes]:
        """Return the registers that this frame writes, and the reply to its reads."""
        written: dict[int, float] = {}
        reply = b""
        readable = self._readable(now_s)
        # A host sends the same registers each tick, so the last frame's layout is tried first.
        is_longer = len(data) > self._layout_end and data[self._layout_end] < 0x20
        if is_longer or not all(data.startswith(part[1], part[0]) for part in self._layout):
            self._layout, self._layout_end = _layout(data)
        for start, head, layout, registers, width in self._layout:
            at = start + len(head)
            if head[0] < 0x10:
                raws = zip(registers, layout.unpack_from(data, at), strict=True)
                written.update(raws if width == _FLOAT else [(key, _decode(key, raw, width)) for key, raw in raws])
                if IGNORE_BOUNDS in registers and self._version < WITH_IGNORE_BOUNDS:
                    del written[IGNORE_BOUNDS]
                    reply += bytes([0x30, IGNORE_BOUNDS, 1])  # a write error, after which the rest still counts
            else:
                values = [readable.get(register, 0) for register in registers]
                if width != _FLOAT:
                    values = list(map(_encode, registers, values, repeat(width)))
                reply += bytes([head[0] + 0x10]) + head[1:] + layout.pack(*values)
        return written, reply

    def _readable(self, now_s: float) -> dict[int, float]:
        motor = self.motor
        ratio = self._ratio
        return {
            0x00: self._mode,
            0x01: (motor.measured_rev * ratio + 32768) % 65536 - 32768,
            0x02: motor.measured_rev_s * ratio,
            0x03: motor.measured_Nm / ratio,
            0x0D: motor.bus.voltage_V,
            0x0E: motor.temperature_C,
            0x0F: self._fault,
            0x70: (now_s - self._booted_s) * 1000 // 1,
            0x101: int.from_bytes(self._version, "big"),
            0x102: 5,
        }

    def _command(self, written: dict[int, float], now_s: float) -> None:
        """Start a new command, as writing the mode does. Each register that was not written has its default."""
        if written[MODE] == STOPPED:
            self._enter(STOPPED)
        if written[MODE] != POSITION or self._mode in (FAULT, TIMEOUT):
            return
        if self._mode != POSITION:
            self._enter(POSITION)
            self._commanded_s = now_s

        motor = self.motor
        ratio = self._ratio
        value = {register: found for register, found in written.items() if isfinite(found)}.get
        acceleration = value(ACCELERATION_LIMIT, self.config["servo.default_accel_limit"]) / ratio
        if not acceleration >= 0 and self.config["servo.bemf_feedforward"]:
            self._enter(FAULT, NO_ACCELERATION_LIMIT)
            return
        max_step_rev_s = acceleration * (now_s - self._commanded_s) if acceleration >= 0 else inf
        step_rev_s = value(VELOCITY, 0.0) / ratio - motor.velocity_rev_s
        motor.velocity_rev_s += max(-max_step_rev_s, min(max_step_rev_s, step_rev_s))
        motor.torque_Nm = value(FEEDFORWARD_TORQUE, 0.0) * ratio
        # Following a position that advances at the commanded velocity is a PI loop on velocity.
        motor.integral_gain_Nm_rev = self.config["servo.pid_position.kp"] * value(KP_SCALE, 1.0) * ratio * ratio
        self._kd_scale = value(KD_SCALE, 1.0)
        self._max_Nm = min(MAX_TORQUE_NM, abs(value(MAX_TORQUE, inf)) * ratio)
        self._bounded = not written.get(IGNORE_BOUNDS)
        self._apply_limits()
        timeout_s = written.get(WATCHDOG_TIMEOUT, 0.0) or self.settings.watchdog_s or nan
        self._commanded_s = now_s
        self._expires_s = inf if isnan(timeout_s) else now_s + timeout_s


def _layout(data: bytes) -> tuple[list[Subframe], int]:
    """Return a frame's reads and writes, and where they end."""
    found = []
    at = 0
    while at < len(data) and data[at] < 0x20:
        start = at
        kind = data[at]
        count = kind & 3
        at += 1
        if not count:
            count, at = _varuint(data, at)
        first, at = _varuint(data, at)
        width = kind >> 2 & 3
        if count > 64:
            raise IndexError(count)
        values = struct.Struct(f"<{count}{_FORMATS[width]}")
        found.append((start, data[start:at], values, range(first, first + count), width))
        at += values.size if kind < 0x10 else 0
    return found, at


def _varuint(data: bytes, at: int) -> tuple[int, int]:
    """Return the variable-length integer that starts at this offset, and the offset after it."""
    value = 0
    shift = 0
    while True:
        value |= (data[at] & 0x7F) << shift
        at += 1
        shift += 7
        if data[at - 1] < 0x80:
            return value, at


def _decode(register: int, raw: float, width: int) -> float:
    return nan if raw == -(1 << (8 << width) - 1) else raw * _STEPS.get(register, _UNSCALED)[width]


def _encode(register: int, value: float, width: int) -> int:
    max_steps = (1 << (8 << width) - 1) - 1
    if register == 0x70:  # the millisecond counter wraps
        return (int(value) + max_steps + 1) % (2 * max_steps + 2) - max_steps - 1
    steps = round(value / _STEPS.get(register, _UNSCALED)[width])
    return max_steps if steps > max_steps else -max_steps if steps < -max_steps else steps
