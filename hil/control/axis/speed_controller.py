"""Holding a reel's speed through its torque, so that a flight can change between tension and rate on any drive."""

from typing import Final

from hil.control.axis.axis import Axis
from hil.control.puller.tension_controller import FEED_S

BANDWIDTH_SHARE: Final = 0.8  # of the coupling's
LOAD_SHARE: Final = 0.15  # of that, for the term that learns the rest of what a real line pulls with


class SpeedController:
    def __init__(self, axis: Axis) -> None:
        self._reel = axis.reel
        self._servo = axis.servo
        self._mechanics = axis.mechanics
        self._w = BANDWIDTH_SHARE * axis.tuning.bandwidth_rad_s
        self.engaged = False
        """The caller clears this when it steers the reel in some other way."""
        self._miss_rad = 0.0
        self._last_rad_s = 0.0
        self._gain_rad_s2 = 0.0
        self._line_Nm = 0.0
        self._learnt_Nm = 0.0

    def spin(self, speed_rad_s: float, dt_s: float, line_Nm: float = 0.0, held_Nm: float = 0.0) -> None:
        """`line_Nm` is what a real line should pull with, and `held_Nm` what the reel was holding until now."""
        reel = self._reel
        servo = self._servo
        w = self._w
        if not self.engaged:
            self.engaged = True
            self._miss_rad = 0.0
            self._last_rad_s = speed_rad_s
            self._gain_rad_s2 = 0.0
            self._line_Nm = line_Nm
            self._learnt_Nm = held_Nm - line_Nm
        max_rad_s = self._mechanics.ramp_rad_s2 * dt_s
        step_rad_s = max(-max_rad_s, min(max_rad_s, speed_rad_s - self._last_rad_s))
        self._last_rad_s += step_rad_s
        self._gain_rad_s2 += (step_rad_s - self._gain_rad_s2 * dt_s) / (1 / w + dt_s)
        if not reel.interrupted:
            self._miss_rad += (self._last_rad_s - reel.speed_rad_s) * dt_s
        if self._mechanics.on_span and not servo.saturated:
            self._learnt_Nm -= LOAD_SHARE * w * self._mechanics.inertia_kg_m2 * w * w * self._miss_rad * dt_s
            self._line_Nm += (line_Nm - self._line_Nm) * dt_s / (FEED_S + dt_s)
            servo.line_Nm = self._line_Nm + self._learnt_Nm
        servo.follow(self._miss_rad, self._last_rad_s, self._gain_rad_s2, w, dt_s)
