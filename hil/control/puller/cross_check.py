"""The gentle pull with which a run or a jog begins. It finds a bench that is not as its rig file says."""

from collections.abc import Iterator
from typing import Final

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Move, travel
from hil.control.safety.faults import Trip
from hil.control.safety.line import MAX_SLACK_M, SLIP_SHARE
from hil.control.safety.witnesses import FRICTION_SHARE, misreading
from hil.control.span.estimator import TensionEstimator
from hil.control.span.tension_controller import TensionController
from hil.control.span.witness import SMOOTH_S

GENTLE_SHARE: Final = 0.25  # of the tension limit, or of what the weaker motor can hold
MISREAD_SHARE: Final = 0.2  # of the greater tension, by which the two witnesses' means may differ
ZERO_SHARE: Final = 0.05  # of the gentle pull, added to that for the zero of either
TWO_MOTOR_S: Final = 2.6  # it lasts at least this long once the line is taut, so that what follows has a set time
PASSIVE_S: Final = 1.3
PROBE_M: Final = 0.25  # past the start, on the way back, to learn whether the puller turns the wrong way
SLIPPING_STRETCHES: Final = 1.5  # of the gentle pull's stretch: a brake that lets more line go than this has slipped
SLIPPING_M: Final = 0.02
GIVEN_M: Final = 0.0005  # a held deployer gives more than this under the gentle pull, which shows its direction
SETTLING_DELAYS: Final = 4  # of the tension loop, before a reading at rest
MIN_GIVING_M: Final = 0.003  # less line than this is lost in the motors' own give, and measures nothing
MIN_NOISES: Final = 60  # a tension under this many times the cell's noise is too faint for that too
STIFFER_FAULT: Final = 3.0  # times the rig file's stiffness: the tension loop would be near to unstable
CARRY_S: Final = 0.5  # at the creep, each way
CARRY_ERROR_M: Final = 0.001  # what the encoders' runout may put into the carried length
CARRY_NOISES: Final = 6  # of the cell's noise, as stretch: four times that of the difference of two readings
MIN_RATIO_ERROR: Final = 0.02  # the spools' ratio is corrected only if it is further than this from 1
EASE_S: Final = 0.25
STALLED_S: Final = 1.5  # a puller that makes less than the next share of its creep in this time has stalled
STALLED_SHARE: Final = 0.05


class MeanTensions:
    """The two witnesses' means over a stretch of motion, over which the puller's cogging averages out."""

    def __init__(self, estimator: TensionEstimator) -> None:
        self._estimator = estimator
        self._first_cell_N = estimator.cell.reading_N
        self._cell_N_s = 0.0
        self._torque_N_s = 0.0
        self.time_s = 0.0

    def add(self, dt_s: float) -> None:
        self._cell_N_s += self._estimator.cell.reading_N * dt_s
        self._torque_N_s += self._estimator.witness.tension_N * dt_s
        self.time_s += dt_s

    def plain_means_N(self) -> tuple[float, float]:
        """The cell's and the torque's, over a motion that ends where it began."""
        return self._cell_N_s / self.time_s, self._torque_N_s / self.time_s

    def means_N(self, cell_delay_s: float) -> tuple[float, float]:
        """The cell's and the torque's, as if the two were equally late."""
        later_s = cell_delay_s - self._estimator.witness.filter_s - SMOOTH_S
        unseen_N_s = later_s * (self._estimator.cell.reading_N - self._first_cell_N)
        if later_s < 0.0 and abs(unseen_N_s) > abs(
            self._cell_N_s
        ):  # the reading has just leapt, and only its present value tells
            return self._estimator.cell.reading_N, self._estimator.witness.tension_N
        return (self._cell_N_s + unseen_N_s) / self.time_s, self._torque_N_s / self.time_s


class CrossCheck:
    """A `Motion` that raises `Trip` if the witnesses disagree, and otherwise leaves the line taut and at rest.

    The puller creeps until the load cell or its own torque shows the gentle pull, so a cell that misreads cannot make
    it pull harder. It then gives some line back, which measures the span. Two motors also carry a little line out and
    back, which holds their encoders against each other.
    """

    def __init__(self, tension: TensionController, deployer: Axis | None, taut_N: float) -> None:
        """`taut_N` is the reading at which the line counts as taut. With -inf, none is waited for."""
        axes = [tension.puller, deployer] if deployer else [tension.puller]
        self._tension = tension
        self._estimator = tension.estimator
        self._deployer = deployer
        self._holding: Move | None = deployer.move([deployer.ramp_to_rest()]) if deployer else None
        self._taut_N = taut_N
        holdable_N = min([axis.params.spare_Nm / axis.params.radius_m for axis in axes])
        self._gentle_N = GENTLE_SHARE * min(tension.params.max_N, holdable_N)
        self._means = MeanTensions(tension.estimator)
        self._dt_s = 0.0
        self._taut_s = 0.0
        self._trip: Trip | None = None
        self._progress = 0.0, 0.0  # when the puller was last seen to move on, and where
        self._steps = self._script()

    def tick(self, dt_s: float) -> bool:
        self._dt_s = dt_s
        self._taut_s += dt_s
        self._means.add(dt_s)
        if not self._trip:
            try:
                return next(self._steps, True) is True
            except Trip as trip:
                self._trip = trip
        if self._estimator.travel.reliable:
            raise self._trip
        self._creep(0.0)  # the finding rests on a drive that has gone silent, which may be the true fault
        return False

    def _script(self) -> Iterator[None]:
        """Sets the servos, and yields once for each tick."""
        estimator = self._estimator
        estimator.begin_cross_check()
        yield from self._find_line()
        self._taut_s = 0.0
        self._progress = 0.0, estimator.travel.wound_m
        yield from self._pull()
        yield from self._measure_span()
        estimator.mark_taken_up()
        if self._deployer:
            yield from self._carry(self._deployer)
        while self._taut_s < (TWO_MOTOR_S if self._deployer else PASSIVE_S):
            self._creep(0.0)
            yield
        estimator.end_cross_check()

    def _creep(self, speed_m_s: float) -> None:
        if self._holding:
            self._holding.tick(self._dt_s)
        self._tension.wind(speed_m_s, 0.0, self._dt_s)
        self._watch_progress(speed_m_s)

    def _watch_progress(self, speed_m_s: float) -> None:
        """A puller that stalls against the line would otherwise be waited for for ever."""
        wound_m = self._estimator.travel.wound_m
        since_s, from_m = self._progress
        if not speed_m_s or abs(wound_m - from_m) > STALLED_SHARE * abs(speed_m_s) * STALLED_S:
            self._progress = self._taut_s, wound_m
        elif self._taut_s - since_s > STALLED_S:
            raise Trip(
                "jam",
                f"The puller stalled at {self._estimator.cell.reading_N:.3g} N, short of a gentle pull. If it is free, "
                "its drive gives less torque than puller.limits.torque_Nm says.",
            )

    def _pull_N(self) -> float:
        """The greater of what the two witnesses show, whatever their signs."""
        return max(abs(self._estimator.cell.reading_N), self._witnessed_N())

    def _witnessed_N(self) -> float:
        return abs(self._estimator.witness.tension_N) - self._estimator.witness.rough_N

    def _is_taut(self) -> bool:
        """The torque of a puller that creeps is too rough to show the first tension, but it shows half the pull."""
        return abs(self._estimator.cell.reading_N) >= self._taut_N or self._witnessed_N() > 0.5 * self._gentle_N

    def _find_line(self) -> Iterator[None]:
        line = self._estimator.travel
        creep_m_s = self._tension.creep_m_s
        while not self._is_taut() and not self._dragged() and line.wound_m < MAX_SLACK_M:
            self._creep(creep_m_s)
            yield
        if line.wound_m < MAX_SLACK_M:
            return
        self._compare_means()  # a light brake may have slipped all the way, unseen by the cell
        while not self._is_taut() and line.wound_m > -PROBE_M:
            self._creep(-creep_m_s)
            yield
        if not self._is_taut():
            raise Trip(
                "line-parted",
                f"The puller took up {MAX_SLACK_M:g} m, and no tension came. The line is not threaded, or has more "
                "slack than that. If the puller paid line out instead, look at puller.drive.direction and the nodes.",
            )
        while self._deployer and self._pull_N() < self._gentle_N and line.wound_m > -2 * PROBE_M:
            self._creep(-creep_m_s)
            yield
        if line.released_m < -GIVEN_M:
            raise Trip(
                "miswired",
                "Both motors turn the wrong way, as when they are swapped. See which one `jog --only puller` turns. If "
                "it is the deployer, exchange their nodes or ports. If not, change the sign of both directions.",
            )
        raise Trip(
            "miswired",
            "The line came taut as the puller turned to let it go. Change the sign of puller.drive.direction"
            f"{', unless the two motors are swapped' if self._deployer else ''}.",
        )

    def _dragged(self) -> bool:
        """Without the torque, a deployer that is pulled round is the only sign of a tension that the cell misses."""
        return not self._estimator.witness.available and abs(self._estimator.travel.released_m) > SLIPPING_M

    def _pull(self) -> Iterator[None]:
        """Creep up to the gentle pull, or until a brake has slipped a little, and compare the mean tensions."""
        tension = self._tension
        estimator = self._estimator
        line = estimator.travel
        end_m = line.wound_m + SLIPPING_STRETCHES * self._gentle_N / tension.params.stiffness_N_m + SLIPPING_M
        if self._deployer:
            end_m += SLIPPING_M  # for what the deployer gives
        self._means = MeanTensions(estimator)
        while self._pull_N() < self._gentle_N and line.wound_m < end_m and not self._dragged():
            self._creep(tension.creep_m_s)
            yield
        if line.released_m < -GIVEN_M:
            raise Trip(
                "miswired",
                "The deployer counted line in as the puller drew it out. Change the sign of drive.direction.",
            )
        if estimator.witness.available:
            self._compare_means()
        elif estimator.cell.reading_N < -tension.tuning.hold_N:
            raise Trip("cell-reversed", f"As the line came taut, the load cell read {estimator.cell.reading_N:.3g} N.")
        elif self._deployer and estimator.cell.reading_N < self._taut_N:
            raise Trip("cell-frozen", "The puller dragged the deployer round, but the load cell read no tension.")

    def _compare_means(self) -> None:
        estimator = self._estimator
        if not estimator.witness.available:
            return
        if self._means.time_s > self._tension.tuning.delay_s:
            cell_N, torque_N = self._means.means_N(self._tension.tuning.cell_delay_s)
        else:  # the reading shot up at once
            cell_N = estimator.cell.reading_N
            torque_N = estimator.witness.tension_N
        params = self._tension.puller.params
        excused_N = FRICTION_SHARE * params.keys.reel.friction_Nm / params.radius_m + ZERO_SHARE * self._gentle_N
        excused_N += FRICTION_SHARE * estimator.witness.rough_N
        if abs(cell_N - torque_N) > MISREAD_SHARE * max(abs(cell_N), abs(torque_N)) + excused_N:
            alarm = misreading(cell_N, torque_N)
            raise Trip(alarm.name, alarm.cause)

    def _wait(self, duration_s: float, speed_m_s: float = 0.0) -> Iterator[None]:
        end_s = self._taut_s + duration_s
        while self._taut_s < end_s:
            self._creep(speed_m_s)
            yield

    def _measure_span(self) -> Iterator[None]:
        """Give back what should be half the stretch, and see how far the tension falls."""
        tension = self._tension
        estimator = self._estimator
        believed_N_m = tension.params.stiffness_N_m
        settling_s = SETTLING_DELAYS * tension.tuning.delay_s
        yield from self._wait(settling_s)
        first_N = estimator.cell.reading_N
        first_m = estimator.travel.stretch_m
        giving_m = 0.5 * first_N / believed_N_m
        if first_N < max(tension.tuning.hold_N, MIN_NOISES * tension.tuning.cell.noise_N) or giving_m < MIN_GIVING_M:
            return
        yield from self._wait(giving_m / tension.creep_m_s, -tension.creep_m_s)
        yield from self._wait(settling_s)
        given_m = max(0.0, first_m - estimator.travel.stretch_m) + CARRY_ERROR_M / 2
        stiffness_N_m = (first_N - estimator.cell.reading_N) / given_m
        estimator.note_stiffness(stiffness_N_m)
        if stiffness_N_m > STIFFER_FAULT * believed_N_m:
            raise Trip(
                "stiff-span",
                f"The span measures {stiffness_N_m:.0f} N/m or more, but span.stiffness_N_m is {believed_N_m:g}. "
                "If that is right, see that the line has not parted, runs over the load cell and does not slip, and "
                "check each spool's radius and encoder.",
            )

    def _carry(self, deployer: Axis) -> Iterator[None]:
        tension = self._tension
        estimator = self._estimator
        line = estimator.travel
        carried_m = CARRY_S * tension.creep_m_s
        if deployer.reel.released_m + 2 * carried_m > deployer.params.max_m:
            carried_m = -carried_m
        tension_N = max(estimator.cell.reading_N, tension.tuning.hold_N)
        first_wound_m = self._unstretched_m()
        first_released_m = line.released_m
        self._means = MeanTensions(estimator)
        yield from self._lead(deployer, carried_m, tension_N, tension_N)
        self._compare_means()
        wound_m = self._unstretched_m() - first_wound_m
        released_m = line.released_m - first_released_m
        noise_m = CARRY_NOISES * tension.tuning.cell.noise_N / tension.params.stiffness_N_m
        mismatch_m = abs(wound_m - released_m) - noise_m
        if mismatch_m > SLIP_SHARE * abs(released_m) + CARRY_ERROR_M:
            raise Trip(
                "slip",
                f"At a gentle pull, the puller counted {wound_m:.3g} m of line where the deployer counted "
                f"{released_m:.3g} m. A spool's radius, line count or gear is wrong, or the two motors are swapped"
                f"{' or the line has parted' if estimator.cell.reading_N < 0.5 * tension_N else ''}.",
            )
        if mismatch_m > MIN_RATIO_ERROR * abs(released_m) + CARRY_ERROR_M / 4:
            line.set_ratio(wound_m / released_m)
        yield from self._lead(deployer, -carried_m, tension_N, tension.tuning.hold_N)
        self._holding = deployer.move([deployer.ramp_to_rest()])

    def _unstretched_m(self) -> float:
        estimator = self._estimator
        return estimator.travel.wound_m - estimator.cell.reading_N / self._tension.params.stiffness_N_m

    def _lead(self, deployer: Axis, length_m: float, first_N: float, last_N: float) -> Iterator[None]:
        """The deployer pays out this length, while the puller follows it and takes the tension from first to last."""
        tension = self._tension
        radius_m = deployer.reel.radius_m
        acceleration_rad_s2 = tension.params.spin_up_m_s2 / radius_m
        segments = travel(length_m / radius_m, tension.creep_m_s / radius_m, acceleration_rad_s2)
        move = deployer.move([*segments, (SETTLING_DELAYS * tension.tuning.delay_s, 0.0)])
        start_s = self._taut_s
        done = False
        while not done:
            tension_N = first_N + (last_N - first_N) * min(1.0, (self._taut_s - start_s) / EASE_S)
            tension.set_setpoint(tension_N)
            if not deployer.servo.velocity_mode:
                deployer.servo.set_line_torque(tension_N * radius_m)
            done = move.tick(self._dt_s)
            tension.regulate_by_cell(deployer.reel.speed_rad_s * radius_m, tension_N, self._dt_s)
            yield
