"""The gentle pulls from which a span and its load cell are identified. Nothing here rests on the span's stiffness."""

from collections.abc import Generator, Iterator

from hil.control.axis.moves import Motion, Segment, travel
from hil.control.puller.bench import PullerBench
from hil.control.puller.cross_check import MISREAD_SHARE, MeanTensions
from hil.control.safety.faults import Trip
from hil.control.safety.witnesses import UNCERTAIN_SHARE, misreading, uncertainty
from hil.control.span.witness import sticky_N

CREEP_SHARE = 0.2  # of the usual creep, since the span may be far stiffer than the rig file says
TOP_SHARE = 0.4  # of the tension limit, or of what the weaker motor can hold: the highest tension that is asked
# A brake is taken to slip once the tension has not gained GAIN_SHARE over a plateau of line. That plateau is PLATEAU_M
# plus PLATEAU_SHARE of the stretch so far.
GAIN_SHARE = 0.05
PLATEAU_SHARE = 0.3
PLATEAU_M = 0.005
# The pulls go between these shares of the highest tension.
HIGH_SHARE = 0.8
LOW_SHARE = 0.25
PULLS = 12
PULL_S = 0.25
PULL_DELAYS = 8  # a pull lasts this many of the tension loop's delays, if that is longer
SPEED_SHARE = 0.2  # of the puller's speed limit
MOVING_RAD_S = 1e-3  # a move that wants less is at rest
COGGING_LEFT_SHARE = 0.15  # of what the puller's cogging can hold: what is left of it in the mean over short pulls

# The values of the log's column `stage`
RISING = 0
PULLING = 1
LEAVING = 2


class SpanExcitation:
    """The `Program` of `identify` for a span.

    The deployer stands. The puller creeps up to a tension, goes to and fro below it, and lets go.
    """

    columns = ("time_s", "stage", "stretch_m")

    def __init__(self, bench: PullerBench) -> None:
        self.bench = bench
        self._cell = bench.estimator.cell
        self._travel = bench.estimator.travel
        self._holding: list[Motion] = []
        self._time_s = 0.0
        self._dt_s = 0.0
        self._stage = RISING
        self._means = MeanTensions(bench.estimator)
        self._steps = self._script()
        bench.estimator.ignore_stretch()

    def approach(self) -> list[Motion]:
        return []

    def begin(self) -> None:
        self._holding = self.bench.hold_deployer()

    def tick(self, dt_s: float) -> bool:
        self._time_s += dt_s
        self._dt_s = dt_s
        for motion in self._holding:
            motion.tick(dt_s)
        return next(self._steps, True) is True

    def values(self) -> tuple[float, ...]:
        return self._time_s, self._stage, self._travel.stretch_m

    def _script(self) -> Iterator[None]:
        """Sets the puller's servo, and yields once for each tick."""
        puller = self.bench.puller
        tuning = self.bench.tension.tuning
        compliance_m_N = yield from self._rise()
        radius_m = puller.reel.radius_m
        yield from self._move(RISING, [(tuning.settling_s, 0.0)])
        top_rad = self._cell.reading_N * compliance_m_N / radius_m
        stroke_rad = (HIGH_SHARE - LOW_SHARE) * top_rad
        pause = (max(PULL_S, PULL_DELAYS * tuning.delay_s), 0.0)
        speed_rad_s = min(stroke_rad / pause[0], SPEED_SHARE * puller.params.max_rad_s)

        def give_back(angle_rad: float) -> list[Segment]:
            return travel(angle_rad, speed_rad_s, puller.params.brake_rad_s2)

        yield from self._move(RISING, give_back((1 - LOW_SHARE) * top_rad))
        yield from self._move(PULLING, PULLS * [*give_back(-stroke_rad), pause, *give_back(stroke_rad), pause])
        self._compare_witnesses()
        yield from self._move(LEAVING, [*give_back(LOW_SHARE * top_rad), pause])

    def _rise(self) -> Generator[None, None, float]:
        """Creep up to the highest tension, or until a brake slips. Returns the line that each newton took."""
        tension = self.bench.tension
        cell = self._cell
        witness = tension.estimator.witness
        line = self._travel
        creep_m_s = CREEP_SHARE * tension.creep_m_s
        holdable_N = [axis.params.spare_Nm / axis.params.radius_m for axis in self.bench.axes]
        top_N = TOP_SHARE * min(tension.params.max_N, *holdable_N)
        max_witness_N = top_N + sticky_N(self.bench.puller.params)  # which ends the pull if the cell does not
        while cell.reading_N < 0.5 * tension.tuning.hold_N and witness.tension_N < max_witness_N:
            tension.wind(creep_m_s, 0.0, self._dt_s)
            yield
        tension.estimator.mark_taken_up()
        first_m = line.wound_m
        first_N = cell.reading_N
        last_m = first_m
        last_N = first_N
        while cell.reading_N < top_N and witness.tension_N < max_witness_N:
            if line.wound_m - last_m >= PLATEAU_M + PLATEAU_SHARE * (last_m - first_m):
                break
            if cell.reading_N > (1 + GAIN_SHARE) * last_N + tension.tuning.slack_N:
                last_m = line.wound_m
                last_N = cell.reading_N
            tension.wind(creep_m_s, 0.0, self._dt_s)
            yield
        return (last_m - first_m) / (last_N - first_N) if last_N > first_N else 1 / tension.params.stiffness_N_m

    def _move(self, stage: int, segments: list[Segment]) -> Iterator[None]:
        puller = self.bench.puller
        self._stage = stage
        move = puller.move([puller.ramp_to_rest(), *segments])
        while not move.tick(self._dt_s):
            if stage == PULLING and puller.servo.move_rad_s and abs(puller.servo.move_rad_s) > MOVING_RAD_S:
                self._means.add(self._dt_s)
            yield

    def _compare_witnesses(self) -> None:
        """A cell of the wrong gain gives a stiffness that is as wrong. To and fro, the puller's friction cancels."""
        if not (self.bench.estimator.witness.available and self._means.time_s):
            return
        cell_N, torque_N = self._means.plain_means_N()
        excused_N = COGGING_LEFT_SHARE * sticky_N(self.bench.puller.params)
        if abs(cell_N - torque_N) > MISREAD_SHARE * max(abs(cell_N), abs(torque_N)) + excused_N:
            raise Trip(*misreading(cell_N, torque_N))
        uncertain = abs(cell_N - torque_N) > UNCERTAIN_SHARE * min(abs(cell_N), abs(torque_N)) + excused_N
        if uncertain and self.bench.line_monitors:
            self.bench.line_monitors.warn(uncertainty(cell_N, torque_N))
