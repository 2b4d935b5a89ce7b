"""The Lorentz force on a current-carrying line, in an untilted dipole field."""

from math import cos, sin
from typing import Final

from tethercore.config.mission import Bodies
from tethercore.dynamics.orbit import Orbit
from tethercore.vectors import Matrix

DIPOLE_T_M3: Final = 8.0e15


def lorentz_N_A_m(orbit: Orbit, bodies: Bodies, time_s: float, axes: Matrix) -> tuple[float, float]:
    """Force on the relative motion toward more pitch and more roll, per ampere and per metre of line.

    The force is spread along the line, so only its moment about the centre of mass swings the dumbbell.
    """
    radius, latitude = orbit.position(time_s)
    strength = DIPOLE_T_M3 / radius**3
    tilt = strength * sin(orbit.inclination_rad)
    bx = -2.0 * tilt * sin(latitude)
    by = tilt * cos(latitude)
    bz = strength * cos(orbit.inclination_rad)
    lever = 0.5 * (bodies.mother_kg - bodies.end_kg) / (bodies.mother_kg + bodies.end_kg)
    _, across, out = axes
    return -lever * (out[0] * bx + out[1] * by + out[2] * bz), lever * (across[0] * bx + across[1] * by)
