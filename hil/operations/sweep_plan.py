"""Planning what `characterise` does on a rig, and refusing what does not fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import inf, isfinite

from hil.control.axis.tuning import Tuning
from hil.control.characterising.points import Point, Sweep, in_order
from hil.control.span.params import HOLD_SHARE
from hil.drives.registry import BUILT_IN
from hil.errors import Refused
from hil.helpers.rounding import significant
from hil.operations.benches.limits.jam import forecast_jam
from hil.operations.benches.limits.puller import ASSUMED_STRENGTH, JAM_REMEDY
from hil.operations.benches.puller import PullerKind
from hil.operations.benches.rig import Rig

SPEED_SHARES = (0.1, 0.25, 0.5, 0.75, 1.0)  # of the top speed
TOP_M_S = 3.0
TOP_SHARE = 0.6  # of the motors' speed limit, if that is less
MAX_SPEED_SHARE = 0.9
SETTINGS = 5
MAX_POINTS = 10_000
MAX_TURNS = 50.0
MAX_TURNS_S = 1.0  # a faster brake could raise the tension past its limit before the load cell showed it
MAX_TIME_S = 86_400.0
STOPPING_SHARE = 0.5  # of what the holding tension does to a deployer's reel, so that the line stays taut
SPARE_SHARE = 0.05  # of the line, for the spool's growth and a slow brake
RUN_M = 0.7  # for each powered run's cross-check and first slack
RUN_S = 3.0


@dataclass(frozen=True)
class SweepOrder:
    """What the user asked for. Empty lists stand for the defaults."""

    rates_m_s: Sequence[float] = ()
    turns: Sequence[float] = ()
    passes: int = 2
    point_m: float = 2.0


class SweepPlan:
    """Raises Refused if the rig cannot do it. `str` gives what the user should know beforehand."""

    def __init__(self, rig: Rig, order: SweepOrder) -> None:
        kind = rig.kind
        if not isinstance(kind, PullerKind):
            raise Refused(f"{rig.source}: has no puller or load cell to measure with. Try --rig emulated-deployer.")
        self._rig = rig
        self._order = order
        self._span = kind.span
        self._motors = list(kind.motors.values())
        self.has_turns = bool(kind.brake or order.turns)
        self.by_operator = self.has_turns and not (kind.brake and kind.brake.link)
        reel = kind.file_keys.reel
        self.offset_m = reel.released_m - kind.counted_m if reel else 0.0
        """The line that has left the deployer, less the bench's count."""
        self._rates_m_s = self._checked_rates_m_s()
        self._turns = self._checked_turns()
        if not (0 < order.point_m < inf and 1 <= order.passes <= MAX_POINTS / len(self._turns) / len(self._rates_m_s)):
            raise Refused(f"characterise: give a --length above 0, and --passes that make 1 to {MAX_POINTS} points.")
        self.points = in_order(self._turns, self._rates_m_s, order.passes)
        runs = [list(each) for _, each in groupby(self.points, lambda point: self.by_operator and point.turns)]
        needs = [self.sweep(points).needs() for points in runs]
        self.line_m = (1 + SPARE_SHARE) * sum(line_m + RUN_M for line_m, _ in needs)
        self.time_s = sum(time_s + RUN_S for _, time_s in needs)

    def refuse_if_too_long(self) -> None:
        kind = self._rig.kind
        if self.line_m > kind.room_m or self.time_s > MAX_TIME_S:
            raise Refused(
                f"{self._rig.source}: {self} But the bench has {kind.room_m:,.0f} m to give, and a day is the limit. "
                "Rewind it; or ask for fewer points, a shorter --length or other speeds."
            )

    def within(self, rig: Rig) -> "SweepPlan":
        """The same points on this rig, whose limits or line count may have changed."""
        return SweepPlan(rig, SweepOrder(self._rates_m_s, self._order.turns, self._order.passes, self._order.point_m))

    def sweep(self, points: Sequence[Point]) -> Sweep:
        span = self._span
        brake = self._rig.kind.brake
        acceleration_m_s2 = span.spin_up_m_s2
        if self._rig.kind.commands_deployer:
            reel_kg = self._motors[0].inertia_kg_m2 / self._motors[0].radius_m ** 2
            acceleration_m_s2 = min(acceleration_m_s2, STOPPING_SHARE * HOLD_SHARE * span.max_N / reel_kg)
        pulling_N = span.puller.spare_Nm / span.puller.model.spool.full_radius_m
        max_N = min(span.max_N, span.keys.load_cell.range_N or inf, pulling_N)
        turns_s = min(MAX_TURNS_S, brake.turns_s) if brake and brake.link else inf
        return Sweep(points, self._order.point_m, acceleration_m_s2, turns_s, max_N)

    def jam_warnings(self, tuning: Tuning) -> dict[str, str]:
        """As for a run, it is refused only where the file says that the line would break."""
        span = self._span
        has_torque = span.puller.keys.drive.protocol in BUILT_IN
        peak_N = forecast_jam(span, span.puller, tuning, max(self._rates_m_s), 0.0, has_torque).peak_N
        seen = f"A jam at {max(self._rates_m_s):g} m/s could pull the line to {peak_N:.3g} N"
        breaking_N = span.keys.span.breaking_N
        if breaking_N and peak_N > breaking_N:
            raise Refused(f"{self._rig.source}: {seen}, over span.breaking_N. {JAM_REMEDY}")
        if not breaking_N and peak_N > ASSUMED_STRENGTH * span.max_N:
            return {"jam-peak": f"{seen}. Give the line's strength as span.breaking_N. {JAM_REMEDY}"}
        return {}

    def __str__(self) -> str:
        settings = f"{_listed(self._turns)} turns and " if self.has_turns else ""
        by_hand = " You will be asked to set the brake." if self.by_operator and not self._rig.emulated else ""
        return (
            f"Measuring at {settings}{_listed(self._rates_m_s)} m/s takes up to {self.line_m:,.0f} m "
            f"of line and {self.time_s / 60:,.1f} min.{by_hand}"
        )

    def _checked_rates_m_s(self) -> list[float]:
        limit_m_s = min(motor.max_rad_s * motor.model.spool.core_radius_m for motor in self._motors)
        top_m_s = min(TOP_M_S, TOP_SHARE * limit_m_s)
        rates_m_s = self._order.rates_m_s or [significant(share * top_m_s, 2) for share in SPEED_SHARES]
        if not all(isfinite(rate_m_s) and 1e-3 <= rate_m_s <= MAX_SPEED_SHARE * limit_m_s for rate_m_s in rates_m_s):
            raise Refused(
                f"{self._rig.source}: --speeds: this rig draws line at 0.001 to {MAX_SPEED_SHARE * limit_m_s:.3g} m/s."
            )
        return sorted(set(rates_m_s))

    def _checked_turns(self) -> list[float]:
        brake = self._rig.kind.brake
        turns = self._order.turns
        if not brake and turns and self._rig.emulated:
            raise Refused(f"{self._rig.source}: has no [brake] to set. Leave --turns out, or try emulated-deployer.")
        max_turns = brake.max_turns if brake else MAX_TURNS
        if not all(0 <= each <= max_turns for each in turns):
            raise Refused(f"{self._rig.source}: --turns: this brake has 0 to {max_turns:g} turns.")
        if brake and not turns:
            turns = [significant(number * max_turns / (SETTINGS - 1), 3) for number in range(SETTINGS)]
        return sorted({min(each, max_turns) for each in turns or [0.0]})


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
