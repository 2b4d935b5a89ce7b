"""Taking a reel's momentum out of a line that has snagged."""

from typing import Final

from hil.control.axis.axis import Axis

SPARE_TIME: Final = 1.5  # times what the torque limit needs to stop the reel. Any longer, its speed is misread.


class Relief:
    """A `Motion` for one reel. If it winds the line in, it brakes at its torque limit until it no longer does.

    A disarmed reel would coast on into the line, and add about `v sqrt(k m)` to its tension.
    """

    def __init__(self, axis: Axis) -> None:
        params = axis.params
        self._reel = axis.reel
        self._servo = axis.servo
        self._max_Nm = params.max_Nm
        deceleration_rad_s2 = params.max_Nm / params.inertia_kg_m2
        self._in_flight_rad_s = deceleration_rad_s2 * axis.tuning.delay_s
        self._left_s = SPARE_TIME * abs(axis.reel.speed_rad_s) / deceleration_rad_s2 + axis.tuning.delay_s
        self._braked_s = 0.0
        self._delay_s = axis.tuning.delay_s

    def tick(self, dt_s: float) -> bool:
        self._braked_s += dt_s
        # The torque that is already on its way will take this much more of the speed.
        coming_rad_s = self._in_flight_rad_s * max(0.5, min(1.0, self._braked_s / self._delay_s))
        if self._reel.speed_rad_s + coming_rad_s < 0.0 and self._braked_s < self._left_s:
            self._servo.command_full_torque(self._max_Nm)
            return False
        self._servo.command_full_torque(0.0)
        return True
