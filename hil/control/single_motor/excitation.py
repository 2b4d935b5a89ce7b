"""The gentle motion from which a reel is identified."""

from collections.abc import Generator, Iterator
from math import ceil, sqrt, tau

from hil.control.axis.moves import Motion, Segment, ramp
from hil.control.axis.params import AxisParams
from hil.control.bench import Bench
from hil.control.programs.jog import ACCELERATION_SHARE, move_to
from hil.errors import Refused

MAX_LINE_M = 3.0
MAX_SPEED_RAD_S = 70.0
SPEED_SHARE = 0.3  # of the speed limit, if that is less
MIN_STROKE_RAD = 6.0
CLEARANCE_SHARE = 0.2  # of the free line, kept from each end for a reel that is heavier than believed
STROKES_S = 24.0
MIN_CRUISE_S = 0.25
MAX_CRUISE_S = 1.0
CRAWLS_RAD_S = (12.0, 5.0, 2.5)  # at the motor: slow enough for its cogs to show in the speed
CRAWL_REV = 1.15  # of the motor
BREAKAWAYS = 12  # pushes from rest, each way by turns
BREAKAWAY_RAD = 0.3  # several cogs, and far more than the encoder's noise
QUIET_S = 0.25  # at rest before each push
PUSH_S = 0.6  # for a push to reach the torque that it expects to need
PUSH_SHARE = 0.3  # of the spare torque: the most that a push gives
HOMING_RAD = 3.0  # short of the start, where the way back pauses
HOMING_RAD_S = 3.0
HOMING_STEPS = 3
HOME_RAD = 0.05  # from the start is near enough

# The values of the log's column `stage`
STROKING = 0
QUIET = 1
PUSHING = 2
MOVING = 3
CRAWLING = 4


class Strokes:
    """Out and back at three speeds. The ramps show the inertia and the delay, and the plateaus the friction."""

    def __init__(self, params: AxisParams, source: str) -> None:
        radius_m = params.model.spool.full_radius_m
        room_rad = (params.max_m - params.keys.reel.released_m) / radius_m
        room_rad = min(room_rad, MAX_LINE_M / radius_m / (1 - CLEARANCE_SHARE))
        self.clearance_rad = CLEARANCE_SHARE * room_rad
        self.stroke_rad = room_rad - 2 * self.clearance_rad
        if self.stroke_rad < MIN_STROKE_RAD:
            needed_m = MIN_STROKE_RAD / (1 - 2 * CLEARANCE_SHARE) * radius_m
            raise Refused(
                f"{source}: reel: identify needs {needed_m:.2g} m of free line. Check travel_m and released_m."
            )
        ramp_rad_s2 = ACCELERATION_SHARE * params.ramp_rad_s2
        self.acceleration_rad_s2 = ramp_rad_s2
        fitting_rad_s = 0.5 * ramp_rad_s2 * (sqrt(MIN_CRUISE_S**2 + 4 * self.stroke_rad / ramp_rad_s2) - MIN_CRUISE_S)
        self.top_rad_s = min(MAX_SPEED_RAD_S, SPEED_SHARE * params.max_rad_s, fitting_rad_s)
        cycle: list[Segment] = []
        for speed_rad_s in (self.top_rad_s, 0.6 * self.top_rad_s, 0.25 * self.top_rad_s):
            cruise_s = min(MAX_CRUISE_S, self.stroke_rad / speed_rad_s - speed_rad_s / ramp_rad_s2)
            for signed_rad_s in (speed_rad_s, -speed_rad_s):
                cycle += [ramp(0.0, signed_rad_s, ramp_rad_s2), (cruise_s, 0.0), ramp(signed_rad_s, 0.0, ramp_rad_s2)]
        self.segments = cycle * ceil(STROKES_S / sum(duration_s for duration_s, _ in cycle))


class ReelExcitation:
    """The `Program` of `identify` for one reel.

    After the strokes, crawls show the cogging, and rests and pushes show the noise and the stiction. Then the reel
    goes back to where it was.
    """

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

    def approach(self) -> list[Motion]:
        start_rad = self._home_rad + self._strokes.clearance_rad
        return self.bench.moves(lambda axis: move_to(axis, start_rad, self._strokes.top_rad_s / 2))

    def begin(self) -> None:
        """The script starts at the first tick."""

    def tick(self, dt_s: float) -> bool:
        self._time_s += dt_s
        self._dt_s = dt_s
        return next(self._steps, True) is True

    def values(self) -> tuple[float, ...]:
        return self._time_s, self._stage

    def _script(self) -> Iterator[None]:
        """Sets the servo, and yields once for each tick."""
        to_rest = ramp(self._axis.reel.speed_rad_s, 0.0, self._strokes.acceleration_rad_s2)
        yield from self._move(STROKING, [to_rest, *self._strokes.segments])
        middle_rad = self._axis.reel.angle_rad
        yield from self._crawl(middle_rad)
        needed_Nm = 0.1 * PUSH_SHARE * self._axis.params.spare_Nm
        for number in range(BREAKAWAYS):
            needed_Nm = yield from self._break_away((-1) ** number, needed_Nm)
            # Each push starts from another place, since stiction and cogging vary round the shaft.
            yield from self._move(MOVING, move_to(self._axis, middle_rad + 0.07 * number, self._strokes.top_rad_s / 4))
        yield from self._go_home()

    def _move(self, stage: int, segments: list[Segment]) -> Iterator[None]:
        self._stage = stage
        move = self._axis.move(segments)
        while not move.tick(self._dt_s):
            yield

    def _crawl(self, from_rad: float) -> Iterator[None]:
        axis = self._axis
        strokes = self._strokes
        gear = axis.params.keys.drive.gear_ratio
        crawl_rad = CRAWL_REV * tau / gear
        if crawl_rad >= strokes.stroke_rad + strokes.clearance_rad:
            return
        for speed_rad_s in CRAWLS_RAD_S:
            for to_rad in (from_rad + crawl_rad, from_rad):
                yield from self._move(CRAWLING, move_to(axis, to_rad, min(speed_rad_s / gear, strokes.top_rad_s)))
                yield from self._move(MOVING, move_to(axis, to_rad, strokes.top_rad_s / 4))

    def _break_away(self, sign: int, expected_Nm: float) -> Generator[None, None, float]:
        """Let go, and then raise the torque slowly until the reel moves. Returns the torque that it took."""
        reel = self._axis.reel
        max_Nm = PUSH_SHARE * self._axis.params.spare_Nm
        start_s = self._time_s
        start_rad = reel.angle_rad
        torque_Nm = 0.0
        while torque_Nm < max_Nm and abs(reel.angle_rad - start_rad) < BREAKAWAY_RAD:
            pushed_s = self._time_s - start_s - QUIET_S
            self._stage = PUSHING if pushed_s > 0 else QUIET
            torque_Nm = expected_Nm * max(0.0, pushed_s) / PUSH_S
            self._axis.servo.command_torque_at_rest(sign * torque_Nm)
            yield
        return max(torque_Nm, 0.3 * expected_Nm, 1e-3 * max_Nm)

    def _go_home(self) -> Iterator[None]:
        """A reel that is heavier than believed overshoots, and a load holds it off its mark. So it comes in steps."""
        axis = self._axis
        aim_rad = self._home_rad + min(self._strokes.clearance_rad, HOMING_RAD)
        yield from self._move(MOVING, move_to(axis, aim_rad, self._strokes.top_rad_s / 2))
        for _ in range(HOMING_STEPS):
            aim_rad = self._home_rad - (axis.reel.angle_rad - aim_rad)
            yield from self._move(MOVING, move_to(axis, aim_rad, min(HOMING_RAD_S, self._strokes.top_rad_s)))
            if abs(axis.reel.angle_rad - self._home_rad) < HOME_RAD:
                return
