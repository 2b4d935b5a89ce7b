"""Scaling between the orbit and the bench. It applies at the reel alone."""

from dataclasses import dataclass
from math import floor, inf, log10, sqrt

from tethercore.keys import Positive, Table

MASS_RATIO = 20.0  # scaled end mass over the reel's mass on the line
LEAST_MASS_RATIO = 8.0  # for a law whose stiff rate feedback would otherwise ask for a very slow run
STRETCH = 0.001  # of the full length, from the capped spring
HEADROOM = 0.6  # share of the torque, speed and line that a chosen scale uses


class ScaleKeys(Table, frozen=True):
    """Orbital units per bench unit. What is left out is chosen."""

    length: Positive | None = None
    time: Positive | None = None
    force: Positive | None = None


class Scale(Table, frozen=True):
    length: float
    time: float
    force: float

    @property
    def speed(self) -> float:
        return self.length / self.time

    @property
    def mass(self) -> float:
        return self.force * self.time**2 / self.length


@dataclass(frozen=True)
class Demand:
    """What a flight asks for, in orbital units."""

    mass_kg: float
    length_m: float
    rate_m_s: float
    tension_N: float
    max_step_s: float
    damping_N_s_m: float


@dataclass(frozen=True)
class Capacity:
    """What a bench offers at its line."""

    reel_mass_kg: float
    line_m: float
    speed_m_s: float
    force_N: float
    period_s: float
    bandwidth_rad_s: float


def choose_scale(given: ScaleKeys, demand: Demand, bench: Capacity) -> Scale:
    """The fastest time that keeps the coupling true, then the most line and force that fit."""
    w = bench.bandwidth_rad_s
    acceleration = max(demand.tension_N / demand.mass_kg, 1e-12)
    damping_1_s = max(demand.damping_N_s_m / demand.mass_kg, 1e-12)
    time = given.time or _two_digits(
        min(
            w * sqrt(STRETCH * demand.length_m / (MASS_RATIO * acceleration)),
            demand.max_step_s / bench.period_s,
            w / (LEAST_MASS_RATIO * damping_1_s),
            HEADROOM * bench.speed_m_s * given.length / (demand.rate_m_s + 1e-12) if given.length else inf,
        )
    )
    bench_mass_kg = bench.reel_mass_kg * max(LEAST_MASS_RATIO, min(MASS_RATIO, w / (damping_1_s * time)))
    length = given.length or _two_digits(
        max(
            demand.length_m / bench.line_m,
            demand.rate_m_s * time / bench.speed_m_s,
            bench_mass_kg * acceleration * time**2 / bench.force_N,
        )
        / HEADROOM
    )
    force = given.force or _two_digits(
        max(demand.mass_kg * length / (bench_mass_kg * time**2), demand.tension_N / (HEADROOM * bench.force_N))
    )
    return Scale(length, time, force)


def _two_digits(value: float) -> float:
    """Rounded down, so that a time scale keeps its step within the law's."""
    unit = 10.0 ** (floor(log10(value)) - 1)
    return float(f"{floor(value / unit + 1e-9) * unit:.2g}")
