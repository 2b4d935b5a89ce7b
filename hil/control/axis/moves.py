"""Moves of a reel that are made of constant accelerations."""

from collections.abc import Sequence
from math import copysign, sqrt
from typing import Final, Protocol

from hil.control.axis.estimator import ReelEstimator
from hil.control.axis.servo import Servo

Segment = tuple[float, float]
"""A duration in seconds and an acceleration in rad/s^2."""

CRUISE_SHARE: Final = 0.5  # of the speed limit, on the way to a start that lies far out
SHORTEST_S: Final = 0.002  # a torque is held for a whole tick, so a shorter ramp than this gets only its share


class Motion(Protocol):
    """Anything that moves one reel or several, tick by tick."""

    def tick(self, dt_s: float) -> bool:
        """Set the servos. Returns whether the motion is done."""


def ramp(from_rad_s: float, to_rad_s: float, acceleration_rad_s2: float) -> Segment:
    change_rad_s = to_rad_s - from_rad_s
    return abs(change_rad_s) / acceleration_rad_s2, copysign(acceleration_rad_s2, change_rad_s)


def travel(angle_rad: float, max_rad_s: float, acceleration_rad_s2: float) -> list[Segment]:
    """Pay out this angle, or wind it in if it is negative, from rest to rest."""
    cruise_rad_s = min(max_rad_s, sqrt(acceleration_rad_s2 * abs(angle_rad)))
    if not cruise_rad_s:
        return []
    ramp_s = cruise_rad_s / acceleration_rad_s2
    away_rad_s2 = copysign(acceleration_rad_s2, angle_rad)
    return [(ramp_s, away_rad_s2), (abs(angle_rad) / cruise_rad_s - ramp_s, 0.0), (ramp_s, -away_rad_s2)]


def spin_up_rad(speed_rad_s: float, acceleration_rad_s2: float, hold_s: float) -> float:
    """The angle that a reel turns in reaching this speed from rest and holding it."""
    return speed_rad_s * (0.5 * abs(speed_rad_s) / acceleration_rad_s2 + hold_s)


def spin_up(
    reel: ReelEstimator, at_rad: float, speed_rad_s: float, max_rad_s: float, acceleration_rad_s2: float, hold_s: float
) -> list[Segment]:
    """Arrive at this angle with this speed, having held it for `hold_s`."""
    to_rest = ramp(reel.speed_rad_s, 0.0, acceleration_rad_s2)
    run_up_rad = spin_up_rad(speed_rad_s, acceleration_rad_s2, hold_s)
    ahead_rad = at_rad - run_up_rad - reel.angle_rad - 0.5 * reel.speed_rad_s * to_rest[0]
    outward = travel(ahead_rad, CRUISE_SHARE * max_rad_s, acceleration_rad_s2) if ahead_rad > 0.01 else []
    return [to_rest, *outward, ramp(0.0, speed_rad_s, acceleration_rad_s2), (hold_s, 0.0)]


class Move:
    """Drives a reel through segments. It steers by integrated speed, so a jump in position cannot upset it."""

    def __init__(self, reel: ReelEstimator, servo: Servo, bandwidth_rad_s: float, segments: Sequence[Segment]) -> None:
        self._reel = reel
        self._servo = servo
        self._bandwidth_rad_s = bandwidth_rad_s
        self._segments = list(reversed(segments))  # so that the next one is popped from the end
        self._speed_rad_s = reel.speed_rad_s
        self._error_rad = 0.0

    @property
    def left_s(self) -> float:
        return sum(duration_s for duration_s, _ in self._segments)

    def tick(self, dt_s: float) -> bool:
        """Returns whether the segments are done. After that it keeps the last speed."""
        if self._reel.interrupted:
            # Over a gap a drive holds its last setpoint. Catching up on what that cost would only jolt the reel.
            self._error_rad = 0.0
            acceleration_rad_s2 = self._advance(0.0 if self._servo.velocity_mode else dt_s)
        else:
            acceleration_rad_s2 = self._advance(dt_s)
            self._error_rad += (self._speed_rad_s - self._reel.speed_rad_s) * dt_s
        self._servo.track(self._error_rad, self._speed_rad_s, acceleration_rad_s2, self._bandwidth_rad_s, dt_s)
        return not self._segments

    def _advance(self, left_s: float) -> float:
        """Take the wanted speed through this much of the segments. Returns the acceleration that comes next."""
        while self._segments:
            duration_s, acceleration_rad_s2 = self._segments.pop()
            self._speed_rad_s += acceleration_rad_s2 * min(left_s, duration_s)
            if duration_s > left_s:
                self._segments.append((duration_s - left_s, acceleration_rad_s2))
                return acceleration_rad_s2 * min(1.0, (duration_s - left_s) / SHORTEST_S)
            left_s -= duration_s
        return 0.0
