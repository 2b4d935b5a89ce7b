"""A CiA 402 servo drive with the cyclic torque and velocity modes. What it has and lacks depends on its make."""

from math import inf, tau
from typing import Final

from firmware_sim.drives.canopen_node import CanopenNode
from firmware_sim.drives.canopen_pdos import Key, Objects
from firmware_sim.drives.cia402_makes import RATED_MNM, make
from firmware_sim.drives.firmware import TRIP_TEMPERATURE_C

# The indices of objects
MAXON_MOTOR_DATA: Final = 0x3001  # sub-index 1 is the nominal current, and 2 the current limit
ABORT_REACTION: Final = 0x6007
ERROR_CODE: Final = 0x603F
CONTROLWORD: Final = 0x6040
STATUSWORD: Final = 0x6041
QUICK_STOP_REACTION: Final = 0x605A
FAULT_REACTION_CODE: Final = 0x605E
MODE: Final = 0x6060
MODE_DISPLAY: Final = 0x6061
ACTUAL_POSITION: Final = 0x6064
ACTUAL_VELOCITY: Final = 0x606C
TARGET_TORQUE: Final = 0x6071
MAX_TORQUE: Final = 0x6072
ACTUAL_TORQUE: Final = 0x6077
MAX_SPEED: Final = 0x6080
TARGET_VELOCITY: Final = 0x60FF
SUPPORTED_MODES: Final = 0x6502
# The states of the drive, each as its statusword
DISABLED: Final = 0x40
READY: Final = 0x21
SWITCHED_ON: Final = 0x23
ENABLED: Final = 0x27
QUICK_STOP: Final = 0x07
FAULT_REACTION: Final = 0x0F
FAULT: Final = 0x08
# The modes: cyclic synchronous velocity and torque
CSV: Final = 9
CST: Final = 10
VELOCITY_BANDWIDTH_RAD_S: Final = 150.0  # as if tuned for its load, where its encoder allows that
REST_REV_S: Final = 0.05
RPDO_TIMEOUT_S: Final = 0.05  # assumed
# The error codes
HEARTBEAT_LOST: Final = 0x8130
RPDO_TIMEOUT: Final = 0x8250
OVERVOLTAGE: Final = 0x3210
UNDERVOLTAGE: Final = 0x3220
TOO_HOT: Final = 0x4210
TOO_FAST: Final = 0x8400


def _signed32(value: float) -> int:
    return (round(value) + 2**31) % 2**32 - 2**31


class Cia402(CanopenNode):
    """The state machine of the drive profile, and the setpoints that it gives the motor in each state and mode."""

    def profile_objects(self) -> Objects:
        self.make = make(self.settings, self.motor.mechanics.counts_per_rev)
        return self.make.objects

    def mappable(self, key: Key) -> bool:
        return super().mappable(key) and key not in self.make.unmappable

    def allowed_range(self, key: Key) -> tuple[int, int]:
        return self.make.ranges.get(key, super().allowed_range(key))

    @property
    def armed(self) -> bool:
        return self._state == ENABLED

    def boot(self, now_s: float) -> None:
        super().boot(now_s)
        self._state = DISABLED
        self._last_controlword = 0
        self._enable_due_s = inf
        self.motor.energised = False

    def refresh_values(self) -> None:
        motor = self.motor
        values = self.values
        values[STATUSWORD, 0] = self._state | (0x1000 if self._state == ENABLED else 0)
        values[ACTUAL_POSITION, 0] = _signed32(motor.measured_rev * self.make.position_per_rev)
        values[ACTUAL_VELOCITY, 0] = _signed32(motor.measured_rev_s * self.make.velocity_per_rev_s)
        values[ACTUAL_TORQUE, 0] = max(-32767, min(32767, round(motor.measured_Nm * 1e6 / RATED_MNM)))

    def apply_values(self, now_s: float) -> None:
        values = self.values
        self._follow_controlword(values[CONTROLWORD, 0], now_s)
        mode = values[MODE, 0]
        if mode in (CSV, CST) and values.get((SUPPORTED_MODES, 0), 0x300) >> (mode - 1) & 1:
            values[MODE_DISPLAY, 0] = mode
        self._command_motor()

    def _command_motor(self) -> None:
        motor = self.motor
        values = self.values
        step_Nm = RATED_MNM / 1e6
        braking = self._state in (QUICK_STOP, FAULT_REACTION)
        mode = CSV if braking else values[MODE_DISPLAY, 0]
        motor.energised = braking or self._state == ENABLED
        if (MAX_TORQUE, 0) in values:
            motor.max_torque_Nm = values[MAX_TORQUE, 0] * step_Nm
        elif (MAXON_MOTOR_DATA, 2) in values:
            motor.max_torque_Nm = values[MAXON_MOTOR_DATA, 2] / values[MAXON_MOTOR_DATA, 1] * 1000 * step_Nm
        else:
            motor.max_torque_Nm = (self.settings.current_limit_A or 10.0) * self.settings.torque_constant_Nm_A
        motor.min_torque_Nm = -motor.max_torque_Nm
        motor.torque_Nm = values[TARGET_TORQUE, 0] * step_Nm if mode == CST else 0.0
        motor.velocity_rev_s = 0.0 if braking else values[TARGET_VELOCITY, 0] / self.make.velocity_per_rev_s
        bandwidth_rad_s = min(VELOCITY_BANDWIDTH_RAD_S, motor.mechanics.encoder_bandwidth_rad_s / 4)
        gain_Nm_s_rev = motor.mechanics.inertia_kg_m2 * bandwidth_rad_s * tau if mode == CSV else 0.0
        motor.gain_Nm_s_rev = gain_Nm_s_rev
        motor.integral_gain_Nm_rev = gain_Nm_s_rev * bandwidth_rad_s / 5

    def _follow_controlword(self, word: int, now_s: float) -> None:
        """Move through the states as this controlword asks.

        Its bits are 0x01 to switch on, 0x02 to enable the voltage, 0x04 for no quick stop, 0x08 to enable operation,
        and 0x80 to reset a fault.
        """
        state = self._state
        rising = word & ~self._last_controlword
        self._last_controlword = word
        if state == FAULT:
            if rising & 0x80:
                state = DISABLED
                self.values[ERROR_CODE, 0] = 0
                self.send_emergency(0)
        elif state == FAULT_REACTION or (state == QUICK_STOP and word & 0x02):
            pass  # only disabling the voltage ends a quick stop
        elif word & 0x06 != 0x06:  # disable voltage, or a quick stop that moves straight on
            state = DISABLED
        elif not word & 0x01:
            state = READY
        elif state == READY or (state == ENABLED and not word & 0x08):
            state = SWITCHED_ON
        if state == SWITCHED_ON and word & 0x08:
            self._enable_due_s = min(self._enable_due_s, now_s + self.settings.arming_s)
            if now_s >= self._enable_due_s:
                state = ENABLED
        else:
            self._enable_due_s = inf
        self._state = state

    def _fail(self, code: int, can_brake: bool = False) -> None:
        if self._state not in (FAULT, FAULT_REACTION):
            brakes = can_brake and self._state == ENABLED and self.values.get((FAULT_REACTION_CODE, 0), 0) > 0
            self._state = FAULT_REACTION if brakes else FAULT
            self.values[ERROR_CODE, 0] = code
            self._command_motor()
            self.send_emergency(code)

    def trip(self) -> None:
        self._fail(UNDERVOLTAGE)

    def master_lost(self) -> None:
        # A watchdog of zero stands for a drive that cannot be made to act.
        reaction = self.values.get((ABORT_REACTION, 0), 1) if self.settings.watchdog_s else 0
        if reaction == 1:
            self._fail(HEARTBEAT_LOST, can_brake=True)
        elif reaction and self._state == ENABLED:
            self._state = QUICK_STOP if reaction == 3 else DISABLED
            self._command_motor()
            self.send_emergency(HEARTBEAT_LOST)

    def service(self, now_s: float) -> None:
        super().service(now_s)
        motor = self.motor
        if now_s >= self._enable_due_s:
            self.apply_values(now_s)
        if self._state in (QUICK_STOP, FAULT_REACTION) and abs(motor.measured_rev_s) < REST_REV_S:
            if self._state == FAULT_REACTION:
                self._state = FAULT
            elif self.values.get((QUICK_STOP_REACTION, 0), 2) <= 4:  # a higher code stays in the quick stop
                self._state = DISABLED
            self._command_motor()
        if self.armed and self.make.has_rpdo_timeout and now_s > self.pdos.last_received_s + RPDO_TIMEOUT_S:
            self._fail(RPDO_TIMEOUT, can_brake=True)
        if motor.temperature_C > TRIP_TEMPERATURE_C:
            self._fail(TOO_HOT)
        if motor.bus.overvoltage:
            self._fail(OVERVOLTAGE)
        if self.armed and abs(motor.measured_rev_s) * 60 > 1.2 * self.values.get((MAX_SPEED, 0), inf):
            self._fail(TOO_FAST)
