"""The gentle pulls from which a span and its load cell are identified. Nothing here rests on the span's stiffness."""

from collections.abc import Generator, Iterator

from hil.control.axis.moves import Segment, ramp, travel
from hil.control.bench import Moving
from hil.control.puller.bench import SpanBench

CREEP_SHARE = 0.2  # of the usual, since the span may be far stiffer than the rig file says
TOP_SHARE = 0.4  # of the tension limit, or of what the weaker motor can hold
# a brake slips once so much more line gains no more than this
GAIN_SHARE = 0.05
PLATEAU_SHARE = 0.3
PLATEAU_M = 0.005
# of the top, between which the pulls go
HIGH_SHARE = 0.8
LOW_SHARE = 0.25
PULLS = 12
PULL_S = 0.25
PULL_DELAYS = 8
SPEED_SHARE = 0.2  # of the puller's limit
RISING, PULLING, LEAVING = range(3)


class SpanExcitation:
    """The deployer stands. The puller creeps up to a tension, goes to and fro below it, and lets go."""

    columns = ("time_s", "stage", "stretch_m")

    def __init__(self, bench: SpanBench) -> None:
        self.bench = bench
        self._span = bench.span
        self._span.stiffness_known = False
        self._time_s = 0.0
        self._dt_s = 0.0
        self._stage = RISING
        self._steps = self._script()

    def approach(self) -> list[Moving]:
        return []

    def begin(self) -> None:
        self._holding = self.bench.hands.hold_deployer()

    def tick(self, dt_s: float) -> bool:
        self._time_s = self._time_s + dt_s
        self._dt_s = dt_s
        if self._holding:
            self._holding.tick(dt_s)
        return next(self._steps, True) is True

    def _script(self) -> Iterator[None]:
        puller = self.bench.puller
        span = self._span
        per_N_m = yield from self._rise()
        radius_m = puller.reel.radius_m
        a = puller.mechanics.brake_rad_s2
        yield from self._moving(RISING, [(self.bench.loop.settling_s, 0.0)])
        top_rad = span.read_N * per_N_m / radius_m
        stroke_rad = (HIGH_SHARE - LOW_SHARE) * top_rad
        pull_s = max(PULL_S, PULL_DELAYS * self.bench.loop.delay_s)
        speed_rad_s = min(stroke_rad / pull_s, SPEED_SHARE * puller.mechanics.max_rad_s)
        yield from self._moving(RISING, travel((1 - LOW_SHARE) * top_rad, speed_rad_s, a))
        pull = [*travel(-stroke_rad, speed_rad_s, a), (pull_s, 0.0), *travel(stroke_rad, speed_rad_s, a), (pull_s, 0.0)]
        yield from self._moving(PULLING, PULLS * pull)
        yield from self._moving(LEAVING, [*travel(LOW_SHARE * top_rad, speed_rad_s, a), (pull_s, 0.0)])

    def _rise(self) -> Generator[None, None, float]:
        """Up to the top, or until a brake slips. Returns the line that the puller took for each newton."""
        bench = self.bench
        span = self._span
        creep_m_s = CREEP_SHARE * self.bench.hands.creep_m_s
        held_N = [each.spare_Nm / each.radius_m for each in bench.mechanics.motors.values()]
        top_N = TOP_SHARE * min(bench.mechanics.max_N, *held_N)
        while span.read_N < 0.5 * bench.loop.hold_N:
            bench.hands.wind(creep_m_s, 0.0, self._dt_s)
            yield
        span.taken_up = True
        first_m, first_N = last_m, last_N = span.wound_m, span.read_N
        while span.read_N < top_N and span.wound_m - last_m < PLATEAU_M + PLATEAU_SHARE * (last_m - first_m):
            if span.read_N > (1 + GAIN_SHARE) * last_N + bench.loop.slack_N:
                last_m = span.wound_m
                last_N = span.read_N
            bench.hands.wind(creep_m_s, 0.0, self._dt_s)
            yield
        return (last_m - first_m) / (last_N - first_N) if last_N > first_N else 1 / bench.mechanics.stiffness_N_m

    def _moving(self, stage: int, segments: list[Segment]) -> Iterator[None]:
        puller = self.bench.puller
        to_rest = ramp(puller.reel.speed_rad_s, 0.0, puller.mechanics.brake_rad_s2)
        self._stage = stage
        move = puller.move([to_rest, *segments])
        while not move.tick(self._dt_s):
            yield

    def values(self) -> tuple[float, ...]:
        return self._time_s, self._stage, self._span.wound_m - self._span.released_m
