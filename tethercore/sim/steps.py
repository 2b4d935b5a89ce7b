"""Cutting a simulated flight into steps."""

from math import ceil, floor
from typing import Final

from tethercore.sim.flight import Flight

MIN_STEPS: Final = 200
MAX_STEP_ORBITS: Final = 0.001  # the longest that the plant is flown in one go
WHOLE: Final = 1 - 1e-12  # keeps a rounding error from adding a step


def step_count(flight: Flight, step_s: float | None = None) -> int:
    """The number of steps of this length in the flight. By default it is the scenario's step, or else the laws'.

    They are shortened so that a whole number of them make up the sensors' period.
    """
    step_s = step_s or flight.mission.step_s or flight.step_s
    if not (period_s := _period_s(flight)):
        return max(MIN_STEPS, ceil(flight.duration_s / step_s))
    per_period = ceil(period_s / min(step_s, flight.duration_s / MIN_STEPS) * WHOLE)
    return ceil(flight.duration_s / period_s * per_period * WHOLE)


def stated_step_count(flight: Flight) -> int | None:
    """The number of steps of the length that the user has chosen, however few that is. The last may be shorter."""
    stated_s = flight.stated_step_s
    return ceil(flight.duration_s / stated_s * WHOLE) if stated_s else None


def step_lengths_s(flight: Flight, steps: int) -> tuple[float, float]:
    """The length of every step but the last, and of the last. They are equal unless the sensors have a period."""
    period_s = _period_s(flight)
    if period_s and (per_period := floor(period_s * steps / flight.duration_s + 1e-6)):
        step_s = period_s / per_period
        if 0.0 < (last_s := flight.duration_s - (steps - 1) * step_s) < 2.0 * step_s:
            return step_s, last_s
    return flight.duration_s / steps, flight.duration_s / steps


def rigid_step_lengths_s(flight: Flight, steps: int) -> tuple[float, float]:
    """As `step_lengths_s`, but a rigid line also keeps to a step that the user has chosen."""
    step_s, last_s = step_lengths_s(flight, steps)
    if (stated_s := flight.stated_step_s) and steps == stated_step_count(flight) and abs(stated_s / step_s - 1) > 1e-9:
        step_s = min(stated_s, flight.duration_s)
        last_s = flight.duration_s - (steps - 1) * step_s
    return step_s, last_s


def min_parts(flight: Flight, step_s: float) -> int:
    """The parts into which a step must be cut, for the plant's error not to depend on how seldom the law is asked."""
    return ceil(step_s / (MAX_STEP_ORBITS * flight.setup.orbit.period_s))


def _period_s(flight: Flight) -> float:
    return min(flight.mission.period_s or 0.0, flight.duration_s)
