"""The two sides that a scale must match: what a flight demands, and what a bench can give."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Demand:
    """What a flight asks for, in orbital units, as a quick ideal flight found it."""

    duration_s: float
    """How long the flight lasts."""
    mass_kg: float
    """The reduced mass."""
    length_m: float
    """The greatest length."""
    first_rate_m_s: float
    """The size of the first rate, to which the reel must spin up."""
    rate_m_s: float
    """The greatest rate, out or in."""
    tension_N: float
    """The greatest tension."""
    braking_N: float
    """The greatest tension while the reel is not held to a rate, which is all that a single motor has to give."""
    mean_tension_N: float
    """The tension's mean over the flight."""
    holds_speed: bool
    """Whether the drive holds the reel's speed, so that the motor carries no tension and friction does no harm."""
    angle_gain_Nm_rad: float | None
    """The proportional gain of a law that commands the reel's angle, or None for any other law.

    This gain is in the bench's own units, so the scale decides how far the reel gives way under tension.
    """
    max_step_s: float
    """The longest control period at which the law still works."""
    damping_N_s_m: float
    """The law's gain from measured rate to commanded tension."""
    max_chosen_step_s: float = inf
    """The longest control period to have, where the time scale is not given."""
    line_cost: float = 0.0
    """The seconds of computer time that a line with mass takes for each second of the flight."""
    period_s: float | None = None
    """The sensors' period, if they have one."""
    law_damping_N_s_m: float = 0.0
    """As `damping_N_s_m`, without that of a brake, which acts at once."""
    dither_N: float = 0.0
    """How far the commanded tension keeps going to and fro, from one period of the sensors to the next."""


@dataclass(frozen=True)
class SpanCapacity:
    """What a bench with a puller adds to its `Capacity`, in bench units."""

    stiffness_N_m: float
    """The stiffness of the real line between the two reels."""
    puller_delay_s: float
    """The delay with which the puller follows its command."""
    cell_delay_s: float
    """The delay of the load cell's reading."""
    stray_N: float
    """How far the load cell's reading may be from the true tension."""


@dataclass(frozen=True)
class Capacity:
    """What a bench can give, in bench units, as seen at the line."""

    reel_mass_kg: float
    """The reel's inertia as a mass on the line, `J / r^2`."""
    radius_m: float
    """The radius at which line leaves the spool."""
    line_m: float
    """The line that can still be paid out."""
    speed_m_s: float
    """The greatest speed of the line."""
    ramp_m_s2: float
    """The acceleration with which the reel spins up and stops."""
    hold_s: float
    """How long the reel runs at its first rate, to settle, before the flight starts."""
    force_N: float
    """The greatest tension that the bench can give."""
    friction_N: float
    """The reel's dry friction, with an allowance for breaking free when it sticks."""
    viscous_N_s_m: float
    """The reel's viscous friction."""
    noise_m_s: float
    """The noise on the measured speed while the reel turns."""
    period_s: float
    """The time between ticks."""
    delay_s: float
    """The delay around the loop, from a reading to the torque that answers it."""
    bandwidth_rad_s: float
    """The bandwidth at which the host may steer the reel."""
    span: SpanCapacity | None = None
    """The puller, span and load cell, or None on a bench with one motor."""
