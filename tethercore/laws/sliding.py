"""What the sliding-mode laws share."""

from math import cos, sin

from tethercore.dynamics.orbit import Orbit
from tethercore.laws.base import Seen


def sat(x: float) -> float:
    """Return the sign of `x`, made linear between -1 and 1 so that a law does not chatter."""
    if x > 1.0:
        return 1.0
    if x < -1.0:
        return -1.0
    return x


def unforced(seen: Seen, orbit: Orbit) -> tuple[float, float, float]:
    """Return the accelerations of length, pitch and roll with no force applied (Chen et al., equation 1).

    `w` is the rate of the orbital frame, `dw` its derivative, and `g` the gravity gradient.
    """
    w, dw, g = orbit.frame(seen.time_s)
    length_m = max(seen.length_m, 1e-3)
    cos_pitch = cos(seen.pitch_rad)
    sin_pitch = sin(seen.pitch_rad)
    cos_roll = cos(seen.roll_rad)
    sin_roll = sin(seen.roll_rad)
    spin_rad_s = seen.pitch_rate_rad_s + w  # the rate of pitch against the stars
    roll_rad_s = seen.roll_rate_rad_s
    growth_1_s = seen.rate_m_s / length_m
    outward_1_s2 = spin_rad_s * spin_rad_s + 3.0 * g * cos_pitch * cos_pitch
    return (
        length_m * (roll_rad_s * roll_rad_s + outward_1_s2 * cos_roll * cos_roll - g),
        -dw - 2.0 * spin_rad_s * (growth_1_s - roll_rad_s * sin_roll / cos_roll) - 3.0 * g * sin_pitch * cos_pitch,
        -2.0 * roll_rad_s * growth_1_s - outward_1_s2 * sin_roll * cos_roll,
    )
