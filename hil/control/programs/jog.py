"""Moving the reel slowly to a given angle."""

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Motion, Segment, ramp, travel
from hil.control.bench import Bench

# A gentle move uses these shares of the usual bandwidth and acceleration, since the rig file may be far off.
BANDWIDTH_SHARE = 0.5
ACCELERATION_SHARE = 0.25
SETTLE_S = 0.3


def move_to(axis: Axis, angle_rad: float, speed_rad_s: float) -> list[Segment]:
    """Come to rest, go gently to this angle at up to this speed, and settle there."""
    acceleration_rad_s2 = ACCELERATION_SHARE * axis.params.brake_rad_s2
    to_rest = ramp(axis.reel.speed_rad_s, 0.0, acceleration_rad_s2)
    ahead_rad = angle_rad - axis.reel.angle_rad - 0.5 * axis.reel.speed_rad_s * to_rest[0]
    return [to_rest, *travel(ahead_rad, speed_rad_s, acceleration_rad_s2), (SETTLE_S, 0.0)]


class Jog:
    """The `Program` of `jog`."""

    columns = ("time_s",)

    def __init__(self, bench: Bench, to_m: float, speed_m_s: float) -> None:
        """`to_m` is the line that the leading reel has released at the end."""
        self.bench = bench
        self._to_rad = bench.lead.params.model.spool.angle_rad(to_m)
        self._speed_rad_s = speed_m_s / bench.lead.params.radius_m
        self._time_s = 0.0

    def approach(self) -> list[Motion]:
        return []

    def begin(self) -> None:
        (self._motion,) = self.bench.moves(lambda axis: move_to(axis, self._to_rad, self._speed_rad_s))

    def tick(self, dt_s: float) -> bool:
        self._time_s += dt_s
        return self._motion.tick(dt_s)

    def values(self) -> tuple[float, ...]:
        return (self._time_s,)
