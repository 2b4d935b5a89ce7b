"""From what is wanted of the reel to a setpoint within the motor's limits."""

from math import copysign, isfinite, tau
from typing import Final

from hil.control.axis.estimator import ReelEstimator
from hil.control.axis.params import SPEED_USED, AxisParams
from hil.control.axis.tuning import Tuning
from hil.drives.base import INTEGRAL_SHARE, velocity_bandwidth_rad_s
from tethercore.coupling.single_motor_line import DAMPING_FACTOR

SLIP_RAD_S: Final = 0.005  # friction compensation fades below this speed, which is a wanted one and so has no noise
# Of the estimate of the drive's integrator, because a reading's lag in a ramp is no error to remember
LEAK_1_S: Final = 5.0
CATCH_UP_SHARE: Final = 0.25  # of a move's bandwidth, so that its position loop is well below the drive's speed loop


class Servo:
    """Every setpoint passes through here. Arguments are at the reel's shaft, positive paying out."""

    def __init__(self, mechanics: AxisParams, tuning: Tuning, reel: ReelEstimator) -> None:
        rig = mechanics.rig
        self._reel = reel
        self._friction_Nm = rig.reel.friction_Nm
        self._viscous_Nm_s = rig.reel.viscous_Nm_s
        self._gain_Nm_s = rig.reel.inertia_kg_m2 * velocity_bandwidth_rad_s(rig)
        self._corner_1_s = INTEGRAL_SHARE * velocity_bandwidth_rad_s(rig)
        self._loaded = bool(rig.reel.load_Nm or rig.reel.hanging_kg)
        self.velocity_mode = tuning.mode == "velocity"
        self._limits = rig.limits
        self._motor_per_reel_Nm = rig.drive.direction / rig.drive.gear_ratio
        self._rev_per_rad = rig.drive.direction * rig.drive.gear_ratio / tau
        self._max_Nm = mechanics.max_Nm
        self._max_rad_s2 = mechanics.ramp_rad_s2
        self._integral_Nm = 0.0
        self.torque_Nm = 0.0
        self.velocity_rev_s = 0.0
        """These two are the setpoint, at the motor's shaft and with its sign."""
        self.effort_Nm = 0.0
        """The torque that should accelerate the reel. In velocity mode, an estimate of the drive's."""
        self.lag_rad_s = 0.0
        self.saturated = False
        self.speed_was_limited = False
        self.move_rad_s: float | None = None
        """The speed that a move wants, while one is steering."""
        self.line_Nm = 0.0
        """What a real line is taken to pull with. Like a load, it is held besides whatever else is asked."""
        self.open_loop = False
        """Whether the torque is a brake's, so that the line decides how the reel moves."""

    def idle(self, hold_load: bool) -> None:
        self.torque_Nm = 0.0
        self.velocity_rev_s = 0.0
        self.line_Nm = 0.0
        if hold_load and self._loaded:
            self.push(0.0, 0.0)
        self.effort_Nm = 0.0
        self.saturated = False

    def push(self, torque_Nm: float, speed_rad_s: float) -> None:
        """Apply this torque on top of what friction at that speed, and any load, take."""
        slip = speed_rad_s / SLIP_RAD_S
        slip = 1.0 if slip > 1.0 else -1.0 if slip < -1.0 else slip
        own = self._friction_Nm * slip + self._viscous_Nm_s * speed_rad_s - self.line_Nm
        if self._loaded:
            own -= self._reel.model.load_Nm(self._reel.radius_m)
        motor_Nm = (torque_Nm + own) * self._motor_per_reel_Nm
        most = self._limits.torque_Nm
        self.saturated = not -most <= motor_Nm <= most
        if self.saturated:
            if not isfinite(motor_Nm):
                raise ArithmeticError(f"the torque came out as {motor_Nm}")
            motor_Nm = most if motor_Nm > 0 else -most
            torque_Nm = motor_Nm / self._motor_per_reel_Nm - own
        self.torque_Nm = motor_Nm
        self.effort_Nm = torque_Nm
        self.move_rad_s = None
        self.open_loop = False

    def resist(self, torque_Nm: float, speed_rad_s: float, line_Nm: float) -> None:
        """Hold back with this torque, whatever the line's pull. That only tells the monitors what to expect."""
        self.line_Nm = 0.0
        self.push(-torque_Nm, speed_rad_s)
        self.effort_Nm = self.effort_Nm + line_Nm
        self.open_loop = True

    def probe(self, torque_Nm: float, speed_rad_s: float) -> None:
        """For a reel whose readings are not yet trusted, and of which the monitors can so expect nothing."""
        self.push(0.0 if self.velocity_mode else torque_Nm, speed_rad_s)
        self.velocity_rev_s = speed_rad_s * self._rev_per_rad if self.velocity_mode else 0.0
        self.effort_Nm = 0.0

    def spin(self, speed_rad_s: float, dt_s: float) -> None:
        """Velocity mode. A step becomes a ramp, so that the drive's loop does not overshoot the speed limit."""
        last = self.velocity_rev_s / self._rev_per_rad
        step = self._max_rad_s2 * dt_s
        self._spin(max(last - step, min(last + step, speed_rad_s)), dt_s, 0.0)

    def _spin(self, speed_rad_s: float, dt_s: float, feed_Nm: float) -> None:
        self.push(feed_Nm, speed_rad_s)
        self.velocity_rev_s = speed_rad_s * self._rev_per_rad
        most = SPEED_USED * self._limits.speed_rev_s
        if abs(self.velocity_rev_s) > most:
            self.velocity_rev_s = copysign(most, self.velocity_rev_s)
            self.speed_was_limited = True
        if self._reel.interrupted:
            self._integral_Nm = 0.0
        else:
            self.lag_rad_s = self.velocity_rev_s / self._rev_per_rad - self._reel.speed_rad_s
            pushing = self._gain_Nm_s * self.lag_rad_s
            self._integral_Nm += (self._corner_1_s * pushing - LEAK_1_S * self._integral_Nm) * dt_s
            self.effort_Nm = feed_Nm + pushing + self._integral_Nm
            self.saturated = abs(pushing + self._integral_Nm) > self._max_Nm

    def follow(self, miss_rad: float, speed_rad_s: float, acceleration_rad_s2: float, w: float, dt_s: float) -> None:
        """Track a move with bandwidth `w`, in either mode."""
        reel = self._reel
        inertia = reel.model.inertia_kg_m2(reel.radius_m)
        if reel.blind:
            reel.speed_rad_s = speed_rad_s  # the best guess, and one that asks for no extra torque
        if self.velocity_mode:
            self._spin(speed_rad_s + CATCH_UP_SHARE * w * miss_rad, dt_s, inertia * acceleration_rad_s2)
        else:
            correction = w * w * miss_rad + DAMPING_FACTOR * w * (speed_rad_s - reel.speed_rad_s)
            self.push(inertia * (acceleration_rad_s2 + correction), speed_rad_s)
        self.move_rad_s = speed_rad_s
