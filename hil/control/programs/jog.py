"""Moving the reel slowly to a given angle."""

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Segment, ramp, travel
from hil.control.bench import Bench, Moving

# Shares of the usual, since the rig file may be far off
BANDWIDTH_SHARE = 0.5
ACCELERATION_SHARE = 0.25
SETTLE_S = 0.3


def move_to(axis: Axis, angle_rad: float, speed_rad_s: float) -> list[Segment]:
    a = ACCELERATION_SHARE * axis.mechanics.brake_rad_s2
    halt = ramp(axis.reel.speed_rad_s, 0.0, a)
    ahead_rad = angle_rad - axis.reel.angle_rad - 0.5 * axis.reel.speed_rad_s * halt[0]
    return [halt, *travel(ahead_rad, speed_rad_s, a), (SETTLE_S, 0.0)]


class Jog:
    columns = ("time_s",)

    def __init__(self, bench: Bench, to_m: float, speed_m_s: float) -> None:
        """`to_m` is of the leading reel."""
        self.bench = bench
        self._to_rad = bench.lead.mechanics.model.spool.angle_rad(to_m)
        self._speed_rad_s = speed_m_s / bench.lead.mechanics.radius_m
        self._time_s = 0.0

    def approach(self) -> list[Moving]:
        return []

    def begin(self) -> None:
        (self._move,) = self.bench.moves(lambda axis: move_to(axis, self._to_rad, self._speed_rad_s))

    def tick(self, dt_s: float) -> bool:
        self._time_s += dt_s
        return self._move.tick(dt_s)

    def values(self) -> tuple[float, ...]:
        return (self._time_s,)
