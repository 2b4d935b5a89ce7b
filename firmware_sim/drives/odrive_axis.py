"""One axis of an emulated ODrive: its states, its errors, its watchdog, and the setpoints that it gives its motor."""

from math import inf, isfinite
from typing import Final

from firmware_sim.drives import odrive_errors as errors
from firmware_sim.drives.firmware import TRIP_TEMPERATURE_C
from firmware_sim.drives.odrive_settings import PASSTHROUGH, TORQUE_MODE, VELOCITY_MODE, AxisConfig
from firmware_sim.plant.motor import Motor

# The states of an axis
IDLE: Final = 1
FULL_CALIBRATION: Final = 3
ENCODER_CALIBRATION: Final = 7
CLOSED_LOOP: Final = 8
# The results of a procedure, on 0.6
DISARMED: Final = 3
NOT_CALIBRATED: Final = 14

CALIBRATION_S: Final = {FULL_CALIBRATION: 14.0, ENCODER_CALIBRATION: 9.0}
OVERSPEED: Final = 1.2  # the axis trips at this multiple of its speed limit


class Axis:
    """An axis from one boot of its board to the next. `legacy` is whether the firmware is 0.5."""

    def __init__(self, motor: Motor, config: AxisConfig, legacy: bool, arming_s: float, now_s: float) -> None:
        self.motor = motor
        self.config = config
        self.state = IDLE
        self.procedure_result = 0
        self.ever_armed = False
        self.error = 0
        self.motor_error = 0
        self.controller_error = 0
        self.input_torque_Nm = 0.0
        self.input_velocity_rev_s = 0.0
        self.watchdog_fed_s = now_s
        self.transition_due_s = inf
        """When the arming or the calibration that is under way will end."""
        self._requested_state = IDLE
        self._legacy = legacy
        self._arming_s = arming_s
        self._motor_ready = bool(config.motor_calibrated)
        self._encoder_ready = config.absolute_encoder
        motor.energised = False

    @property
    def current_A(self) -> float:
        """The measured q-axis current. Its sign follows the motor's phases, so it may be opposite to the torque's."""
        return self.config.encoder_direction * self.motor.measured_Nm / self.config.torque_constant_Nm_A

    def feed_watchdog(self, now_s: float) -> None:
        self.watchdog_fed_s = now_s

    def set_input_torque(self, torque_Nm: float) -> None:
        self.input_torque_Nm = torque_Nm

    def set_input_velocity(self, velocity_rev_s: float) -> None:
        self.input_velocity_rev_s = velocity_rev_s

    def keep_calibration(self) -> None:
        """Put the motor's calibration among the settings, so that saving them saves it."""
        self.config.write("motor_calibrated", int(self._motor_ready))

    def request_state(self, state: int, now_s: float) -> None:
        """Start to arm or to calibrate, if the axis can. Any other state disarms it."""
        if self._legacy:
            self.error &= ~errors.UNCALIBRATED.axis
        if state not in CALIBRATION_S and state != CLOSED_LOOP:
            self._disarm()
        elif not self._is_calibrated_for(state):
            self.fail(errors.UNCALIBRATED)
            self.procedure_result = NOT_CALIBRATED
        elif not self.error and self.state == IDLE and self.transition_due_s == inf:
            self.transition_due_s = now_s + CALIBRATION_S.get(state, self._arming_s)
            self._requested_state = state
            self.state = IDLE if state == CLOSED_LOOP else state
            self.procedure_result = 0

    def _is_calibrated_for(self, state: int) -> bool:
        if state == CLOSED_LOOP:
            return self._motor_ready and (self.config.direction_found if self._legacy else self._encoder_ready)
        return state == FULL_CALIBRATION or self._motor_ready

    def fail(self, error: errors.Error) -> None:
        """Latch this error, and disarm."""
        self.error |= error.axis if self._legacy else error.current
        self.motor_error |= error.motor
        self.controller_error |= error.controller
        if self.state != IDLE:
            self.procedure_result = DISARMED
        self._disarm()

    def overwrite_error(self, word: int) -> None:
        """Replace the axis's own word of errors, as 0.5 allows. The words of its parts stay."""
        self.error = word

    def clear_errors(self) -> None:
        self.error = 0
        self.motor_error = 0
        self.controller_error = 0

    def _disarm(self) -> None:
        self.motor.energised = False
        self.state = IDLE
        self.transition_due_s = inf

    def service(self, now_s: float) -> None:
        """End a transition that is due, and check the watchdog, the temperature and the speed."""
        motor = self.motor
        config = self.config
        if now_s >= self.transition_due_s:
            self._end_transition(now_s)
        if config.watchdog_enabled and now_s - self.watchdog_fed_s > config.watchdog_timeout_s:
            self.fail(errors.WATCHDOG)  # in every state, so it also ends a calibration
        if motor.temperature_C > TRIP_TEMPERATURE_C:
            self.fail(errors.TOO_HOT)
        # On 0.5 the first arming connects the controller to the encoder, and it then runs in every state.
        watches_speed = motor.energised or (self._legacy and self.ever_armed)
        if watches_speed and abs(motor.measured_rev_s) > OVERSPEED * config.velocity_limit_rev_s:
            self.fail(errors.TOO_FAST if motor.energised else errors.TOO_FAST_WHILE_IDLE)
        motor.back_emf_feedforward = bool(config.back_emf_feedforward)

    def _end_transition(self, now_s: float) -> None:
        self.transition_due_s = inf
        if self._requested_state == CLOSED_LOOP:
            self.motor.energised = True
            self.ever_armed = True
            self.state = CLOSED_LOOP
            self.watchdog_fed_s = now_s
            if not self._encoder_ready:
                self.fail(errors.NO_PHASE_VELOCITY if self.config.back_emf_feedforward else errors.NO_PHASE)
        else:
            self.state = IDLE
            self._motor_ready = True
            self._encoder_ready = True
            self.config.write("direction_found", True)

    def apply_inputs(self) -> None:
        """Give the motor its setpoints and limits. The inputs outlast a disarm and a change of mode."""
        motor = self.motor
        config = self.config
        limit_Nm = config.current_limit_A * config.torque_constant_Nm_A
        gain_Nm_s_rev = config.velocity_gain_Nm_s_rev
        max_rev_s = config.velocity_limit_rev_s
        if not isfinite(self.input_torque_Nm + self.input_velocity_rev_s + gain_Nm_s_rev + limit_Nm):
            self.fail(errors.BAD_INPUT)
            return
        motor.min_torque_Nm = -limit_Nm
        motor.max_torque_Nm = limit_Nm
        passthrough = config.input_mode == PASSTHROUGH
        torque_Nm = self.input_torque_Nm if passthrough else 0.0
        if config.control_mode == TORQUE_MODE:
            # The axis takes torque away as it nears its speed limit, and reports nothing.
            speed_rev_s = motor.measured_rev_s
            max_Nm = gain_Nm_s_rev * (max_rev_s - speed_rev_s)
            min_Nm = gain_Nm_s_rev * (-max_rev_s - speed_rev_s)
            motor.torque_Nm = max_Nm if torque_Nm > max_Nm else min_Nm if torque_Nm < min_Nm else torque_Nm
            motor.gain_Nm_s_rev = 0.0
        else:
            velocity_rev_s = self.input_velocity_rev_s if passthrough and config.control_mode == VELOCITY_MODE else 0.0
            motor.velocity_rev_s = max(-max_rev_s, min(max_rev_s, velocity_rev_s))
            motor.torque_Nm = torque_Nm
            motor.gain_Nm_s_rev = gain_Nm_s_rev
            motor.integral_gain_Nm_rev = config.integrator_gain_Nm_rev
