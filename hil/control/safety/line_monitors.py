"""The monitors of a line between two reels, and the order in which they are asked."""

from abc import ABC, abstractmethod
from typing import Final

from hil.control.safety.faults import Alarm
from hil.control.safety.line import (
    RISING_SHARE,
    SLACK_SHARE,
    CellHealth,
    EncoderMismatch,
    Overload,
    SlackLine,
    Snag,
    take_up,
)
from hil.control.safety.witnesses import FaintLine, LengthMismatch, TensionMismatch, misreading
from hil.control.span.params import HOLD_SHARE, ZERO_DRIFT_SHARE
from hil.control.span.tension_controller import TensionController

STIFFER_WARNING: Final = 1.6  # times the rig file's stiffness, which is what the forecast of a jam allows for
SOFTER_WARNING: Final = 0.45
LAST_SLACK_S: Final = 0.2  # as a run ends. A sound puller takes up slack in less.


class LineMonitors(ABC):
    """Of two alarms in a tick, the first is given."""

    def __init__(self, tension: TensionController) -> None:
        params = tension.params
        self._tension = tension
        self._overload = Overload(params.max_N, params.keys.load_cell.range_N)
        self._health = CellHealth(params.max_N, params.keys.puller.limits.watchdog_s, tension.tuning)
        self._snag = Snag(params.max_N)
        self._witnesses = TensionMismatch(params.puller, params.max_N, 0.5 * HOLD_SHARE * params.max_N)
        self._first_N: float | None = None
        self._warnings: list[Alarm] = []
        self._warned: set[str] = set()
        self.brakes_for_snags = tension.tuning.cell.cross_check

    @property
    def releasing(self) -> bool:
        return self._tension.releasing

    @property
    def cross_checking(self) -> bool:
        return self._tension.estimator.cross_checking

    @property
    def tension_N(self) -> float:
        return self._tension.estimator.cell.tension_N

    def with_advice(self, cause: str) -> str:
        """A motor's fault in the cross-check most likely comes from a rig file that does not describe the motor."""
        if not self.cross_checking:
            return cause
        return (
            f"{cause} That was at a gentle pull, so check each motor's radius, gear_ratio, inertia, direction and "
            "node, and the span's spring and stiffness."
        )

    def pop_warning(self) -> Alarm | None:
        """Each warning is given once."""
        return self._warnings.pop(0) if self._warnings else None

    def fault(self, dt_s: float, braking: bool) -> Alarm | None:
        """While the bench brakes, only an overload and a silent cell are looked for."""
        tension = self._tension
        estimator = tension.estimator
        cell = estimator.cell
        travel = estimator.travel
        if alarm := self._overload_fault(dt_s):
            return alarm
        alarm = self._health.check(dt_s, cell.silent_s, cell.fresh, cell.reading_N, tension.setpoint_N)
        if braking:
            self._watch_stop(dt_s)
            return alarm if alarm and alarm.name == "cell-silent" else None
        if alarm or not travel.reliable:
            return alarm
        if estimator.taken_up:
            return self._taut_line_fault(dt_s) or self._witness_fault(dt_s)
        if estimator.cross_checking:  # which looks for those faults itself
            return None
        if self._first_N is None:
            self._first_N = cell.reading_N
        return take_up(travel.wound_m, travel.released_m, cell.reading_N - self._first_N, tension.tuning.hold_N)

    def warn(self, alarm: Alarm | None) -> None:
        if alarm and alarm.name not in self._warned:
            self._warned.add(alarm.name)
            self._warnings.append(alarm)

    def _overload_fault(self, dt_s: float) -> Alarm | None:
        estimator = self._tension.estimator
        cell = estimator.cell
        witness = estimator.witness
        if not witness.available:
            return self._overload.check(cell.reading_N, estimator.estimate_N)
        known_wrong = estimator.cross_checking and not cell.trusted
        alarm = None if known_wrong else self._overload.check(cell.reading_N, estimator.estimate_N)
        if alarm and estimator.cross_checking and abs(witness.prompt_N) < RISING_SHARE * abs(cell.reading_N):
            return misreading(cell.reading_N, witness.prompt_N)
        return alarm or self._snag.check(
            dt_s, witness.prompt_N - witness.rough_N, cell.reading_N, estimator.travel.speed_m_s
        )

    def _witness_fault(self, dt_s: float) -> Alarm | None:
        estimator = self._tension.estimator
        believed_N_m = self._tension.params.stiffness_N_m
        ratio = estimator.measured_N_m / believed_N_m
        if ratio and not SOFTER_WARNING < ratio < STIFFER_WARNING:
            effect = "A jam would pull harder than `check` foretells" if ratio > 1.0 else "A stop may throw loose line"
            seen = f"The span measures {estimator.measured_N_m:.0f} N/m, but span.stiffness_N_m is {believed_N_m:g}."
            self.warn(Alarm("span-stiffness", f"{seen} {effect}. Run identify."))
        if not (estimator.witness.available and estimator.cell.usable):
            return None
        reel = self._tension.puller.reel
        cell_N = estimator.cell.reading_N
        alarm = self._witnesses.check(dt_s, cell_N, estimator.witness.tension_N, reel.speed_rad_s, reel.radius_m)
        self.warn(self._witnesses.warning())
        return alarm

    @abstractmethod
    def _taut_line_fault(self, dt_s: float) -> Alarm | None:
        """Whether the line still joins the two reels, once its first slack is out."""

    @abstractmethod
    def _watch_stop(self, dt_s: float) -> None:
        """Warn if the line count is lost as the bench brakes."""


class TwoMotorLineMonitors(LineMonitors):
    def __init__(self, tension: TensionController) -> None:
        super().__init__(tension)
        stiffness_N_m = tension.params.stiffness_N_m
        self._mismatch = EncoderMismatch(stiffness_N_m, tension.tuning.hold_N, tension.estimator.correction_1_s)
        self._lengths = LengthMismatch()
        self._slack_s = 0.0

    def _taut_line_fault(self, dt_s: float) -> Alarm | None:
        estimator = self._tension.estimator
        if not estimator.uses_stretch:
            return None
        tension_N = estimator.cell.tension_N
        travel = estimator.travel
        taut_N = 0.5 * self._tension.tuning.hold_N
        wanted = self._tension.setpoint_N >= self._tension.tuning.hold_N
        self._slack_s = self._slack_s + dt_s if wanted and tension_N < SLACK_SHARE * taut_N else 0.0
        if min(tension_N, estimator.estimate_N) > taut_N:
            stretch_m = estimator.estimate_N / self._tension.params.stiffness_N_m
            self.warn(self._lengths.check(travel.wound_m, travel.released_m, stretch_m))
        elif tension_N <= taut_N and estimator.estimate_N <= taut_N:
            self.warn(self._lengths.check(travel.wound_m, travel.released_m, None))
        sudden = self._mismatch.sudden(tension_N, estimator.expected_N, travel.speed_m_s)
        return sudden or self._mismatch.gradual(travel.wound_m, travel.arrived_m, tension_N, estimator.estimate_N)

    def _watch_stop(self, dt_s: float) -> None:
        """The deployer's own encoder follows it to rest, but only a taut line shows that it still counts."""
        estimator = self._tension.estimator
        tension_N = estimator.cell.tension_N
        if estimator.cell.usable and (
            alarm := self._mismatch.sudden(tension_N, estimator.expected_N, estimator.travel.speed_m_s)
        ):
            self.warn(Alarm("line-unwatched", f"{alarm.cause} The line may have parted as the bench stopped."))
        if self._slack_s > LAST_SLACK_S:
            text = (
                f"The line was slack for the last {self._slack_s:.2g} s, though it should have been taut. It may have "
                "parted, or the deployer's encoder may have stopped counting. Check the length by hand."
            )
            self.warn(Alarm("line-unwatched", text))


OVERRUN_M_S: Final = 0.2  # a line that goes slack in a stop while it is still this fast has a deployer that runs on
OVERRUN_S: Final = 0.15
OVERRUN_NOISES: Final = 5  # times a reading that is only noise: under that, a stop's lower tension looks like slack


LAST_LOOSE_M: Final = 0.03  # of line with no tension, as a run ends: more leaves the count in doubt
LAST_LOOSE_S: Final = 0.15  # it must also have lasted this long, since a fast reel overruns by more in a bounce


class PassiveLineMonitors(LineMonitors):
    def __init__(self, tension: TensionController) -> None:
        super().__init__(tension)
        cell = tension.tuning.cell
        self._slack = SlackLine(tension.tuning.slack_N)
        self._faint = FaintLine(ZERO_DRIFT_SHARE * tension.params.max_N, cell.noise_N, cell.period_s)
        self._taut_N = 0.0
        self._highest_N = 0.0
        self._has_setpoint = False
        self._loose_m = 0.0
        self._loose_s = 0.0
        self._slack_s = 0.0

    def _expected_N(self) -> float:
        """A jog has no setpoint, so it expects the line to stay as taut as it has been, up to the holding tension."""
        setpoint_N = self._tension.setpoint_N
        self._has_setpoint = self._has_setpoint or setpoint_N > 0.0
        self._highest_N = max(self._highest_N, self._taut_N)
        return setpoint_N if self._has_setpoint else min(self._highest_N, self._tension.tuning.hold_N)

    def _taut_line_fault(self, dt_s: float) -> Alarm | None:
        travel = self._tension.estimator.travel
        reading_N = self._tension.estimator.cell.reading_N
        self._taut_N += dt_s / (OVERRUN_S + dt_s) * (reading_N - self._taut_N)
        expected_N = self._expected_N()
        self.warn(self._faint.warning())
        alarm = self._slack.check(travel.wound_m, reading_N, expected_N)
        alarm = alarm or self._faint.check(dt_s, travel.speed_m_s, reading_N, expected_N)
        never_taut = not self._has_setpoint and self._highest_N < self._faint.min_N
        self._loose_m = travel.wound_m if never_taut else max(self._slack.loose_m, self._faint.loose_m)
        self._loose_s = self._loose_s + dt_s if self._loose_m > 0.0 else 0.0
        return alarm

    def _watch_stop(self, dt_s: float) -> None:
        estimator = self._tension.estimator
        if self._loose_m > LAST_LOOSE_M and self._loose_s > LAST_LOOSE_S:
            text = (
                f"The puller took up its last {self._loose_m:.2g} m with no tension that the load cell could show. The "
                "line may have parted or been slack, or puller.drive.direction may be wrong. Check the length by hand."
            )
            self.warn(Alarm("line-unwatched", text))
        slack = estimator.cell.usable and estimator.cell.reading_N < max(0.0, 0.5 * SLACK_SHARE * self._taut_N)
        visible_N = max(self._faint.min_N, OVERRUN_NOISES * self._tension.tuning.slack_N)
        counts = self._taut_N > visible_N and estimator.travel.speed_m_s > OVERRUN_M_S
        self._slack_s = max(0.0, self._slack_s + (dt_s if slack and counts else -dt_s))
        if self._slack_s > OVERRUN_S:
            text = (
                "The line went slack as the puller slowed, so the deployer ran on and threw loose line. Give its true "
                "inertia_kg_m2 and friction_Nm under [reel], and it will be stopped no faster than its brake allows."
            )
            self.warn(Alarm("loose-line", text))
