"""What the sliding-mode laws share."""

from math import cos, sin

from tethercore.laws.base import Seen
from tethercore.orbit import Orbit


def sat(x: float) -> float:
    """The sign function, made linear between -1 and 1 so that it does not chatter."""
    return 1.0 if x > 1.0 else -1.0 if x < -1.0 else x


def unforced(seen: Seen, orbit: Orbit) -> tuple[float, float, float]:
    """Accelerations of length, pitch and roll with no force applied (Chen et al., equation 1)."""
    w, dw, g = orbit.frame(seen.time_s)
    length = max(seen.length_m, 1e-3)
    cp, sp, cr, sr = cos(seen.pitch_rad), sin(seen.pitch_rad), cos(seen.roll_rad), sin(seen.roll_rad)
    spin, roll_rate, growth = seen.pitch_rate_rad_s + w, seen.roll_rate_rad_s, seen.rate_m_s / length
    swing = spin * spin + 3.0 * g * cp * cp
    return (
        length * (roll_rate * roll_rate + swing * cr * cr - g),
        -dw - 2.0 * spin * (growth - roll_rate * sr / cr) - 3.0 * g * sp * cp,
        -2.0 * roll_rate * growth - swing * sr * cr,
    )
