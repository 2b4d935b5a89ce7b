"""Drawing line through a sweep's points, with no stop between them."""

from collections.abc import Iterator
from contextlib import suppress

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Motion, Move, ramp
from hil.control.characterising.brake_setter import BrakeSetter
from hil.control.characterising.points import (
    LEAD_IN_M,
    SETTLE_S,
    SLACKENING_S,
    ZERO_S,
    Forecast,
    Point,
    PointOutcome,
    Sweep,
)
from hil.control.puller.bench import PullerBench
from hil.control.safety.faults import Trip
from hil.control.safety.witnesses import FaintLine
from hil.control.span.params import ZERO_DRIFT_SHARE

FORECAST_SHARE = 0.7  # of the most that the bench may pull: a point whose peak is foretold above this is not tried
RETREAT_SHARE = 0.8  # one that reads above this is given up
ARRIVED_TURNS = 0.02
ARRIVAL_S = 2.0  # for the brake to catch up with its goal, once that has stopped moving
MAX_LEAD_TURNS = 0.1  # the goal keeps this near to the brake, so that a retreat stops it at once
EXPECTED_SHARE = 0.5  # of the tension that is foretold: what the monitors are told to expect
SLOW_SHARE = 1.5  # of the time that a brake's move should take: it may take this, and ARRIVAL_S besides
SOFT_SHARE = 2.0  # of the span's stretch, which is given back with SLACK_M to let the line go
SLACK_M = 0.005

# The values of the log's column `stage`
MOVING = 0
MEASURING = 1
ZEROING = 2


class _TooHigh(Exception):
    """The tension has come near to the limit."""


class Characterisation:
    """The puller leads. A deployer's motor, if there is one, only holds the line back with a steady tension.

    The column `points` counts those that are complete, so a reader can tell one that was given up or cut short.
    """

    def __init__(
        self, bench: PullerBench, sweep: Sweep, forecast: Forecast, setter: BrakeSetter | None, offset_m: float
    ) -> None:
        """With no `setter`, the brake stands as the points have it. `offset_m` turns the count into `length_m`."""
        self.bench = bench
        self.columns = ("time_s", "stage", "points", "length_m", "rate_m_s", "tension_N", "brake_turns")
        self._sweep = sweep
        self._forecast = forecast
        self._setter = setter
        self._offset_m = offset_m
        self._deployer: Axis | None = bench.axes[0] if len(bench.axes) > 1 else None
        self._move: Move | None = None
        self._rate_m_s = 0.0  # that which the puller has been given
        self._time_s = 0.0
        self._dt_s = 0.0
        self._stage = MOVING
        self._points = 0
        self._held_N = bench.tension.tuning.hold_N  # by a deployer's motor
        self.zeros_N: list[float] = []
        """What the load cell read with the line let go, before the points and after them."""
        self._steps = self._script()

    def approach(self) -> list[Motion]:
        return self.bench.moves(lambda axis: [axis.ramp_to_rest()])

    def begin(self) -> None:
        """The script begins with the first tick."""

    def tick(self, dt_s: float) -> bool:
        self._time_s += dt_s
        self._dt_s = dt_s
        if self._setter:
            self._setter.exchange(dt_s)
            self._setter.check()
        done = next(self._steps, True) is True
        if self._move:
            self._move.tick(dt_s)
        if deployer := self._deployer:
            braking_Nm = self._held_N * deployer.reel.radius_m
            deployer.servo.command_brake(braking_Nm, self._line_m_s / deployer.reel.radius_m, braking_Nm)
        return done

    def values(self) -> tuple[float, ...]:
        length_m = self.bench.counted_m + self._offset_m
        tension_N = self.bench.estimator.cell.reading_N
        return self._time_s, self._stage, self._points, length_m, self._line_m_s, tension_N, self._turns

    @property
    def _line_m_s(self) -> float:
        reel = self.bench.puller.reel
        return -reel.speed_rad_s * reel.radius_m

    @property
    def _turns(self) -> float:
        return (self._setter.turns or 0.0) if self._setter else self._sweep.points[0].turns

    def _script(self) -> Iterator[None]:
        sweep = self._sweep
        safe_turns = self._turns
        lead_in_s = LEAD_IN_M / sweep.lowest_m_s
        with suppress(_TooHigh):  # which the first point will find too
            yield from self._watched(self._ramp(sweep.lowest_m_s, lead_in_s))
        yield from self._read_zero()
        self._held_N = self.bench.tension.tuning.hold_N
        for point in sweep.points:
            if reason := why_not(point, sweep, self._forecast):
                self._forecast.add(PointOutcome(point.turns, point.rate_m_s, skipped=reason))
                continue
            try:
                yield from self._go_to(point, lead_in_s)
                yield from self._measure(point)
                safe_turns = point.turns
            except _TooHigh as high:
                self._stage = MOVING
                self._forecast.add(PointOutcome(point.turns, point.rate_m_s, skipped=str(high)), was_too_high=True)
                is_slowest = self._rate_m_s <= sweep.lowest_m_s
                yield from self._retreat(min(safe_turns, self._turns), 0.0 if is_slowest else sweep.lowest_m_s)
            lead_in_s = 0.0
        self.bench.tension.set_setpoint(0.0)
        yield from self._retreat(0.0, 0.0)
        yield from self._read_zero()

    def _read_zero(self) -> Iterator[None]:
        """A reel at rest can hold more tension than a light deployer gives, so the line must first be let go."""
        yield from self._ramp(0.0, SETTLE_S / 2)
        tension = self.bench.tension
        puller = self.bench.puller
        self._held_N = 0.0
        taut_N = max(0.0, tension.estimator.cell.reading_N) + tension.tuning.hold_N
        given_rad = (SOFT_SHARE * taut_N / tension.params.stiffness_N_m + SLACK_M) / puller.reel.radius_m
        half_s = SLACKENING_S / 2
        self._move = puller.move([(half_s, given_rad / half_s**2), (half_s, -given_rad / half_s**2)])
        yield from self._wait(SLACKENING_S + SETTLE_S / 2)
        readings_N: list[float] = []
        yield from self._gather(ZEROING, self._wait(ZERO_S), readings_N)
        self.zeros_N.append(sum(readings_N) / max(1, len(readings_N)))

    def _gather(self, stage: int, steps: Iterator[None], readings_N: list[float]) -> Iterator[None]:
        cell = self.bench.estimator.cell
        self._stage = stage
        for _ in steps:
            if cell.fresh:
                readings_N.append(cell.reading_N)
            yield
        self._stage = MOVING

    def _go_to(self, point: Point, lead_in_s: float) -> Iterator[None]:
        """The brake is moved only at the lowest speed."""
        tension = self.bench.tension
        lowest_m_s = self._sweep.lowest_m_s
        on_the_way_N = self._forecast.mean_N(Point(min(point.turns, self._turns), lowest_m_s))
        tension.set_setpoint(EXPECTED_SHARE * (on_the_way_N or 0.0))
        if lead_in_s or (self._setter and self._setter.goal_turns != point.turns):
            yield from self._watched(self._ramp(lowest_m_s, lead_in_s))
            yield from self._watched(self._set_brake(point.turns))
        yield from self._watched(self._ramp(point.rate_m_s, SETTLE_S))

    def _measure(self, point: Point) -> Iterator[None]:
        tuning = self.bench.tension.tuning
        readings_N: list[float] = []
        yield from self._gather(MEASURING, self._watched(self._wait(self._sweep.measuring_s(point))), readings_N)
        mean_N = sum(readings_N) / max(1, len(readings_N)) - self.zeros_N[0]
        drift_N = ZERO_DRIFT_SHARE * self.bench.tension.params.max_N
        least_N = FaintLine(drift_N, tuning.cell.noise_N, tuning.cell.period_s).min_N
        if mean_N < least_N:
            reason = f"It read {mean_N:.2g} N, and this load cell cannot measure under {least_N:.2g} N."
            self._forecast.add(PointOutcome(point.turns, point.rate_m_s, skipped=reason))
        else:
            self._points += 1
            self._forecast.add(PointOutcome(point.turns, point.rate_m_s, mean_N, max(readings_N)))
        yield  # so that a row shows its end

    def _retreat(self, turns: float, rate_m_s: float) -> Iterator[None]:
        if self._setter:
            self._setter.aim(turns)
        yield from self._ramp(rate_m_s, 0.0)
        yield from self._await_brake(abs(self._turns - turns) / self._sweep.turns_s)
        if rate_m_s:
            yield from self._wait(SETTLE_S)

    def _ramp(self, rate_m_s: float, then_s: float) -> Iterator[None]:
        puller = self.bench.puller
        radius_m = puller.reel.radius_m
        segment = ramp(puller.reel.speed_rad_s, -rate_m_s / radius_m, self._sweep.acceleration_m_s2 / radius_m)
        self._move = puller.move([segment])
        self._rate_m_s = rate_m_s
        yield from self._wait(segment[0] + then_s)

    def _set_brake(self, turns: float) -> Iterator[None]:
        setter = self._setter
        since_s = self._time_s
        allowed_s = SLOW_SHARE * abs(turns - self._turns) / self._sweep.turns_s + ARRIVAL_S
        while setter and setter.goal_turns != turns:
            reach_turns = self._sweep.turns_s * self._dt_s
            goal_turns = setter.goal_turns
            self._check_arrival(self._time_s - since_s, allowed_s)
            if abs(goal_turns - self._turns) <= MAX_LEAD_TURNS:
                setter.aim(max(goal_turns - reach_turns, min(goal_turns + reach_turns, turns)))
            yield
        yield from self._await_brake(0.0)

    def _await_brake(self, moving_s: float) -> Iterator[None]:
        since_s = self._time_s
        while self._setter and abs(self._setter.goal_turns - self._turns) > ARRIVED_TURNS:
            self._check_arrival(self._time_s - since_s, 3 * moving_s + ARRIVAL_S)
            yield

    def _check_arrival(self, waited_s: float, allowed_s: float) -> None:
        if self._setter and waited_s > allowed_s:
            goal_turns = self._setter.goal_turns
            seen = f"The brake was sent to {goal_turns:.3g} turns, but stands at {self._turns:.3g}."
            raise Trip("brake-link", f"{seen} It is stuck, or slower than brake.turns_s says.")

    def _wait(self, duration_s: float) -> Iterator[None]:
        end_s = self._time_s + duration_s
        while self._time_s < end_s:
            yield

    def _watched(self, steps: Iterator[None]) -> Iterator[None]:
        cell = self.bench.estimator.cell
        max_N = RETREAT_SHARE * self._sweep.max_N
        for _ in steps:
            if cell.reading_N > max_N and self._line_m_s > 0.0:
                raise _TooHigh(f"It passed {max_N:.3g} N, too near to the limit of {self._sweep.max_N:.3g} N.")
            yield


def why_not(point: Point, sweep: Sweep, forecast: Forecast) -> str | None:
    """Return why a point must not be tried, if it must not."""
    if forecast.is_ruled_out(point):
        return "A point with no more brake or speed came too near to the tension limit."
    peak_N = (forecast.mean_N(point) or 0.0) * forecast.peak_ratio
    if peak_N > FORECAST_SHARE * sweep.max_N:
        return f"It would pull about {peak_N:.3g} N, too near to the limit of {sweep.max_N:.3g} N."
    return None
