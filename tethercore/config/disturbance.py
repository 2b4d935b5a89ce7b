"""Disturbances that a scenario applies to the plant, unknown to the law."""

from typing import Literal

from tethercore.config.keys import Table

Target = Literal[
    "line_N",
    "pitch_N",
    "roll_N",
    "line_gradient",
    "pitch_rad_s2",
    "roll_rad_s2",
    "torque_x_Nm",
    "torque_y_Nm",
    "torque_z_Nm",
]
"""The quantities that a disturbance can act on."""


class Disturbance(Table, frozen=True):
    """One `[[disturbances]]` table, which adds `constant + sine sin(n W t) + cosine cos(n W t)` to a quantity.

    `W` is the orbit's rate, and `t` the time since the flight's start.

    Attributes:
        on: The quantity, whose name ends in the unit of the three sizes. `line_gradient` has no unit: it is an
            acceleration along the line, in multiples of `W^2` times the length.
        constant: The size of the steady part.
        sine: The amplitude of the sine.
        cosine: The amplitude of the cosine.
        per_orbit: The number `n` of cycles in one orbit.
    """

    on: Target
    constant: float = 0.0
    sine: float = 0.0
    cosine: float = 0.0
    per_orbit: float = 1.0
