"""ODrive's CANSimple protocol."""

import struct
from math import tau
from typing import Final

from firmware_sim.drives import odrive
from firmware_sim.transport.adapter import Frame
from firmware_sim.transport.slcan import REMOTE

ENCODER_PERIOD_S: Final = 0.01
BROADCAST: Final = 63
_ONE_FLOAT: Final = struct.Struct("<f")
_TWO_FLOATS: Final = struct.Struct("<ff")


class ODriveCan(odrive.ODrive[Frame]):
    medium = "can"

    def boot(self, now_s: float) -> None:
        super().boot(now_s)
        self._heartbeat_s = now_s
        self._encoder_s = self._heartbeat_s
        self._bitrate = round(self.settings.bits_per_s)

    def receive(self, packet: Frame, now_s: float) -> None:
        can_id, data = packet
        node = (can_id & ~REMOTE) >> 5
        command = can_id & 31
        config = self.config
        if config.bitrate != self._bitrate:
            return
        if node == config.second_node and not data and command in (0x09, 0x17):
            self.outbox.append((node * 32 + command, bytes(8)))
        if node != config.node and (self.legacy or node != BROADCAST):
            return
        if self.legacy:
            self.fed_s = now_s
        if not data and (answer := self._answer(command)):
            self._send(command, answer)
        elif not can_id & REMOTE:
            try:
                self._obey(command, data, now_s)
            except struct.error:
                return  # too short

    def _obey(self, command: int, data: bytes, now_s: float) -> None:
        if command == 0x0E:
            (self.input_torque_Nm,) = _ONE_FLOAT.unpack_from(data)
            self.fed_s = now_s
        elif command == 0x0D:
            self.input_velocity_rev_s, self.input_torque_Nm = _TWO_FLOATS.unpack_from(data)
            self.fed_s = now_s
        elif command == 0x02:
            self.emergency_stop()
        elif command == 0x07:
            self.request_state(struct.unpack_from("<I", data)[0], now_s)
        elif command == 0x0B:
            self.config.control_mode, self.config.input_mode = struct.unpack_from("<II", data)
        elif command == 0x0F:
            self.config.velocity_limit_rev_s, current_A = _TWO_FLOATS.unpack_from(data)
            if self.version >= (0, 5, 2):
                self.config.current_limit_A = current_A
        elif command == 0x1B and self.version >= (0, 5, 4):
            self.config.velocity_gain, self.config.integrator_gain = _TWO_FLOATS.unpack_from(data)
        elif command == 0x18:
            self.clear_errors()
        elif command == 0x16:
            self.wants_reboot = self.legacy or not self.armed
        self.apply()

    def _answer(self, command: int) -> bytes | None:
        motor = self.motor
        if command == 0x09:
            return self._estimates()
        if command == 0x17:
            return _TWO_FLOATS.pack(motor.bus.voltage_V, motor.measured_Nm * motor.speed_rad_s / motor.bus.voltage_V)
        if command == 0x14:
            return _TWO_FLOATS.pack(*2 * [motor.measured_Nm / self.config.torque_constant_Nm_A])
        if self.legacy:
            if command == 0x0A:
                per_rev = motor.mechanics.counts_per_rev
                counts = round(motor.measured_rev * per_rev)
                return struct.pack("<II", counts % 2**32, counts % per_rev)
            # Errors of the motor and encoder, and sensorless estimates where 0.6 has temperatures
            words = {0x03: self.motor_error, 0x04: 0, 0x15: 0}
            words |= {0x1D: self.controller_error} if self.version >= (0, 5, 6) else {}
            return struct.pack("<Q", words[command]) if command in words else None
        if command == 0x00:
            return bytes([2, 5, 2, 0, *self.version, 0])
        if command == 0x03:
            return struct.pack("<II", 0, self.error)
        if command == 0x15:
            return _TWO_FLOATS.pack(motor.temperature_C, float("nan"))  # no motor thermistor
        if command == 0x1C:
            return _TWO_FLOATS.pack(self.input_torque_Nm, motor.measured_Nm)
        if command == 0x1D:
            return _TWO_FLOATS.pack(*2 * [motor.measured_Nm * motor.measured_rev_s * tau])
        return None

    def _estimates(self) -> bytes:
        if self.legacy and not self.ever_armed:  # 0.5.6 connects them on first arming
            return bytes(8)
        return _TWO_FLOATS.pack(self.motor.measured_rev, self.motor.measured_rev_s)

    def service(self, now_s: float) -> None:
        super().service(now_s)
        if now_s >= self._heartbeat_s:
            self._heartbeat_s = now_s + self.config.heartbeat_ms / 1000
            result = bool(self.motor_error) if self.legacy else self.result
            if self.config.second_node is not None:
                self._send(0x01, struct.pack("<IB3x", self.second_error, odrive.IDLE), self.config.second_node)
            self._send(0x01, struct.pack("<IBB2x", self.error, self.state, result))
        if now_s >= self._encoder_s:
            self._encoder_s = now_s + ENCODER_PERIOD_S
            self._send(0x09, self._estimates())
        self.wake_s = min(self.wake_s, self._heartbeat_s, self._encoder_s)

    def _send(self, command: int, data: bytes, node: int | None = None) -> None:
        if self.config.bitrate == self._bitrate:
            self.outbox.append(((self.config.node if node is None else node) * 32 + command, data))
