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


class Disturbance(Table, frozen=True):
    """`constant + sine sin(n W t) + cosine cos(n W t)`, with `n = per_orbit`, in the unit that ends `on`.

    `line_gradient` has none: it is an acceleration along the line in units of `W^2 l`.
    """

    on: Target
    constant: float = 0.0
    sine: float = 0.0
    cosine: float = 0.0
    per_orbit: float = 1.0
