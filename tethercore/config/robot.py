"""The keys of a scenario's `[robot]` table."""

from tethercore.config.keys import NonNegative, Positive, Table
from tethercore.vectors import ZERO, Matrix, Vector, determinant

Six = tuple[float, float, float, float, float, float]


class RobotKeys(Table, frozen=True):
    """Attitude counts from the line's frame: z along the line, x toward less pitch, y toward less roll."""

    size_m: tuple[Positive, Positive, Positive]
    inertia_kg_m2: Matrix
    attachment_m: Vector
    thruster_limit_N: Positive
    thruster_error: Six = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    attitude_deg: Vector = ZERO
    hold_after_s: NonNegative = 50.0
    """The summary's `held_attitude_deg` is the worst angle from this time on."""

    def __post_init__(self) -> None:
        i = self.inertia_kg_m2
        symmetric = all(i[r][c] == i[c][r] for r in range(3) for c in range(r))
        if not (symmetric and i[0][0] > 0 and i[0][0] * i[1][1] > i[0][1] ** 2 and determinant(i) > 0):
            raise ValueError("inertia_kg_m2 must be symmetric and positive definite")
