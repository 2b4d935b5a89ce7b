"""A moteus controller's register protocol, with its factory gains and limits."""

import struct
from functools import lru_cache
from itertools import repeat
from math import inf, isfinite, isnan, nan

from firmware_sim.fdcanusb import Fdcanusb
from firmware_sim.firmware import TRIP_TEMPERATURE_C, Firmware, Frame
from firmware_sim.slcan import EXTENDED, FD

STOPPED, FAULT, POSITION, TIMEOUT = 0, 1, 10, 11
KP_NM_REV, KD_NM_S_REV = 4.0, 0.05
ACCELERATION_LIMIT_REV_S2 = 50.0
MAX_TORQUE_NM, TIMEOUT_TORQUE_NM = 1.7, 0.5
_FD_SIZES = (*range(9), 12, 16, 20, 24, 32, 48, 64)
_FORMATS, _FLOAT = "bhif", 3

# What one step of an int8, int16 and int32 is worth
_TURNS, _SPEED, _TORQUE = (0.01, 1e-4, 1e-5), (0.1, 2.5e-4, 1e-5), (0.5, 0.01, 1e-3)
_SHARE, _WHOLE = (1 / 127, 1 / 32767, 1 / 2147483647), (1, 1, 1)
_STEPS = {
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
    """Position mode is emulated for a NaN position only, which is how torque and velocity are commanded."""

    medium = "can"
    adapter = Fdcanusb

    def boot(self, now_s: float) -> None:
        self._booted_s = self._commanded_s = now_s
        self._expires_s = inf
        self._enter(STOPPED)

    @property
    def armed(self) -> bool:
        return self._mode == POSITION

    def _enter(self, mode: int, fault: int = 0) -> None:
        self._mode, self._fault = mode, fault
        motor = self.motor
        motor.energised = mode in (POSITION, TIMEOUT)
        motor.velocity_rev_s = motor.measured_rev_s if mode == POSITION else 0.0
        if mode == TIMEOUT:
            motor.torque_Nm, motor.gain_Nm_s_rev, motor.integral_gain_Nm_rev = 0.0, KD_NM_S_REV, 0.0
            motor.min_torque_Nm, motor.max_torque_Nm = -TIMEOUT_TORQUE_NM, TIMEOUT_TORQUE_NM
            motor.forget_integral()

    def trip(self) -> None:
        self._enter(FAULT, 40)

    def service(self, now_s: float) -> None:
        if self.motor.temperature_C > TRIP_TEMPERATURE_C:
            self._enter(FAULT, 38)
        elif self._mode == POSITION and now_s > self._expires_s:
            self._enter(TIMEOUT)

    def receive(self, packet: Frame, now_s: float) -> None:
        can_id, data = packet
        if can_id & 0x7F != self.settings.node:
            return
        try:
            written, reply = self._subframes(data, now_s)
        except (struct.error, IndexError):
            return
        if 0 in written:
            self._command(written, now_s)
        if can_id & 0x8000 and 0 < len(reply) <= 64:
            reply_id = self.settings.node << 8 | can_id >> 8 & 0x7F
            size = next(size for size in _FD_SIZES if size >= len(reply))
            self.outbox.append((reply_id | FD | (EXTENDED if reply_id > 0x7FF else 0), reply.ljust(size, b"\x50")))

    def _subframes(self, data: bytes, now_s: float) -> tuple[dict[int, float], bytes]:
        written: dict[int, float] = {}
        reply, at, readable = b"", 0, self._readable(now_s)
        while at < len(data) and data[at] < 0x20:
            start = at
            for _ in range(1 if data[at] & 3 else 2):  # the count, unless it is in the first byte, and the register
                at += 1
                while data[at] & 0x80:
                    at += 1
            at += 1
            layout, registers, width = _subframe(head := data[start:at])
            if head[0] < 0x10:
                raws = zip(registers, layout.unpack_from(data, at), strict=True)
                written.update(raws if width == _FLOAT else [(r, _decode(r, raw, width)) for r, raw in raws])
                at += layout.size
            else:
                values = [readable.get(register, 0) for register in registers]
                if width != _FLOAT:
                    values = list(map(_encode, registers, values, repeat(width)))
                reply += bytes([head[0] + 0x10]) + head[1:] + layout.pack(*values)
        return written, reply

    def _readable(self, now_s: float) -> dict[int, float]:
        motor = self.motor
        return {
            0x00: self._mode,
            0x01: (motor.measured_rev + 32768) % 65536 - 32768,
            0x02: motor.measured_rev_s,
            0x03: motor.measured_Nm,
            0x0D: 24.0,
            0x0E: motor.temperature_C,
            0x0F: self._fault,
            0x70: (now_s - self._booted_s) * 1000 // 1,
            0x101: 0x010000,
            0x102: 5,
        }

    def _command(self, written: dict[int, float], now_s: float) -> None:
        """Writing the mode starts a new command, in which every other register has its default."""
        if written[0] == STOPPED:
            self._enter(STOPPED)
        if written[0] != POSITION or self._mode in (FAULT, TIMEOUT):
            return
        if self._mode != POSITION:
            self._enter(POSITION)
            self._commanded_s = now_s

        def value(register: int, default: float) -> float:
            return found if isfinite(found := written.get(register, nan)) else default

        motor = self.motor
        acceleration = value(0x29, ACCELERATION_LIMIT_REV_S2)
        step = inf if acceleration < 0 else acceleration * (now_s - self._commanded_s)
        motor.velocity_rev_s += max(-step, min(step, value(0x21, 0.0) - motor.velocity_rev_s))
        motor.torque_Nm = value(0x22, 0.0)
        # Following a position that advances at the commanded velocity is a PI loop on velocity.
        motor.integral_gain_Nm_rev = KP_NM_REV * value(0x23, 1.0)
        motor.gain_Nm_s_rev = KD_NM_S_REV * value(0x24, 1.0)
        motor.max_torque_Nm = min(MAX_TORQUE_NM, abs(value(0x25, inf)))
        motor.min_torque_Nm = -motor.max_torque_Nm
        timeout_s = written.get(0x27, 0.0) or self.settings.watchdog_s or nan
        self._commanded_s, self._expires_s = now_s, inf if isnan(timeout_s) else now_s + timeout_s


@lru_cache(maxsize=256)
def _subframe(head: bytes) -> tuple[struct.Struct, range, int]:
    """The layout of its values, their registers, and their type."""
    count, at = (head[0] & 3, 1) if head[0] & 3 else _varuint(head, 1)
    first, width = _varuint(head, at)[0], head[0] >> 2 & 3
    if count > 64:
        raise IndexError(count)
    return struct.Struct(f"<{count}{_FORMATS[width]}"), range(first, first + count), width


def _varuint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while True:
        value |= (data[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if data[at - 1] < 0x80:
            return value, at


def _decode(register: int, raw: float, width: int) -> float:
    return nan if raw == -(1 << (8 << width) - 1) else raw * _STEPS.get(register, _WHOLE)[width]


def _encode(register: int, value: float, width: int) -> float:
    most = (1 << (8 << width) - 1) - 1
    if register == 0x70:
        return (int(value) + most + 1) % (2 * most + 2) - most - 1
    return max(-most, min(most, round(value / _STEPS.get(register, _WHOLE)[width])))
