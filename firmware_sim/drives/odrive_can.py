"""An emulated ODrive's CANSimple protocol."""

import struct
from math import nan, tau
from typing import Final

from firmware_sim.drives import odrive_errors as errors
from firmware_sim.drives.odrive import ODriveBoard
from firmware_sim.drives.odrive_axis import IDLE, Axis
from firmware_sim.transport.adapter import Frame
from firmware_sim.transport.slcan import REMOTE

# The commands, which are the low five bits of a CAN id
GET_VERSION: Final = 0x00
HEARTBEAT: Final = 0x01
ESTOP: Final = 0x02
GET_ERROR: Final = 0x03
SET_AXIS_STATE: Final = 0x07
GET_ENCODER_ESTIMATES: Final = 0x09
SET_CONTROLLER_MODE: Final = 0x0B
SET_INPUT_VEL: Final = 0x0D
SET_INPUT_TORQUE: Final = 0x0E
SET_LIMITS: Final = 0x0F
GET_IQ: Final = 0x14
GET_TEMPERATURE: Final = 0x15
REBOOT: Final = 0x16
GET_BUS_VOLTAGE_CURRENT: Final = 0x17
CLEAR_ERRORS: Final = 0x18
SET_VEL_GAINS: Final = 0x1B
GET_TORQUES: Final = 0x1C
GET_POWERS: Final = 0x1D
# The commands that only 0.5 has. Some of their numbers mean something else on 0.6.
GET_MOTOR_ERROR: Final = 0x03
GET_ENCODER_ERROR: Final = 0x04
GET_ENCODER_COUNT: Final = 0x0A
GET_SENSORLESS_ESTIMATES: Final = 0x15
GET_CONTROLLER_ERROR: Final = 0x1D

ENCODER_PERIOD_S: Final = 0.01
BROADCAST: Final = 63
_ONE_FLOAT: Final = struct.Struct("<f")
_TWO_FLOATS: Final = struct.Struct("<ff")


class ODriveCan(ODriveBoard[Frame]):
    """An ODrive on CAN. While its saved bit rate differs from the link's, it neither hears nor is heard."""

    medium = "can"

    def boot(self, now_s: float) -> None:
        super().boot(now_s)
        self._listening_axes = list(self.axes.values())  # a list is quicker to go through, for each frame on the bus
        self._heartbeat_due_s = [now_s, now_s]  # by the number of the axis
        self._estimates_due_s = now_s
        self._link_bitrate = round(self.settings.bits_per_s)

    def receive(self, packet: Frame, now_s: float) -> None:
        can_id, data = packet
        node = (can_id & ~REMOTE) >> 5
        command = can_id & 31
        config = self.config
        if config.bitrate != self._link_bitrate:
            return
        second_node = config.second_node
        is_poll = not data and command in (GET_ENCODER_ESTIMATES, GET_BUS_VOLTAGE_CURRENT)
        if second_node is not None and node == second_node and is_poll:
            self._send(node, command, bytes(8))
        axis = self._addressed_axis(node)
        if axis is None:
            return
        if self.legacy:
            axis.feed_watchdog(now_s)
        if not data and (answer := self._answer(axis, command)):
            self._send(axis.config.node, command, answer)
        elif not can_id & REMOTE:
            try:
                self._execute(axis, command, data, now_s)
            except struct.error:
                return  # the frame is too short

    def _addressed_axis(self, node: int) -> Axis | None:
        """Return the axis that takes a frame for this node. Of two with the same node, only the first does."""
        for axis in self._listening_axes:
            if node == axis.config.node or (node == BROADCAST and not self.legacy):
                return axis
        return None

    def stop_axis(self, axis: Axis) -> None:
        super().stop_axis(axis)
        if self.legacy:  # on 0.5 only an Estop frame sets that error, and the whole bus hears the frame
            self._send(axis.config.node, ESTOP, b"")

    def _execute(self, axis: Axis, command: int, data: bytes, now_s: float) -> None:
        if command == SET_INPUT_TORQUE:
            axis.set_input_torque(_ONE_FLOAT.unpack_from(data)[0])
            axis.feed_watchdog(now_s)
        elif command == SET_INPUT_VEL:
            velocity_rev_s, torque_Nm = _TWO_FLOATS.unpack_from(data)
            axis.set_input_velocity(velocity_rev_s)
            axis.set_input_torque(torque_Nm)
            axis.feed_watchdog(now_s)
        elif command == ESTOP:
            axis.fail(errors.ESTOP)
        elif command == SET_AXIS_STATE:
            self.request_state(axis, struct.unpack_from("<I", data)[0], now_s)
        elif command == SET_CONTROLLER_MODE:
            control_mode, input_mode = struct.unpack_from("<II", data)
            axis.config.select_control_mode(control_mode)
            axis.config.write("input_mode", input_mode)
        elif command == SET_LIMITS:
            limit_rev_s, limit_A = _TWO_FLOATS.unpack_from(data)
            axis.config.write("velocity_limit_rev_s", limit_rev_s)
            if self.version >= (0, 5, 2):
                axis.config.write("current_limit_A", limit_A)
        elif command == SET_VEL_GAINS and self.version >= (0, 5, 4):
            gain_Nm_s_rev, integrator_gain_Nm_rev = _TWO_FLOATS.unpack_from(data)
            axis.config.write("velocity_gain_Nm_s_rev", gain_Nm_s_rev)
            axis.config.write("integrator_gain_Nm_rev", integrator_gain_Nm_rev)
        elif command == CLEAR_ERRORS:
            self.clear_errors()
        elif command == REBOOT:
            self.wants_reboot = self.legacy or not self.armed
        axis.apply_inputs()

    def _answer(self, axis: Axis, command: int) -> bytes | None:
        """Return the data that this command asks for, or None if it is no request."""
        motor = axis.motor
        if command == GET_ENCODER_ESTIMATES:
            return self._estimates(axis)
        if command == GET_BUS_VOLTAGE_CURRENT:
            power_W = sum(each.motor.measured_Nm * each.motor.speed_rad_s for each in self.axes.values())
            return _TWO_FLOATS.pack(motor.bus.voltage_V, power_W / motor.bus.voltage_V)
        if command == GET_IQ:
            return _TWO_FLOATS.pack(axis.current_A, axis.current_A)
        return self._answer_as_0_5(axis, command) if self.legacy else self._answer_as_0_6(axis, command)

    def _answer_as_0_5(self, axis: Axis, command: int) -> bytes | None:
        if command == GET_ENCODER_COUNT:
            counts_per_rev = axis.motor.mechanics.counts_per_rev
            counts = round(axis.motor.measured_rev * counts_per_rev)
            return struct.pack("<II", counts % 2**32, counts % counts_per_rev)
        if command == GET_MOTOR_ERROR:
            return struct.pack("<Q", axis.motor_error)
        if command in (GET_ENCODER_ERROR, GET_SENSORLESS_ESTIMATES):
            return bytes(8)
        if command == GET_CONTROLLER_ERROR and self.version >= (0, 5, 6):
            return struct.pack("<Q", axis.controller_error)
        return None

    def _answer_as_0_6(self, axis: Axis, command: int) -> bytes | None:
        motor = axis.motor
        if command == GET_VERSION:
            return bytes([2, 5, 2, 0, *self.version, 0])
        if command == GET_ERROR:
            return struct.pack("<II", 0, axis.error)
        if command == GET_TEMPERATURE:
            return _TWO_FLOATS.pack(motor.temperature_C, nan)  # the motor has no thermistor
        if command == GET_TORQUES:
            return _TWO_FLOATS.pack(axis.input_torque_Nm, motor.measured_Nm)
        if command == GET_POWERS:
            power_W = motor.measured_Nm * motor.measured_rev_s * tau
            return _TWO_FLOATS.pack(power_W, power_W)
        return None

    def _estimates(self, axis: Axis) -> bytes:
        if self.legacy and not axis.ever_armed:  # 0.5.6 sends zeros until it is first armed
            return bytes(8)
        return _TWO_FLOATS.pack(axis.motor.measured_rev, axis.motor.measured_rev_s)

    def service(self, now_s: float) -> None:
        super().service(now_s)
        for number, axis in self.axes.items():
            if now_s >= self._heartbeat_due_s[number]:
                self._heartbeat_due_s[number] = now_s + axis.config.heartbeat_ms / 1000
                self._send_heartbeat(axis)
            self.wake_s = min(self.wake_s, self._heartbeat_due_s[number])
        if now_s >= self._estimates_due_s:
            self._estimates_due_s = now_s + ENCODER_PERIOD_S
            for axis in self.axes.values():
                self._send(axis.config.node, GET_ENCODER_ESTIMATES, self._estimates(axis))
        self.wake_s = min(self.wake_s, self._estimates_due_s)

    def _send_heartbeat(self, axis: Axis) -> None:
        if self.config.second_node is not None:
            self._send(self.config.second_node, HEARTBEAT, struct.pack("<IB3x", self.second_axis_error, IDLE))
        if self.legacy:  # a flag each for an error of the motor, the encoder and the controller
            details = bytes([bool(axis.motor_error), 0, bool(axis.controller_error)])
        else:
            details = bytes([axis.procedure_result, 0, 0])
        self._send(axis.config.node, HEARTBEAT, struct.pack("<IB", axis.error, axis.state) + details)

    def _send(self, node: int, command: int, data: bytes) -> None:
        if self.config.bitrate == self._link_bitrate:
            self.outbox.append((node * 32 + command, data))
