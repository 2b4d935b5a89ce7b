"""The Lorentz force on a current-carrying line, in an untilted dipole field."""

from math import cos, sin
from typing import Final

from tethercore.config.mission import Bodies
from tethercore.dynamics.orbit import Orbit
from tethercore.vectors import Matrix

DIPOLE_T_M3: Final = 8.0e15
"""The Earth's field over the equator is this over the cube of the distance from its centre."""


def lorentz_N_A_m(orbit: Orbit, bodies: Bodies, time_s: float, axes: Matrix) -> tuple[float, float]:
    """Return the force on the relative motion toward more pitch and more roll, per ampere and per metre of line.

    `axes` are the line's, from `line_axes`. The force is spread along the line, so only its moment about the centre of
    mass swings the dumbbell.
    """
    radius_m, from_node_rad = orbit.position(time_s)
    equator_T = DIPOLE_T_M3 / radius_m**3
    in_plane_T = equator_T * sin(orbit.inclination_rad)
    up_T = -2.0 * in_plane_T * sin(from_node_rad)
    track_T = in_plane_T * cos(from_node_rad)
    normal_T = equator_T * cos(orbit.inclination_rad)
    # The line's middle is this many line lengths from the centre of mass.
    lever = 0.5 * (bodies.mother_kg - bodies.end_kg) / (bodies.mother_kg + bodies.end_kg)
    _, to_pitch, to_roll = axes
    return (
        -lever * (to_roll[0] * up_T + to_roll[1] * track_T + to_roll[2] * normal_T),
        lever * (to_pitch[0] * up_T + to_pitch[1] * track_T),
    )
