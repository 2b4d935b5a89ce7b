"""The gentle motion from which a reel is identified."""

from collections.abc import Generator, Iterator
from math import ceil, sqrt, tau

from hil.control.axis.moves import Segment, ramp
from hil.control.axis.params import AxisParams
from hil.control.bench import Bench, Moving
from hil.control.programs.jog import ACCELERATION_SHARE, move_to
from hil.errors import Refused

MAX_LINE_M = 3.0
MAX_SPEED_RAD_S = 70.0
SPEED_SHARE = 0.3
MIN_STROKE_RAD = 6.0
CLEARANCE_SHARE = 0.2  # kept from each end of the line, for a reel that is heavier than believed
DURATION_S = 24.0
CRUISE_S = (0.25, 1.0)
BREAKAWAYS = 12  # pushes from rest, each way by turns
BREAKAWAY_RAD = 0.3  # several cogs, and far more than the encoder's noise
# for a push to reach the torque that it expects to need; and to rest before each
PUSH_S = 0.6
QUIET_S = 0.25
PUSH_SHARE = 0.3  # of the spare torque, the most that a push gives
# of the motor: slow enough for its cogs to show in the speed
CRAWLS_RAD_S = (12.0, 5.0, 2.5)
CRAWL_REV = 1.15
HOMING_RAD = 3.0
HOMING_RAD_S = 3.0
HOMING_STEPS = 3
HOME_RAD = 0.05
STROKING, QUIET, PUSHING, MOVING, CRAWLING = range(5)


class Strokes:
    """Out and back at three speeds. The ramps show inertia and delay, and the plateaus the friction."""

    def __init__(self, mechanics: AxisParams, source: str) -> None:
        model = mechanics.model
        room_rad = (model.max_m - model.keys.released_m) / model.spool.full_radius_m
        room_rad = min(room_rad, MAX_LINE_M / model.spool.full_radius_m / (1 - CLEARANCE_SHARE))
        self.clearance_rad = CLEARANCE_SHARE * room_rad
        stroke_rad = room_rad - 2 * self.clearance_rad
        self.stroke_rad = stroke_rad
        if stroke_rad < MIN_STROKE_RAD:
            needed_m = MIN_STROKE_RAD / (1 - 2 * CLEARANCE_SHARE) * model.spool.full_radius_m
            raise Refused(
                f"{source}: reel: identify needs {needed_m:.2g} m of free line. Check travel_m and released_m."
            )
        a = ACCELERATION_SHARE * mechanics.ramp_rad_s2
        self.acceleration_rad_s2 = a
        fitting = 0.5 * a * (sqrt(CRUISE_S[0] ** 2 + 4 * stroke_rad / a) - CRUISE_S[0])
        top = min(MAX_SPEED_RAD_S, SPEED_SHARE * mechanics.max_rad_s, fitting)
        self.top_rad_s = top
        cycle: list[Segment] = []
        for speed in (top, 0.6 * top, 0.25 * top):
            cruise_s = min(CRUISE_S[1], stroke_rad / speed - speed / a)
            for way in (speed, -speed):
                cycle += [ramp(0.0, way, a), (cruise_s, 0.0), ramp(way, 0.0, a)]
        self.segments = cycle * ceil(DURATION_S / sum(duration_s for duration_s, _ in cycle))


class ReelExcitation:
    """Those strokes; crawls that show the cogging; rests and pushes that show the noise and stiction; then back."""

    columns = ("time_s", "stage")

    def __init__(self, bench: Bench, strokes: Strokes) -> None:
        self.bench = bench
        self._axis = bench.lead
        self._strokes = strokes
        self._home_rad = bench.lead.reel.angle_rad
        self._time_s = 0.0
        self._dt_s = 0.0
        self._stage = STROKING
        self._steps = self._script()

    def approach(self) -> list[Moving]:
        start_rad = self._home_rad + self._strokes.clearance_rad
        return self.bench.moves(lambda axis: move_to(axis, start_rad, self._strokes.top_rad_s / 2))

    def begin(self) -> None:
        """The script starts at the first tick."""

    def tick(self, dt_s: float) -> bool:
        self._time_s = self._time_s + dt_s
        self._dt_s = dt_s
        return next(self._steps, True) is True

    def _script(self) -> Iterator[None]:
        axis = self._axis
        strokes = self._strokes
        to_rest = ramp(axis.reel.speed_rad_s, 0.0, strokes.acceleration_rad_s2)
        yield from self._moving(STROKING, [to_rest, *strokes.segments])
        middle_rad = axis.reel.angle_rad
        needed_Nm = 0.1 * PUSH_SHARE * axis.mechanics.spare_Nm
        gear = axis.mechanics.rig.drive.gear_ratio
        if (crawl_rad := CRAWL_REV * tau / gear) < strokes.stroke_rad + strokes.clearance_rad:
            for speed_rad_s in CRAWLS_RAD_S:
                for to_rad in (middle_rad + crawl_rad, middle_rad):
                    yield from self._moving(CRAWLING, move_to(axis, to_rad, min(speed_rad_s / gear, strokes.top_rad_s)))
                    yield from self._moving(MOVING, move_to(axis, to_rad, strokes.top_rad_s / 4))
        for number in range(BREAKAWAYS):
            needed_Nm = yield from self._break_away((-1) ** number, needed_Nm)
            # Each push starts from another place, since stiction and cogging vary round the shaft.
            yield from self._moving(MOVING, move_to(axis, middle_rad + 0.07 * number, strokes.top_rad_s / 4))
        # A reel that is heavier than believed overshoots, and a load holds it off its mark. So it comes home in steps.
        aim_rad = self._home_rad + min(strokes.clearance_rad, HOMING_RAD)
        yield from self._moving(MOVING, move_to(axis, aim_rad, strokes.top_rad_s / 2))
        for _ in range(HOMING_STEPS):
            aim_rad = self._home_rad - (axis.reel.angle_rad - aim_rad)
            yield from self._moving(MOVING, move_to(axis, aim_rad, min(HOMING_RAD_S, strokes.top_rad_s)))
            if abs(axis.reel.angle_rad - self._home_rad) < HOME_RAD:
                return

    def _moving(self, stage: int, segments: list[Segment]) -> Iterator[None]:
        self._stage = stage
        move = self._axis.move(segments)
        while not move.tick(self._dt_s):
            yield

    def _break_away(self, way: int, expected_Nm: float) -> Generator[None, None, float]:
        """Let go, and then raise the torque slowly until the reel moves. Returns the torque that it took."""
        reel = self._axis.reel
        servo = self._axis.servo
        max_Nm = PUSH_SHARE * self._axis.mechanics.spare_Nm
        start_s = self._time_s
        start_rad = reel.angle_rad
        torque_Nm = 0.0
        while torque_Nm < max_Nm and abs(reel.angle_rad - start_rad) < BREAKAWAY_RAD:
            pushed_s = self._time_s - start_s - QUIET_S
            self._stage = PUSHING if pushed_s > 0 else QUIET
            torque_Nm = expected_Nm * max(0.0, pushed_s) / PUSH_S
            servo.push(way * torque_Nm, 0.0)
            servo.move_rad_s = 0.0  # it is meant to stand, so that is no jam
            yield
        return max(torque_Nm, 0.3 * expected_Nm, 1e-3 * max_Nm)

    def values(self) -> tuple[float, ...]:
        return self._time_s, self._stage
