"""Moves of the reel made of constant accelerations: to the start of a flight, and to rest."""

from math import copysign, sqrt
from typing import Final

from hil.control.axis.estimator import ReelEstimator
from hil.control.axis.servo import Servo

Segment = tuple[float, float]
"""A duration in seconds and an acceleration in rad/s^2."""
CRUISE: Final = 0.5  # share of the speed limit used to reach a start that lies far out
SHORTEST_S: Final = 0.002  # a torque is held for a whole tick, so a shorter ramp gets only its share


def ramp(from_rad_s: float, to_rad_s: float, acceleration_rad_s2: float) -> Segment:
    change = to_rad_s - from_rad_s
    return abs(change) / acceleration_rad_s2, copysign(acceleration_rad_s2, change)


def travel(angle_rad: float, max_rad_s: float, acceleration_rad_s2: float) -> list[Segment]:
    """Pay out this angle, or wind it in if it is negative, from rest to rest."""
    if not (cruise := min(max_rad_s, sqrt(acceleration_rad_s2 * abs(angle_rad)))):
        return []
    ramp_s = cruise / acceleration_rad_s2
    away = copysign(acceleration_rad_s2, angle_rad)
    return [(ramp_s, away), (abs(angle_rad) / cruise - ramp_s, 0.0), (ramp_s, -away)]


def spin_up_rad(speed_rad_s: float, acceleration_rad_s2: float, hold_s: float) -> float:
    """The angle turned in reaching this speed from rest and holding it."""
    return speed_rad_s * (0.5 * abs(speed_rad_s) / acceleration_rad_s2 + hold_s)


def spin_up(
    reel: ReelEstimator, at_rad: float, speed_rad_s: float, max_rad_s: float, a: float, hold_s: float
) -> list[Segment]:
    """Arrive at this angle with this speed, steady, by the acceleration `a`."""
    halt = ramp(reel.speed_rad_s, 0.0, a)
    ahead = at_rad - spin_up_rad(speed_rad_s, a, hold_s) - reel.angle_rad - 0.5 * reel.speed_rad_s * halt[0]
    outward = travel(ahead, CRUISE * max_rad_s, a) if ahead > 0.01 else []
    return [halt, *outward, ramp(0.0, speed_rad_s, a), (hold_s, 0.0)]


class Move:
    """Drives the reel through segments. It steers by integrated speed, so a jump in position cannot upset it."""

    def __init__(self, reel: ReelEstimator, servo: Servo, bandwidth_rad_s: float, segments: list[Segment]) -> None:
        self._reel = reel
        self._servo = servo
        self._bandwidth_rad_s = bandwidth_rad_s
        self._segments = segments[::-1]
        self._speed_rad_s = reel.speed_rad_s
        self._miss_rad = 0.0

    @property
    def left_s(self) -> float:
        return sum(duration_s for duration_s, _ in self._segments)

    def tick(self, dt_s: float) -> bool:
        """Whether the segments are done. After that it keeps the last speed."""
        left_s = dt_s
        acceleration = 0.0
        if self._reel.interrupted:
            # Over a gap a drive holds its last setpoint. Catching up on what that cost would only jolt the reel.
            self._miss_rad = 0.0
            left_s = 0.0 if self._servo.velocity_mode else dt_s
        while self._segments:
            duration_s, acceleration = self._segments.pop()
            self._speed_rad_s += acceleration * min(left_s, duration_s)
            if duration_s > left_s:
                self._segments.append((duration_s - left_s, acceleration))
                acceleration *= min(1.0, (duration_s - left_s) / SHORTEST_S)
                break
            left_s = left_s - duration_s
            acceleration = 0.0
        if not self._reel.interrupted:
            self._miss_rad += (self._speed_rad_s - self._reel.speed_rad_s) * dt_s
        self._servo.follow(self._miss_rad, self._speed_rad_s, acceleration, self._bandwidth_rad_s, dt_s)
        return not self._segments
