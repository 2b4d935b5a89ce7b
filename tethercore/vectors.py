"""Three-vectors as tuples. On so few numbers NumPy costs more than it saves."""

from math import cos, sin

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]
"""A matrix is a tuple of its three rows."""
ZERO: Vector = (0.0, 0.0, 0.0)


def cross(a: Vector, b: Vector) -> Vector:
    """Return the cross product `a x b`."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def times(matrix: Matrix, vector: Vector) -> Vector:
    """Return the matrix times the vector. If the rows are axes, that is the vector's components along them."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix
    x, y, z = vector
    return xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z


def transposed_times(matrix: Matrix, vector: Vector) -> Vector:
    """Return the matrix's transpose times the vector. If the rows are axes, that undoes `times`."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix
    x, y, z = vector
    return xx * x + yx * y + zx * z, xy * x + yy * y + zy * z, xz * x + yz * y + zz * z


def determinant(matrix: Matrix) -> float:
    """Return the determinant, as the triple product of the rows."""
    return times(matrix, cross(matrix[1], matrix[2]))[0]


def line_axes(pitch_rad: float, roll_rad: float) -> Matrix:
    """Return three unit vectors in the orbital frame: along the line, toward more pitch, and toward more roll."""
    cos_pitch = cos(pitch_rad)
    sin_pitch = sin(pitch_rad)
    cos_roll = cos(roll_rad)
    sin_roll = sin(roll_rad)
    return (
        (cos_pitch * cos_roll, sin_pitch * cos_roll, sin_roll),
        (-sin_pitch, cos_pitch, 0.0),
        (-cos_pitch * sin_roll, -sin_pitch * sin_roll, cos_roll),
    )


def euler_matrix(angles_rad: Vector) -> Matrix:
    """Return the matrix that takes a frame's components to those of a body turned from it about z, then y, then x."""
    x_rad, y_rad, z_rad = angles_rad
    cos_x = cos(x_rad)
    sin_x = sin(x_rad)
    cos_y = cos(y_rad)
    sin_y = sin(y_rad)
    cos_z = cos(z_rad)
    sin_z = sin(z_rad)
    return (
        (cos_y * cos_z, cos_y * sin_z, -sin_y),
        (sin_x * sin_y * cos_z - cos_x * sin_z, sin_x * sin_y * sin_z + cos_x * cos_z, sin_x * cos_y),
        (cos_x * sin_y * cos_z + sin_x * sin_z, cos_x * sin_y * sin_z - sin_x * cos_z, cos_x * cos_y),
    )
