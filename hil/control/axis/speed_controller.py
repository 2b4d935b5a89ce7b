"""Holding a reel's speed through its torque, so that a flight can change between tension and rate on any drive."""

from typing import Final

from hil.control.axis.axis import Axis

BANDWIDTH_SHARE: Final = 0.8  # of the coupling's bandwidth
LOAD_SHARE: Final = 0.15  # of this loop's bandwidth: the rate of the integral term that learns a real line's pull
LINE_FILTER_S: Final = 0.05  # smooths a line's feed-forward, which would else drive the reels' bounce on a stiff span


class SpeedController:
    """A PI loop on the speed, with the setpoint's acceleration fed forward."""

    def __init__(self, axis: Axis) -> None:
        self._reel = axis.reel
        self._servo = axis.servo
        self._params = axis.params
        self._bandwidth_rad_s = BANDWIDTH_SHARE * axis.tuning.bandwidth_rad_s
        self.engaged = False
        """Whether it set the servo in the last tick."""
        self._error_rad = 0.0
        self._setpoint_rad_s = 0.0
        self._acceleration_rad_s2 = 0.0
        self._expected_line_Nm = 0.0
        self._learnt_line_Nm = 0.0

    def disengage(self) -> None:
        """Call this when the reel is steered in some other way, so that the loop starts afresh afterwards."""
        self.engaged = False

    def update(self, speed_rad_s: float, dt_s: float, line_Nm: float = 0.0, held_Nm: float = 0.0) -> None:
        """`line_Nm` is what a real line should pull with, and `held_Nm` what the reel was holding until now."""
        reel = self._reel
        servo = self._servo
        w = self._bandwidth_rad_s
        if not self.engaged:
            self._engage(speed_rad_s, line_Nm, held_Nm)
        max_step_rad_s = self._params.ramp_rad_s2 * dt_s
        step_rad_s = max(-max_step_rad_s, min(max_step_rad_s, speed_rad_s - self._setpoint_rad_s))
        self._setpoint_rad_s += step_rad_s
        self._acceleration_rad_s2 += (step_rad_s - self._acceleration_rad_s2 * dt_s) / (1 / w + dt_s)
        if not reel.interrupted:
            self._error_rad += (self._setpoint_rad_s - reel.speed_rad_s) * dt_s
        if self._params.mount and not servo.saturated:
            self._learnt_line_Nm -= LOAD_SHARE * w * self._params.inertia_kg_m2 * w * w * self._error_rad * dt_s
            self._expected_line_Nm += (line_Nm - self._expected_line_Nm) * dt_s / (LINE_FILTER_S + dt_s)
            servo.set_line_torque(self._expected_line_Nm + self._learnt_line_Nm)
        servo.track(self._error_rad, self._setpoint_rad_s, self._acceleration_rad_s2, w, dt_s)

    def _engage(self, speed_rad_s: float, line_Nm: float, held_Nm: float) -> None:
        self.engaged = True
        self._error_rad = 0.0
        self._setpoint_rad_s = speed_rad_s
        self._acceleration_rad_s2 = 0.0
        self._expected_line_Nm = line_Nm
        self._learnt_line_Nm = held_Nm - line_Nm
