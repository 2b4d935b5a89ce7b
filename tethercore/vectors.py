"""Three-vectors as tuples. On so few numbers NumPy costs more than it saves."""

from math import cos, sin

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]
ZERO: Vector = (0.0, 0.0, 0.0)


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def times(rows: Matrix, v: Vector) -> Vector:
    (a, b, c), (d, e, f), (g, h, i) = rows
    x, y, z = v
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z


def transposed_times(rows: Matrix, v: Vector) -> Vector:
    (a, b, c), (d, e, f), (g, h, i) = rows
    x, y, z = v
    return a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z


def line_axes(pitch_rad: float, roll_rad: float) -> Matrix:
    """Unit vectors in the orbital frame: along the line, toward more pitch, toward more roll."""
    cp = cos(pitch_rad)
    sp = sin(pitch_rad)
    cr = cos(roll_rad)
    sr = sin(roll_rad)
    return (cp * cr, sp * cr, sr), (-sp, cp, 0.0), (-cp * sr, -sp * sr, cr)


def euler_matrix(angles_rad: Vector) -> Matrix:
    """Takes a frame's components to those of a body turned from it about z, then y, then x."""
    x, y, z = angles_rad
    cx = cos(x)
    sx = sin(x)
    cy = cos(y)
    sy = sin(y)
    cz = cos(z)
    sz = sin(z)
    return (
        (cy * cz, cy * sz, -sy),
        (sx * sy * cz - cx * sz, sx * sy * sz + cx * cz, sx * cy),
        (cx * sy * cz + sx * sz, cx * sy * sz - sx * cz, cx * cy),
    )


def determinant(m: Matrix) -> float:
    return times(m, cross(m[1], m[2]))[0]
