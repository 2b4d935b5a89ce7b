"""The keys of a scenario's `[robot]` table."""

from tethercore.config.keys import NonNegative, Positive, Table
from tethercore.vectors import ZERO, Matrix, Vector, determinant

Six = tuple[float, float, float, float, float, float]
"""One number for each thruster, in the order +x, -x, +y, -y, +z, -z."""


class RobotKeys(Table, frozen=True):
    """A scenario's `[robot]` table, which makes the end body rigid and gives it six two-way thrusters.

    Attitude counts from the line's frame, which has z along the line, x toward less pitch and y toward less roll.

    Attributes:
        size_m: The sides of the body along x, y and z, which set the thrusters' levers.
        inertia_kg_m2: The inertia matrix, in body axes.
        attachment_m: Where the line is tied, from the centre of mass, in body axes.
        thruster_limit_N: The greatest force of each thruster, either way.
        thruster_error: The share by which each thruster gives more than it is asked for.
        attitude_deg: The first angles about x, y and z.
        hold_after_s: The summary's `held_attitude_deg` is the largest angle from this time on.
    """

    size_m: tuple[Positive, Positive, Positive]
    inertia_kg_m2: Matrix
    attachment_m: Vector
    thruster_limit_N: Positive
    thruster_error: Six = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    attitude_deg: Vector = ZERO
    hold_after_s: NonNegative = 50.0

    def __post_init__(self) -> None:
        if not _is_symmetric_positive_definite(self.inertia_kg_m2):
            raise ValueError("inertia_kg_m2 must be symmetric and positive definite")


def _is_symmetric_positive_definite(matrix: Matrix) -> bool:
    """Apply Sylvester's criterion, that every leading minor is positive."""
    symmetric = all(matrix[row][column] == matrix[column][row] for row in range(3) for column in range(row))
    return (
        symmetric and matrix[0][0] > 0 and matrix[0][0] * matrix[1][1] > matrix[0][1] ** 2 and determinant(matrix) > 0
    )
