"""Scaling between the orbit and the bench. It applies at the reel alone."""

from dataclasses import dataclass
from itertools import product
from math import floor, inf, log10, sqrt

from tethercore.config.scale import Scale, ScaleKeys
from tethercore.coupling import span_line
from tethercore.coupling.single_motor_line import BOUNCING_TAKE_UP, TAKE_UP

HEADROOM = 0.6  # share of the torque, speed and line that a chosen scale uses
FRICTION_MARGIN = 0.2  # either way: about what a reel's friction drifts by as it warms and wears
MASS_RATIO = 8.0  # the least scaled end mass over the reel's mass on the line that costs nothing
MIN_MASS_RATIO = 2.0  # below this the two masses bounce on the capped line too fast for the delay
MAX_GAIN_RAD = 0.4  # the law's damping over the reel's mass, times the delay; it chatters near twice this
MAX_STRETCH = 0.02  # of the length, that the integral term is asked to take out
MINUTE_ERROR = 0.0003  # the error, as a share of the length, that a minute less on the bench is worth
MAX_LINE_LOAD = 0.25  # of each tick, that a line with mass may take
GRID = 1.26  # ten steps to a factor of ten


@dataclass(frozen=True)
class Demand:
    """What a flight asks for, in orbital units. Length, rate and tension are its greatest."""

    duration_s: float
    mass_kg: float
    length_m: float
    first_rate_m_s: float
    rate_m_s: float
    tension_N: float
    braking_N: float
    mean_tension_N: float
    holds_speed: bool
    """Whether the drive holds the reel's speed, so that the motor carries no tension and friction does no harm."""
    angle_gain_Nm_rad: float | None
    """Of a law that commands the reel's angle. It is the bench's own, so the reel gives way under tension."""
    max_step_s: float
    damping_N_s_m: float
    line_cost: float = 0.0
    """The computer's seconds for one of the flight's."""


@dataclass(frozen=True)
class SpanCapacity:
    stiffness_N_m: float
    puller_delay_s: float
    cell_delay_s: float
    stray_N: float
    """What the load cell may be off by."""


@dataclass(frozen=True)
class Capacity:
    """What a bench offers at its line."""

    reel_mass_kg: float
    radius_m: float
    line_m: float
    speed_m_s: float
    ramp_m_s2: float
    hold_s: float
    force_N: float
    friction_N: float
    viscous_N_s_m: float
    noise_m_s: float
    period_s: float
    delay_s: float
    bandwidth_rad_s: float
    span: SpanCapacity | None = None


def choose_scale(given: ScaleKeys, demand: Demand, bench: Capacity) -> Scale:
    """Of the scales on a grid, the one that passes the bench's limits least, and then has the least cost."""
    min_length = demand.length_m / (HEADROOM * bench.line_m)
    min_force = max(demand.tension_N if demand.holds_speed or bench.span else demand.braking_N, 1e-9) / (
        HEADROOM * bench.force_N
    )
    lengths = _choices(given.length, min_length * 1.05, range(26))
    fastest = min(demand.max_step_s / bench.period_s, MAX_LINE_LOAD / (demand.line_cost or 1e-300))
    times = _choices(given.time, fastest, range(0, -28, -1))
    forces = _choices(given.force, min_force * 1.05, range(-10 if demand.holds_speed and not bench.span else 0, 45))
    cost = _span_cost if bench.span else _cost
    best = (inf, inf, 0.0, 0.0, 0.0)
    for length, time in product(lengths, times):
        if (excess := _excess(length, time, demand, bench)) <= best[0]:
            best = min(best, *((excess, cost(length, time, f, demand, bench), length, time, f) for f in forces))
    return Scale(*best[2:])


def _choices(given: float | None, start: float, steps: range) -> list[float]:
    return [given] if given else [_two_digits(start * GRID**step) for step in steps]


def _excess(length: float, time: float, demand: Demand, bench: Capacity) -> float:
    """How far past its speed or its line this takes the bench; 1 if it does not."""
    first_m_s, top_m_s = (rate * time / length for rate in (demand.first_rate_m_s, demand.rate_m_s))
    run_up_and_stop_m = first_m_s * bench.hold_s + (first_m_s**2 + top_m_s**2) / (2 * bench.ramp_m_s2)
    line_share = (demand.length_m / length + run_up_and_stop_m) / bench.line_m
    return max(1.0, top_m_s / (HEADROOM * bench.speed_m_s), line_share / (0.5 + 0.5 * HEADROOM))


def _cost(length: float, time: float, force: float, demand: Demand, bench: Capacity) -> float:
    """A rough error as a share of the length, which only has to rank scales. A rehearsal gives the real one."""
    w = bench.bandwidth_rad_s
    speed_m_s = demand.rate_m_s * time / length
    reel_kg = bench.reel_mass_kg * force * time * time / length
    ratio = demand.mass_kg / reel_kg
    minutes = demand.duration_s / time / 60
    stretch = demand.tension_N * time * time / (reel_kg * w * w * demand.length_m)

    droop = 0.0
    if demand.holds_speed:
        taking_1_s = w * min(TAKE_UP, BOUNCING_TAKE_UP / sqrt(ratio))
        stray_N = 0.01 * bench.reel_mass_kg * w * sqrt(ratio) * bench.noise_m_s
        gain_rad = 0.0
    elif demand.angle_gain_Nm_rad:
        taking_1_s = w * TAKE_UP
        gain_rad = 0.0
        stray_N = 0.002 * bench.reel_mass_kg * w * bench.noise_m_s
        held_N = demand.tension_N / force + FRICTION_MARGIN * bench.friction_N
        droop = held_N * bench.radius_m**2 / demand.angle_gain_Nm_rad * length / demand.length_m
    else:
        # Friction that is not as believed reads as tension. A sticking reel needs that share to break free.
        taking_1_s = w * TAKE_UP
        stray_N = FRICTION_MARGIN * (bench.friction_N + 0.3 * bench.viscous_N_s_m * speed_m_s)
        stray_N += 0.02 * bench.reel_mass_kg * w * bench.noise_m_s
        gain_rad = demand.damping_N_s_m / reel_kg * time * bench.delay_s
    pace_1_s = demand.rate_m_s / demand.length_m * time
    errors = (
        1.5 * stray_N * force / max(demand.mean_tension_N, 1e-12)
        + stretch * min(2.5, 0.1 + 10 * pace_1_s / taking_1_s)
        + 0.5 * pace_1_s * bench.period_s
        + droop
        + 0.0005 * max(0.0, MASS_RATIO / ratio - 1.0) ** 2
    )
    risks = (
        0.1 * max(0.0, MIN_MASS_RATIO / ratio - 1.0)
        + 0.1 * max(0.0, gain_rad / MAX_GAIN_RAD - 1.0)
        + 0.1 * max(0.0, stretch / MAX_STRETCH - 1.0)
    )
    return _weighed(errors, minutes, risks)


def _span_cost(length: float, time: float, force: float, demand: Demand, bench: Capacity) -> float:
    """The same on a bench with a puller."""
    span = bench.span
    assert span
    delay_s = span.puller_delay_s + span.cell_delay_s
    mass_kg = demand.mass_kg * length / (force * time * time)
    pace_1_s = demand.rate_m_s / demand.length_m * time
    k = span_line.rendered(span.stiffness_N_m, span.puller_delay_s, span.cell_delay_s, mass_kg, demand.holds_speed)[0]
    stretch = demand.tension_N / force / k * length / demand.length_m
    stray_N = 0.1 * span.stray_N
    gain_rad = 0.0
    lagging = 0.0
    if demand.angle_gain_Nm_rad:
        stretch_m = demand.tension_N / force * bench.radius_m**2 / demand.angle_gain_Nm_rad
        lagging = stretch_m * length / demand.length_m
    elif not demand.holds_speed:
        stray_N = span.stray_N + FRICTION_MARGIN * bench.friction_N
        gain_rad = demand.damping_N_s_m * length / (force * time) / bench.reel_mass_kg * bench.delay_s
        lagging = 0.5 * pace_1_s * delay_s + 0.3 * bench.reel_mass_kg / mass_kg
    errors = (
        1.5 * stray_N * force / max(demand.mean_tension_N, 1e-12)
        + stretch * min(2.5, 0.1 + pace_1_s / (span_line.TAKE_UP * sqrt(k / mass_kg)))
        + lagging
    )
    bounce_rad = sqrt(span.stiffness_N_m / mass_kg) * delay_s
    risks = 0.1 * max(0.0, gain_rad / MAX_GAIN_RAD - 1.0) + max(
        0.0, bounce_rad / (0.9 * span_line.MAX_BOUNCE_RAD) - 1.0
    )
    return _weighed(errors, demand.duration_s / time / 60, risks)


def _weighed(errors: float, minutes: float, risks: float) -> float:
    return (errors + MINUTE_ERROR * minutes * (1 + minutes / 3)) * (1 + 100 * risks) + risks


def _two_digits(value: float) -> float:
    """Rounded down, so that a time scale keeps its step within the law's."""
    unit = 10.0 ** (floor(log10(value)) - 1)
    return float(f"{floor(value / unit + 1e-9) * unit:.2g}")
