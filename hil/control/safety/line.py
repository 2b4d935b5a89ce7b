"""Monitors of a span of line and of its load cell, in the bench's newtons and metres."""

from math import inf, log
from typing import Final

from hil.control.safety.faults import Alarm
from hil.control.span.params import TensionTuning

RANGE_SHARE: Final = 0.99  # of the cell's range: an amplifier stops just short of it
RAIL_LIMITS: Final = 2.0  # no line gains this many times its limit between two readings, but a broken bridge does
RISING_SHARE: Final = 0.5  # of the limit, which the cell must confirm before the encoders' word is taken


class Overload:
    """`cell-saturated` and `over-tension`. A cell of the wrong sign reads an overload as negative."""

    def __init__(self, max_N: float, range_N: float | None) -> None:
        self._max_N = max_N
        self._range_N = RANGE_SHARE * (range_N or inf)
        self._last_N = 0.0

    def check(self, reading_N: float, estimate_N: float) -> Alarm | None:
        size_N = abs(reading_N)
        step_N = abs(reading_N - self._last_N)
        self._last_N = reading_N
        if size_N >= self._range_N or step_N > RAIL_LIMITS * self._max_N:
            return Alarm("cell-saturated", f"The load cell went to the end of its range, at {reading_N:.3g} N.")
        if size_N > self._max_N:
            return Alarm("over-tension", f"The load cell read {reading_N:.3g} N, over the limit of {self._max_N:g} N.")
        if estimate_N > self._max_N and size_N > RISING_SHARE * self._max_N:
            return Alarm(
                "over-tension",
                f"By the encoders the tension passed its limit of {self._max_N:g} N, with the load cell still on its "
                f"way there, at {reading_N:.3g} N.",
            )
        return None


TORQUE_LIMIT_MARGIN: Final = 1.1  # times the limit, which the torque alone must show, since it is the rougher witness
TORQUE_S: Final = 0.004  # it must show that for this long, by when a puller that has itself jammed reads as standing
WINDING_M_S: Final = 0.02
TREND_S: Final = 0.015  # the filter over which the tension's rise is taken
CONFIRMING_SHARE: Final = 0.04  # of the limit: the rise that the cell must show before a forecast is believed
CONFIRMING_S: Final = 0.1  # the time over which it must show that
LOOKAHEAD_S: Final = 0.035  # about what it takes to notice a rise, and to brake the puller out of it


class Snag:
    """`over-tension`, by the puller's torque: sooner than a load cell can show it, and whatever the cell reads."""

    def __init__(self, max_N: float) -> None:
        self._max_N = max_N
        self._recent_torque_N = 0.0
        self._recent_cell_N = 0.0
        self._over_s = 0.0

    def check(self, dt_s: float, torque_N: float, cell_N: float, speed_m_s: float) -> Alarm | None:
        self._recent_torque_N += dt_s / (TREND_S + dt_s) * (torque_N - self._recent_torque_N)
        self._recent_cell_N += dt_s / (CONFIRMING_S + dt_s) * (cell_N - self._recent_cell_N)
        coming_N = torque_N + LOOKAHEAD_S / TREND_S * (torque_N - self._recent_torque_N)
        cell_rises = cell_N - self._recent_cell_N > CONFIRMING_SHARE * self._max_N
        over = (coming_N if cell_rises and coming_N > torque_N else torque_N) > TORQUE_LIMIT_MARGIN * self._max_N
        self._over_s = self._over_s + dt_s if over and speed_m_s > WINDING_M_S else 0.0
        if self._over_s < TORQUE_S:
            return None
        return Alarm(
            "over-tension",
            f"By the puller's torque the tension was {torque_N:.3g} N, and on its way past the limit of "
            f"{self._max_N:g} N. The load cell was at {cell_N:.3g} N.",
        )


SILENT_PERIODS: Final = 4.5  # of the cell, so that three lines in a row may be lost
FALSE_FREEZE: Final = 1e-12  # the chance that a live cell repeats itself often enough: once in years at 1 kHz
MOVED_SHARE: Final = 0.1  # of the tension limit: a change in the setpoint that any live cell shows
MOVED_DELAYS: Final = 6  # it must show that within this many of the loop's delays


class CellHealth:
    """`cell-silent` and `cell-frozen`. A noisy cell never repeats itself for long, and a quiet one follows its load."""

    def __init__(self, max_N: float, watchdog_s: float, tuning: TensionTuning) -> None:
        self._max_silent_s = max(watchdog_s, SILENT_PERIODS * tuning.cell.period_s)
        self._max_repeats = log(FALSE_FREEZE) / log(tuning.cell.repeats) if tuning.cell.repeats < 1.0 else inf
        self._moved_N = MOVED_SHARE * max_N
        self._max_moved_s = MOVED_DELAYS * tuning.delay_s
        self._held_N = 0.0
        self._setpoint_N = 0.0
        self._moved_s = 0.0
        self._repeats = 0

    def check(self, dt_s: float, silent_s: float, fresh: bool, reading_N: float, setpoint_N: float) -> Alarm | None:
        if silent_s > self._max_silent_s:
            return Alarm("cell-silent", f"No reading came from the load cell for {silent_s:.2g} s.")
        if reading_N != self._held_N:
            self._held_N = reading_N
            self._setpoint_N = setpoint_N
            self._repeats = 0
        else:
            self._repeats += fresh
        self._moved_s = self._moved_s + dt_s if abs(setpoint_N - self._setpoint_N) > self._moved_N else 0.0
        if self._repeats > self._max_repeats or self._moved_s > self._max_moved_s:
            return Alarm(
                "cell-frozen", f"The load cell read exactly {reading_N:.6g} N, {self._repeats + 1} times in a row."
            )
        return None


MAX_SLACK_M: Final = 0.5  # the most slack that a run may start with. More may be a puller that turns the wrong way.
DRAGGED_M: Final = 0.02  # a held deployer gives a few millimetres under the tension that takes up slack


def take_up(wound_m: float, released_m: float, change_N: float, hold_N: float) -> Alarm | None:
    """`cell-reversed`, `cell-frozen` and `line-parted`, while the puller creeps to take up the first slack."""
    if change_N < -hold_N:
        return Alarm("cell-reversed", f"As the line came taut, the load cell's reading fell by {-change_N:.3g} N.")
    if abs(released_m) > DRAGGED_M:
        return Alarm("cell-frozen", "The puller dragged the deployer round, but the load cell read no tension.")
    if wound_m > MAX_SLACK_M:
        return Alarm(
            "line-parted",
            f"The puller took up {MAX_SLACK_M:g} m, and no tension came. If it paid line out instead, change the sign "
            "of puller.drive.direction, or see whether the two motors are swapped. If the line is taut, see that it "
            "runs over the load cell, and check its scale.",
        )
    return None


SLIP_SHARE: Final = 0.08  # of the line that passes: loose winding puts a spool's radius off by a few per cent
SLIP_MEMORY_M: Final = 1.0  # of line, over which a disagreement is forgotten
STIFFNESS_TOLERANCE: Final = 0.5  # of the stretch, since a real span is no linear spring
SLACK_SHARE: Final = 0.2  # of what the encoders imply: a cell that reads less is on a slack line
SUDDEN_M: Final = 0.005  # what the two reels' estimates may differ by in a jolt


class EncoderMismatch:
    """`line-parted` and `slip`: the two encoders and the cell do not add up."""

    def __init__(self, stiffness_N_m: float, hold_N: float, correction_1_s: float) -> None:
        self._stiffness_N_m = stiffness_N_m
        self._hold_N = hold_N
        self._creep_N_s_m = stiffness_N_m * SLIP_SHARE / correction_1_s
        self._sudden_N = hold_N + stiffness_N_m * SUDDEN_M
        self._last: tuple[float, float, float] | None = None
        self._mismatch_m = 0.0
        self._stretched_m = 0.0

    def sudden(self, tension_N: float, expected_N: float, speed_m_s: float) -> Alarm | None:
        if tension_N < SLACK_SHARE * expected_N and expected_N - tension_N > self._sudden_N + self._creep_N_s_m * abs(
            speed_m_s
        ):
            return Alarm(
                "line-parted", f"The encoders imply {expected_N:.3g} N, but the load cell reads {tension_N:.2g} N."
            )
        return None

    def gradual(self, wound_m: float, released_m: float, tension_N: float, estimate_N: float) -> Alarm | None:
        """`estimate_N` gives the stretch, since it is as prompt as the encoders, and counts slack too."""
        now = wound_m, released_m, estimate_N / self._stiffness_N_m
        last = self._last or now
        self._last = now
        wound_step_m = now[0] - last[0]
        released_step_m = now[1] - last[1]
        stretch_step_m = now[2] - last[2]
        kept = 1.0 - min(1.0, max(abs(wound_step_m), abs(released_step_m)) / SLIP_MEMORY_M)
        self._mismatch_m = kept * self._mismatch_m + wound_step_m - released_step_m - stretch_step_m
        self._stretched_m = kept * self._stretched_m + stretch_step_m
        if abs(self._mismatch_m) <= SLIP_SHARE * SLIP_MEMORY_M + STIFFNESS_TOLERANCE * abs(self._stretched_m):
            return None
        if self._mismatch_m > 0.0 and tension_N < SLACK_SHARE * self._hold_N:
            return Alarm("line-parted", f"The puller took up {self._mismatch_m:.2g} m, and no tension came.")
        more = "more" if self._mismatch_m > 0.0 else "less"
        return Alarm(
            "slip", f"The puller counted {abs(self._mismatch_m):.2g} m {more} than the deployer and the stretch."
        )


LOOSE_M: Final = 0.5  # of line with no tension. A braked reel overruns by less when a jolt speeds it up.


class SlackLine:
    """`line-parted`, where the deployer has no encoder: line is taken up, and the expected tension does not come."""

    def __init__(self, slack_N: float) -> None:
        self._slack_N = slack_N
        self._taut_m = 0.0
        self.loose_m = 0.0
        """The line that has been taken up since the tension was last there."""

    def check(self, wound_m: float, reading_N: float, setpoint_N: float) -> Alarm | None:
        if reading_N > max(self._slack_N, SLACK_SHARE * setpoint_N):
            self._taut_m = wound_m
        elif SLACK_SHARE * setpoint_N <= self._slack_N:  # too little is expected to tell
            self._taut_m = max(self._taut_m, wound_m)
        self.loose_m = wound_m - self._taut_m
        if self.loose_m <= LOOSE_M:
            return None
        return Alarm(
            "line-parted", f"The puller took up {LOOSE_M:g} m at {reading_N:.2g} N, for {setpoint_N:.3g} N expected."
        )
