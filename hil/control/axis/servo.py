"""From what is wanted of the reel to a setpoint within the motor's limits."""

from math import copysign, isfinite, tau
from typing import Final

from hil.control.axis.estimator import ReelEstimator
from hil.control.axis.params import SPEED_USED, AxisParams
from hil.control.axis.tuning import Tuning
from hil.drives.base import INTEGRAL_SHARE, velocity_bandwidth_rad_s
from tethercore.coupling.single_motor_line import DAMPING_FACTOR

SLIP_RAD_S: Final = 0.005  # friction compensation fades below this speed, which is a wanted one and so has no noise
LEAK_1_S: Final = 5.0  # the estimate of the drive's integrator leaks, since a reading's lag in a ramp is no true error
CATCH_UP_SHARE: Final = 0.25  # of a move's bandwidth, so that its position loop is well below the drive's speed loop


class SpeedLoopModel:
    """The drive's own PI loop on speed, as we set it up. It tells what torque the drive gives in velocity mode."""

    def __init__(self, params: AxisParams) -> None:
        bandwidth_rad_s = velocity_bandwidth_rad_s(params.keys)
        self.gain_Nm_s = params.keys.reel.inertia_kg_m2 * bandwidth_rad_s
        self._corner_1_s = INTEGRAL_SHARE * bandwidth_rad_s
        self._max_Nm = params.max_Nm
        self.proportional_Nm = 0.0
        self.integral_Nm = 0.0

    @property
    def saturated(self) -> bool:
        return abs(self.proportional_Nm + self.integral_Nm) > self._max_Nm

    def reset(self) -> None:
        self.integral_Nm = 0.0

    def update(self, lag_rad_s: float, dt_s: float) -> None:
        self.proportional_Nm = self.gain_Nm_s * lag_rad_s
        self.integral_Nm += (self._corner_1_s * self.proportional_Nm - LEAK_1_S * self.integral_Nm) * dt_s


class Servo:
    """Every setpoint passes through here. Arguments are at the reel's shaft, positive paying out."""

    def __init__(self, params: AxisParams, tuning: Tuning, reel: ReelEstimator) -> None:
        keys = params.keys
        self._reel = reel
        self._speed_loop = SpeedLoopModel(params)
        self._friction_Nm = keys.reel.friction_Nm
        self._viscous_Nm_s = keys.reel.viscous_Nm_s
        self._max_motor_Nm = keys.limits.torque_Nm
        self._max_motor_rev_s = SPEED_USED * keys.limits.speed_rev_s
        self._motor_per_reel_Nm = keys.drive.direction / keys.drive.gear_ratio
        self._rev_per_rad = keys.drive.direction * keys.drive.gear_ratio / tau
        self._ramp_rad_s2 = params.ramp_rad_s2
        self.velocity_mode = tuning.mode == "velocity"
        # The setpoint, at the motor's shaft and with the motor's sign
        self.torque_Nm = 0.0
        self.velocity_rev_s = 0.0
        self.line_Nm = 0.0
        """What a real line is taken to pull with. Like a load, it is held besides whatever else is asked."""
        self.effort_Nm = 0.0
        """The torque that should accelerate the reel. In velocity mode it is an estimate of the drive's."""
        self.lag_rad_s = 0.0
        """How far the reel's speed is behind a velocity setpoint."""
        self.saturated = False
        self.move_rad_s: float | None = None
        """The speed that a move wants, while one is steering."""
        self.open_loop = False
        """Whether the torque is a brake's, so that the line decides how the reel moves."""
        self._speed_was_limited = False

    def set_line_torque(self, line_Nm: float) -> None:
        self.line_Nm = line_Nm

    def pop_speed_limited(self) -> bool:
        """Whether a speed was cut to the limit since this was last asked."""
        limited = self._speed_was_limited
        self._speed_was_limited = False
        return limited

    def idle(self, hold_load: bool) -> None:
        """Give no torque, or only what holds a known load."""
        self.torque_Nm = 0.0
        self.velocity_rev_s = 0.0
        self.line_Nm = 0.0
        if hold_load and self._reel.model.is_loaded:
            self.command_torque(0.0, 0.0)
        self.effort_Nm = 0.0
        self.saturated = False

    def command_torque(self, torque_Nm: float, speed_rad_s: float) -> None:
        """Apply this torque on top of what friction at that speed, and any load, take."""
        slip = speed_rad_s / SLIP_RAD_S
        slip = 1.0 if slip > 1.0 else -1.0 if slip < -1.0 else slip
        feed_forward_Nm = self._friction_Nm * slip + self._viscous_Nm_s * speed_rad_s - self.line_Nm
        if self._reel.model.is_loaded:
            feed_forward_Nm -= self._reel.model.load_Nm(self._reel.radius_m)
        motor_Nm = (torque_Nm + feed_forward_Nm) * self._motor_per_reel_Nm
        self.saturated = not -self._max_motor_Nm <= motor_Nm <= self._max_motor_Nm
        if self.saturated:
            if not isfinite(motor_Nm):
                raise ArithmeticError(f"the torque came out as {motor_Nm}")
            motor_Nm = copysign(self._max_motor_Nm, motor_Nm)
            torque_Nm = motor_Nm / self._motor_per_reel_Nm - feed_forward_Nm
        self.torque_Nm = motor_Nm
        self.effort_Nm = torque_Nm
        self.move_rad_s = None
        self.open_loop = False

    def command_torque_at_rest(self, torque_Nm: float) -> None:
        """Apply this torque to a reel that is expected to stand, so that standing is not taken for a jam."""
        self.command_torque(torque_Nm, 0.0)
        self.move_rad_s = 0.0

    def command_brake(self, torque_Nm: float, speed_rad_s: float, line_Nm: float) -> None:
        """Hold back with this torque, whatever the line's pull. `line_Nm` only tells the monitors what to expect."""
        self.line_Nm = 0.0
        self.command_torque(-torque_Nm, speed_rad_s)
        self.effort_Nm += line_Nm
        self.open_loop = True

    def command_full_torque(self, torque_Nm: float) -> None:
        """Give this torque at once, in either mode, to a reel that a snagged line is slowing. The monitors stand by."""
        self.line_Nm = 0.0
        self.command_torque(torque_Nm, 0.0)
        if self.velocity_mode:
            # The drive's integrator still holds the line's pull, so the setpoint must be well ahead to outweigh it.
            ahead_rad_s = 2 * torque_Nm / self._speed_loop.gain_Nm_s
            speed_rev_s = (self._reel.speed_rad_s + ahead_rad_s) * self._rev_per_rad
            self.velocity_rev_s = max(-self._max_motor_rev_s, min(self._max_motor_rev_s, speed_rev_s))
        self.open_loop = True

    def command_unmonitored(self, torque_Nm: float, speed_rad_s: float) -> None:
        """Give the torque or the speed, as the mode has it, to a reel whose readings are not yet trusted."""
        self.command_torque(0.0 if self.velocity_mode else torque_Nm, speed_rad_s)
        self.velocity_rev_s = speed_rad_s * self._rev_per_rad if self.velocity_mode else 0.0
        self.effort_Nm = 0.0

    def command_speed(self, speed_rad_s: float, dt_s: float) -> None:
        """In velocity mode. A step becomes a ramp, so that the drive's loop does not overshoot the speed limit."""
        last_rad_s = self.velocity_rev_s / self._rev_per_rad
        step_rad_s = self._ramp_rad_s2 * dt_s
        self._set_speed(max(last_rad_s - step_rad_s, min(last_rad_s + step_rad_s, speed_rad_s)), dt_s, 0.0)

    def track(
        self, error_rad: float, speed_rad_s: float, acceleration_rad_s2: float, bandwidth_rad_s: float, dt_s: float
    ) -> None:
        """Follow a move, in either mode. `error_rad` is how far the reel is behind it."""
        reel = self._reel
        inertia_kg_m2 = reel.model.inertia_kg_m2(reel.radius_m)
        reel.assume_if_blind(speed_rad_s)  # which is the best guess, and asks for no extra torque
        if self.velocity_mode:
            catching_up_rad_s = CATCH_UP_SHARE * bandwidth_rad_s * error_rad
            self._set_speed(speed_rad_s + catching_up_rad_s, dt_s, inertia_kg_m2 * acceleration_rad_s2)
        else:
            correction_rad_s2 = bandwidth_rad_s * bandwidth_rad_s * error_rad
            correction_rad_s2 += DAMPING_FACTOR * bandwidth_rad_s * (speed_rad_s - reel.speed_rad_s)
            self.command_torque(inertia_kg_m2 * (acceleration_rad_s2 + correction_rad_s2), speed_rad_s)
        self.move_rad_s = speed_rad_s

    def _set_speed(self, speed_rad_s: float, dt_s: float, feed_forward_Nm: float) -> None:
        speed_loop = self._speed_loop
        self.command_torque(feed_forward_Nm, speed_rad_s)
        self.velocity_rev_s = speed_rad_s * self._rev_per_rad
        if abs(self.velocity_rev_s) > self._max_motor_rev_s:
            self.velocity_rev_s = copysign(self._max_motor_rev_s, self.velocity_rev_s)
            self._speed_was_limited = True
        if self._reel.interrupted:
            speed_loop.reset()
        else:
            self.lag_rad_s = self.velocity_rev_s / self._rev_per_rad - self._reel.speed_rad_s
            speed_loop.update(self.lag_rad_s, dt_s)
            self.effort_Nm = feed_forward_Nm + speed_loop.proportional_Nm + speed_loop.integral_Nm
            self.saturated = speed_loop.saturated
