"""What the sliding-mode laws share."""

from math import cos, sin

from tethercore.dynamics.orbit import Orbit
from tethercore.laws.base import Seen


def sat(x: float) -> float:
    """The sign function, made linear between -1 and 1 so that it does not chatter."""
    return 1.0 if x > 1.0 else -1.0 if x < -1.0 else x


def unforced(seen: Seen, orbit: Orbit) -> tuple[float, float, float]:
    """Accelerations of length, pitch and roll with no force applied (Chen et al., equation 1)."""
    w, dw, g = orbit.frame(seen.time_s)
    length = max(seen.length_m, 1e-3)
    cp = cos(seen.pitch_rad)
    sp = sin(seen.pitch_rad)
    cr = cos(seen.roll_rad)
    sr = sin(seen.roll_rad)
    spin = seen.pitch_rate_rad_s + w
    roll_rate = seen.roll_rate_rad_s
    growth = seen.rate_m_s / length
    swing = spin * spin + 3.0 * g * cp * cp
    return (
        length * (roll_rate * roll_rate + swing * cr * cr - g),
        -dw - 2.0 * spin * (growth - roll_rate * sr / cr) - 3.0 * g * sp * cp,
        -2.0 * roll_rate * growth - swing * sr * cr,
    )
