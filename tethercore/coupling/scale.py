"""Choosing the scale between the orbit and the bench, by a search on a grid. The scale applies at the reel alone.

`sizing` describes the flight and the bench, and `scale_cost` ranks the scales that fit.
"""

from itertools import product
from math import floor, inf, log10

from tethercore.config.scale import Scale, ScaleKeys
from tethercore.coupling.scale_cost import FRICTION_MARGIN, MASS_RATIO, single_motor_cost, two_motor_cost
from tethercore.coupling.sizing import Capacity, Demand, SpanCapacity

__all__ = ["FRICTION_MARGIN", "MASS_RATIO", "MAX_LINE_LOAD", "Capacity", "Demand", "SpanCapacity", "choose_scale"]

MAX_USED_SHARE = 0.6
"""The flight itself uses at most this share of the bench's torque, speed and line."""
MAX_LINE_SHARE = 0.5 + 0.5 * MAX_USED_SHARE
"""With the run-up and the stop, a run uses at most this share of the line."""
MAX_LINE_LOAD = 0.25
"""Working out a line with mass may take this share of each tick."""
GRID_RATIO = 1.26
"""Neighbours on the grid differ by this factor, which makes ten steps to a factor of ten."""


def choose_scale(given: ScaleKeys, demand: Demand, bench: Capacity) -> Scale:
    """Return a scale that has the factors which the scenario gives, and the best of a grid for the others.

    The best scale is the one that overloads the bench least, if any must, and then the one with the lowest cost.
    """
    min_length = demand.length_m / (MAX_USED_SHARE * bench.line_m)
    tension_N = demand.tension_N if demand.holds_speed or bench.span else demand.braking_N
    min_force = max(tension_N, 1e-9) / (MAX_USED_SHARE * bench.force_N)
    step_s = min(demand.max_step_s, demand.max_chosen_step_s)
    max_time = min(step_s / bench.period_s, MAX_LINE_LOAD / (demand.line_cost or 1e-300))
    # A single motor that holds a speed carries no tension, so its force may also go below that minimum.
    first_force_step = -10 if demand.holds_speed and not bench.span else 0
    # The grids start 5 % above their minimum, since their values are rounded down.
    lengths = _candidates(given.length, min_length * 1.05, range(26))
    times = _candidates(given.time, max_time, range(0, -28, -1))
    forces = _candidates(given.force, min_force * 1.05, range(first_force_step, 45))

    cost = two_motor_cost if bench.span else single_motor_cost
    best = (inf, inf, 0.0, 0.0, 0.0)  # the overload and the cost, by which it is ranked, and then the three factors
    for length, time in product(lengths, times):
        overload = _overload(length, time, demand, bench)
        if overload <= best[0]:
            for force in forces:
                best = min(best, (overload, cost(length, time, force, demand, bench), length, time, force))
    _, _, length, time, force = best
    return Scale(length, time, force)


def _candidates(given: float | None, start: float, steps: range) -> list[float]:
    """Return the values to try for one factor: the scenario's own, or else these steps of the grid from `start`."""
    if given:
        return [given]
    return [_two_digits(start * GRID_RATIO**step) for step in steps]


def _overload(length: float, time: float, demand: Demand, bench: Capacity) -> float:
    """Return how many times its allowed speed or line these factors ask of the bench, or 1 if they are within both."""
    first_m_s = demand.first_rate_m_s * time / length
    max_m_s = demand.rate_m_s * time / length
    run_up_and_stop_m = first_m_s * bench.hold_s + (first_m_s**2 + max_m_s**2) / (2 * bench.ramp_m_s2)
    line_share = (demand.length_m / length + run_up_and_stop_m) / bench.line_m
    return max(1.0, max_m_s / (MAX_USED_SHARE * bench.speed_m_s), line_share / MAX_LINE_SHARE)


def _two_digits(value: float) -> float:
    """Round to two significant digits. It rounds down, so that a time scale keeps its step within the law's."""
    unit = 10.0 ** (floor(log10(value)) - 1)
    return float(f"{floor(value / unit + 1e-9) * unit:.2g}")
