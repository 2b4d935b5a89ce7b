"""The points at which a deployer is measured: their order, what they take, and which would pull too hard."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log

SETTLE_S = 0.5  # from the end of a ramp to the first reading that counts
MIN_POINT_S = 1.0
LEAD_IN_M = 0.5  # at the first speed, which takes up any slack
ZERO_S = 1.0  # for which the load cell's zero is read, before the first point and after the last
SLACKENING_S = 1.0  # in which the puller gives line back for that


@dataclass(frozen=True)
class Point:
    turns: float
    rate_m_s: float


@dataclass(frozen=True)
class PointOutcome:
    """`skipped` says why it has no tension."""

    turns: float
    rate_m_s: float
    tension_N: float | None = None
    peak_N: float | None = None
    skipped: str | None = None


@dataclass(frozen=True)
class Sweep:
    """The points of one powered run, and how they are to be flown."""

    points: Sequence[Point]
    point_m: float
    """The least line over which each is measured."""
    acceleration_m_s2: float
    turns_s: float
    max_N: float
    """The most that the bench may pull."""

    @property
    def lowest_m_s(self) -> float:
        """The speed at which the brake is moved."""
        return min(point.rate_m_s for point in self.points)

    def measuring_s(self, point: Point) -> float:
        return max(MIN_POINT_S, self.point_m / point.rate_m_s)

    def needs(self) -> tuple[float, float]:
        """The line and the time that it takes if no point is skipped."""
        lead_in = (self.lowest_m_s, LEAD_IN_M / self.lowest_m_s)  # each leg is a speed, and how long that is kept
        zeroing = (0.0, SLACKENING_S + SETTLE_S + ZERO_S)
        legs = [lead_in, zeroing, lead_in]
        turns = 0.0
        for point in (*self.points, Point(self.points[0].turns, 0.0)):
            if point.turns != turns:
                legs.append((self.lowest_m_s, abs(point.turns - turns) / self.turns_s + SETTLE_S / 2))
            legs.append((point.rate_m_s, SETTLE_S + self.measuring_s(point) if point.rate_m_s else 0.0))
            turns = point.turns
        line_m = 0.0
        time_s = 0.0
        last_m_s = 0.0
        for rate_m_s, kept_s in (*legs, zeroing):
            ramp_s = abs(rate_m_s - last_m_s) / self.acceleration_m_s2
            line_m += 0.5 * (rate_m_s + last_m_s) * ramp_s + rate_m_s * kept_s
            time_s += ramp_s + kept_s
            last_m_s = rate_m_s
        return line_m, time_s


def in_order(turns: Sequence[float], rates_m_s: Sequence[float], passes: int) -> list[Point]:
    """The brake goes up in one pass and down in the next, so that its effect is told from a drift along the line."""
    settings = [each for number in range(passes) for each in sorted(turns, reverse=number % 2 == 1)]
    return [Point(setting, rate_m_s) for setting in settings for rate_m_s in sorted(rates_m_s)]


class Forecast:
    """Foretells a point's tension from those so far. It takes the brake and the speed each to multiply the tension."""

    def __init__(self) -> None:
        self.outcomes: list[PointOutcome] = []
        self._means_N: dict[Point, float] = {}
        self._too_high: list[Point] = []
        self.peak_ratio = 1.0
        """Of the latest point's peak over its mean."""

    def add(self, outcome: PointOutcome, was_too_high: bool = False) -> None:
        self.outcomes.append(outcome)
        point = Point(outcome.turns, outcome.rate_m_s)
        if was_too_high:
            self._too_high.append(point)
        if outcome.tension_N and outcome.peak_N:
            self._means_N[point] = outcome.tension_N
            self.peak_ratio = outcome.peak_N / outcome.tension_N

    def is_ruled_out(self, point: Point) -> bool:
        """Whether one with no more brake and no more speed has already pulled too hard."""
        return any(point.turns >= each.turns and point.rate_m_s >= each.rate_m_s for each in self._too_high)

    def mean_N(self, point: Point) -> float | None:
        if not self._means_N:
            return None
        near = min(self._means_N, key=lambda each: (abs(each.turns - point.turns), abs(each.rate_m_s - point.rate_m_s)))
        braking = exp(self._per_turn() * (point.turns - near.turns))
        return self._means_N[near] * braking * self._speed_ratio(near, point.rate_m_s)

    def _per_turn(self) -> float:
        """The logarithm's slope between the two highest settings at one speed, or zero if there are not two."""
        slowest_m_s = min(point.rate_m_s for point in self._means_N)
        column = sorted((each.turns, mean_N) for each, mean_N in self._means_N.items() if each.rate_m_s == slowest_m_s)
        if len(column) < 2:
            return 0.0
        (low_turns, low_N), (high_turns, high_N) = column[-2:]
        return max(0.0, log(high_N / low_N) / (high_turns - low_turns))

    def _speed_ratio(self, near: Point, rate_m_s: float) -> float:
        """As another setting had it, or else as if the tension went on growing with the speed's square."""
        means_N = self._means_N
        for each in reversed(means_N):
            if each.rate_m_s == rate_m_s and (other_N := means_N.get(Point(each.turns, near.rate_m_s))):
                return means_N[each] / other_N
        slower = [each for each in means_N if each.turns == near.turns and each.rate_m_s < near.rate_m_s]
        if not slower:
            return 1.0
        before = max(slower, key=lambda each: each.rate_m_s)
        growth = (1 - means_N[before] / means_N[near]) / (near.rate_m_s**2 - before.rate_m_s**2)
        return max(1.0, 1 + growth * (rate_m_s**2 - near.rate_m_s**2))
