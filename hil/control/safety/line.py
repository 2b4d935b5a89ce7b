"""Monitors of a span of line and of its load cell, in the bench's newtons and metres."""

from math import inf, log
from typing import Final

from hil.control.safety.faults import Alarm
from hil.control.span.estimator import TensionEstimator
from hil.control.span.params import SpanParams, TensionLoop

RANGE_SHARE: Final = 0.99  # of the cell's range: an amplifier stops just short of it
RAIL_LIMITS: Final = 2.0  # no line gains this many times its limit between two readings, but a broken bridge does
RISING_SHARE: Final = 0.5  # of the limit, which the cell must confirm before the encoders' word is taken


class Overload:
    """`cell-saturated` and `over-tension`. A cell of the wrong sign reads an overload as negative."""

    def __init__(self, max_N: float, range_N: float | None) -> None:
        self._max_N = max_N
        self._range_N = RANGE_SHARE * (range_N or inf)
        self._last_N = 0.0

    def check(self, read_N: float, estimate_N: float) -> Alarm | None:
        size_N = abs(read_N)
        step_N = abs(read_N - self._last_N)
        self._last_N = read_N
        if size_N >= self._range_N or step_N > RAIL_LIMITS * self._max_N:
            return Alarm("cell-saturated", f"The load cell went to the end of its range, at {read_N:.3g} N.")
        if size_N > self._max_N:
            return Alarm("over-tension", f"The load cell read {read_N:.3g} N, over the limit of {self._max_N:g} N.")
        if estimate_N > self._max_N and size_N > RISING_SHARE * self._max_N:
            return Alarm(
                "over-tension",
                f"By the encoders the tension passed its limit of {self._max_N:g} N, with the load cell still on its "
                f"way there, at {read_N:.3g} N.",
            )
        return None


SILENT_PERIODS: Final = 4.5  # of the cell, so that three lines in a row may be lost
FALSE_FREEZE: Final = 1e-12  # the chance that a live cell repeats itself often enough: once in years at 1 kHz
MOVED_SHARE: Final = 0.1  # of the tension limit: a change in the wanted tension that any live cell shows,
MOVED_DELAYS: Final = 6  # within this many of the loop's delays


class CellHealth:
    """`cell-silent` and `cell-frozen`. A noisy cell never repeats itself for long, and a quiet one follows its load."""

    def __init__(self, max_N: float, watchdog_s: float, loop: TensionLoop) -> None:
        self._max_silent_s = max(watchdog_s, SILENT_PERIODS * loop.cell.period_s)
        self._max_repeats = log(FALSE_FREEZE) / log(loop.cell.repeats) if loop.cell.repeats < 1.0 else inf
        self._moved_N = MOVED_SHARE * max_N
        self._max_moved_s = MOVED_DELAYS * loop.delay_s
        self._held_N = 0.0
        self._wanted_N = 0.0
        self._moved_s = 0.0
        self._repeats = 0

    def check(self, dt_s: float, silent_s: float, fresh: bool, read_N: float, wanted_N: float) -> Alarm | None:
        if silent_s > self._max_silent_s:
            return Alarm("cell-silent", f"No reading came from the load cell for {silent_s:.2g} s.")
        if read_N != self._held_N:
            self._held_N = read_N
            self._wanted_N = wanted_N
            self._repeats = 0
        else:
            self._repeats += fresh
        self._moved_s = self._moved_s + dt_s if abs(wanted_N - self._wanted_N) > self._moved_N else 0.0
        if self._repeats > self._max_repeats or self._moved_s > self._max_moved_s:
            return Alarm(
                "cell-frozen", f"The load cell read exactly {read_N:.6g} N, {self._repeats + 1} times in a row."
            )
        return None


MAX_SLACK_M: Final = 0.5  # as a run starts. More may be a puller that turns the wrong way.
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
            "of puller.drive.direction.",
        )
    return None


SLIP_SHARE: Final = 0.08  # of the line that passes: loose winding puts a spool's radius off by a few per cent
SLIP_MEMORY_M: Final = 1.0  # of line, over which a disagreement is forgotten
STIFFNESS_DOUBT: Final = 0.5  # of the stretch, since a real span is no linear spring
SLACK_SHARE: Final = 0.2  # of what the encoders imply: a cell that reads less is on a slack line
SUDDEN_M: Final = 0.005  # what the two reels' estimates may differ by in a jolt


class Disagreement:
    """`line-parted` and `slip`: the two encoders and the cell do not add up."""

    def __init__(self, stiffness_N_m: float, hold_N: float, correction_1_s: float) -> None:
        self._stiffness_N_m = stiffness_N_m
        self._hold_N = hold_N
        self._creep_N_s_m = stiffness_N_m * SLIP_SHARE / correction_1_s
        self._sudden_N = hold_N + stiffness_N_m * SUDDEN_M
        self._last: tuple[float, float, float] | None = None
        self._miss_m = 0.0
        self._stretched_m = 0.0

    def sudden(self, tension_N: float, due_N: float, speed_m_s: float) -> Alarm | None:
        if tension_N < SLACK_SHARE * due_N and due_N - tension_N > self._sudden_N + self._creep_N_s_m * abs(speed_m_s):
            return Alarm("line-parted", f"The encoders imply {due_N:.3g} N, but the load cell reads {tension_N:.2g} N.")
        return None

    def gradual(self, wound_m: float, released_m: float, tension_N: float, estimate_N: float) -> Alarm | None:
        """`estimate_N` gives the stretch, since it is as prompt as the encoders, and counts slack too."""
        now = wound_m, released_m, estimate_N / self._stiffness_N_m
        last = self._last or now
        self._last = now
        wound = now[0] - last[0]
        released = now[1] - last[1]
        stretched = now[2] - last[2]
        kept = 1.0 - min(1.0, max(abs(wound), abs(released)) / SLIP_MEMORY_M)
        self._miss_m = kept * self._miss_m + wound - released - stretched
        self._stretched_m = kept * self._stretched_m + stretched
        if abs(self._miss_m) <= SLIP_SHARE * SLIP_MEMORY_M + STIFFNESS_DOUBT * abs(self._stretched_m):
            return None
        if self._miss_m > 0.0 and tension_N < SLACK_SHARE * self._hold_N:
            return Alarm("line-parted", f"The puller took up {self._miss_m:.2g} m, and no tension came.")
        more = "more" if self._miss_m > 0.0 else "less"
        return Alarm("slip", f"The puller counted {abs(self._miss_m):.2g} m {more} than the deployer and the stretch.")


LOOSE_M: Final = 0.5  # a braked reel overruns by less when a jolt speeds it up


class Loose:
    """`line-parted`, where the deployer has no encoder: line is taken up, and the expected tension does not come."""

    def __init__(self, slack_N: float) -> None:
        self._slack_N = slack_N
        self._taut_m = 0.0

    def check(self, wound_m: float, read_N: float, wanted_N: float) -> Alarm | None:
        if read_N > max(self._slack_N, SLACK_SHARE * wanted_N):
            self._taut_m = wound_m
        elif SLACK_SHARE * wanted_N <= self._slack_N:  # too little is expected to tell
            self._taut_m = max(self._taut_m, wound_m)
        if wound_m - self._taut_m <= LOOSE_M:
            return None
        return Alarm(
            "line-parted", f"The puller took up {LOOSE_M:g} m at {read_N:.2g} N, for {wanted_N:.3g} N expected."
        )


class LineMonitors:
    """The monitors above, in the order in which they are asked."""

    def __init__(self, mechanics: SpanParams, loop: TensionLoop, span: TensionEstimator) -> None:
        self._span = span
        self._hold_N = loop.hold_N
        self._overload = Overload(mechanics.max_N, mechanics.rig.load_cell.range_N)
        self._health = CellHealth(mechanics.max_N, mechanics.rig.puller.limits.watchdog_s, loop)
        self._disagreement = Disagreement(mechanics.stiffness_N_m, loop.hold_N, span.correction_1_s)
        self._loose = None if mechanics.deployer else Loose(loop.slack_N)
        self._first_N: float | None = None

    @property
    def letting_go(self) -> bool:
        return self._span.letting_go

    def fault(self, dt_s: float, braking: bool) -> Alarm | None:
        span = self._span
        alarm = self._overload.check(span.read_N, span.estimate_N)
        if alarm or braking:
            return alarm
        if alarm := self._health.check(dt_s, span.silent_s, span.fresh, span.read_N, span.wanted_N):
            return alarm
        if not span.anchored or span.unsure_s > 0.0:
            return None
        if not span.taken_up:
            self._first_N = span.read_N if self._first_N is None else self._first_N
            return take_up(span.wound_m, span.released_m, span.read_N - self._first_N, self._hold_N)
        if self._loose:
            return self._loose.check(span.wound_m, span.read_N, span.wanted_N)
        if not span.stiffness_known:
            return None
        return self._disagreement.sudden(span.tension_N, span.due_N, span.speed_m_s) or self._disagreement.gradual(
            span.wound_m, span.released_m, span.tension_N, span.estimate_N
        )
