"""The end body as a rigid robot with six two-way thrusters.

This follows equations 7.17, 7.66 and 7.88 of "Approaching Control Based on a Tether Releasing Mechanism".
"""

from collections.abc import Iterable
from math import asin, atan2, cos, degrees, radians, sin, sqrt

from tethercore.config.robot import RobotKeys, Six
from tethercore.dynamics.dumbbell import Body
from tethercore.vectors import Matrix, Vector, cross, determinant, euler_matrix, line_axes, times, transposed_times

COLUMNS = ("attitude_x_rad", "attitude_y_rad", "attitude_z_rad", *(f"thruster_{number}_N" for number in range(1, 7)))
"""The log's names for `Robot.attitude_rad` and then `Robot.thrusters_N`."""


def wrench(size_m: Vector, thrusters_N: Six) -> tuple[Vector, Vector]:
    """Return the thrusters' force and torque in body axes.

    Thrusters 1, 3 and 5 push along +x, +y and +z, and thrusters 2, 4 and 6 against those. So the difference within a
    pair gives force, and the pair's mean gives torque.
    """
    x_plus, x_minus, y_plus, y_minus, z_plus, z_minus = thrusters_N
    size_x, size_y, size_z = size_m
    mean_x = 0.5 * (x_plus + x_minus)
    mean_y = 0.5 * (y_plus + y_minus)
    mean_z = 0.5 * (z_plus + z_minus)
    force_N = (x_plus - x_minus, y_plus - y_minus, z_plus - z_minus)
    torque_Nm = (
        size_z * mean_y + size_y * mean_z,
        -size_z * mean_x - size_x * mean_z,
        size_y * mean_x + size_x * mean_y,
    )
    return force_N, torque_Nm


def allocate(size_m: Vector, force_N: Vector, torque_Nm: Vector) -> Six:
    """Return the six thrusts that give this force and torque in body axes. This is the inverse of `wrench`."""
    size_x, size_y, size_z = size_m
    scaled_x = size_x * torque_Nm[0]
    scaled_y = -size_y * torque_Nm[1]
    scaled_z = size_z * torque_Nm[2]
    mean_x = (scaled_y + scaled_z - scaled_x) / (2 * size_y * size_z)
    mean_y = (scaled_x + scaled_z - scaled_y) / (2 * size_x * size_z)
    mean_z = (scaled_x + scaled_y - scaled_z) / (2 * size_x * size_y)
    half_x = 0.5 * force_N[0]
    half_y = 0.5 * force_N[1]
    half_z = 0.5 * force_N[2]
    return mean_x + half_x, mean_x - half_x, mean_y + half_y, mean_y - half_y, mean_z + half_z, mean_z - half_z


def line_torque_Nm(attachment_m: Vector, body_from_line: Matrix, tension_N: float) -> Vector:
    """Return the torque of the line's pull, in body axes. The matrix takes the line's frame to those."""
    return cross(attachment_m, times(body_from_line, (0.0, 0.0, -tension_N)))


def _symmetric_inverse(matrix: Matrix) -> Matrix:
    divisor = determinant(matrix)
    cofactors = (cross(matrix[1], matrix[2]), cross(matrix[2], matrix[0]), cross(matrix[0], matrix[1]))
    first, second, third = [(x / divisor, y / divisor, z / divisor) for x, y, z in cofactors]
    return first, second, third


def _rotation(spin_rad_s: Vector, dt_s: float) -> Matrix:
    """Return the axes of a body after it has spun for `dt_s`, in its axes before. This is Rodrigues' formula."""
    speed_rad_s = sqrt(spin_rad_s[0] ** 2 + spin_rad_s[1] ** 2 + spin_rad_s[2] ** 2) + 1e-300
    x = spin_rad_s[0] / speed_rad_s
    y = spin_rad_s[1] / speed_rad_s
    z = spin_rad_s[2] / speed_rad_s
    cosine = cos(speed_rad_s * dt_s)
    sine = sin(speed_rad_s * dt_s)
    versine = 1.0 - cosine
    return (
        (cosine + versine * x * x, versine * x * y + sine * z, versine * x * z - sine * y),
        (versine * x * y - sine * z, cosine + versine * y * y, versine * y * z + sine * x),
        (versine * x * z + sine * y, versine * y * z - sine * x, cosine + versine * z * z),
    )


class Robot:
    """The attitude of a rigid end body, by Euler's equations. `line` carries its centre of mass.

    In each step, call `step`, then move the line by the thrust that it returns, and then call `observe`.

    Attributes:
        axes: The body's x, y and z axes, as rows, in the orbital frame.
        spin_rad_s: The inertial angular velocity, in body axes.
        attitude_rad: The angles about x, y and z from the line's frame, which `RobotKeys` defines.
        turning_rad_s: The angular velocity against the line's frame, in body axes.
        thrusters_N: What each thruster really gives.
        peak_thruster_N: The largest thrust so far.
        held_attitude_deg: The largest attitude angle since `hold_after_s`, or None before then.
    """

    def __init__(self, keys: RobotKeys, line: Body) -> None:
        self._keys = keys
        self._line = line
        self._inverse_inertia = _symmetric_inverse(keys.inertia_kg_m2)
        x_deg, y_deg, z_deg = keys.attitude_deg
        body_from_line = euler_matrix((radians(x_deg), radians(y_deg), radians(z_deg)))
        line_frame, line_spin_rad_s = self._line_frame()
        x_axis, y_axis, z_axis = (transposed_times(line_frame, row) for row in body_from_line)
        self.axes: Matrix = (x_axis, y_axis, z_axis)
        self.spin_rad_s = times(self.axes, line_spin_rad_s)
        self.thrusters_N: Six = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self.held_attitude_deg: float | None = None
        self.peak_thruster_N = 0.0
        self.observe()

    def fire(self, wanted_N: Iterable[float]) -> None:
        """Ask the six thrusters for these forces. Each gives its own with its error, and within its limit."""
        limit_N = self._keys.thruster_limit_N
        x_plus, x_minus, y_plus, y_minus, z_plus, z_minus = [
            max(-limit_N, min(limit_N, float(thrust_N) * (1.0 + error)))
            for thrust_N, error in zip(wanted_N, self._keys.thruster_error, strict=True)
        ]
        self.thrusters_N = (x_plus, x_minus, y_plus, y_minus, z_plus, z_minus)
        self.peak_thruster_N = max(self.peak_thruster_N, *map(abs, self.thrusters_N))

    def step(self, dt_s: float, tension_N: float, disturbance_Nm: Vector) -> Vector:
        """Turn for `dt_s` by the midpoint rule, and return the thrust in the orbital frame."""
        force_N, thrusters_Nm = wrench(self._keys.size_m, self.thrusters_N)
        thrust_N = transposed_times(self.axes, force_N)
        line_Nm = line_torque_Nm(self._keys.attachment_m, self._body_from_line, tension_N)
        torque_Nm = (
            thrusters_Nm[0] + line_Nm[0] + disturbance_Nm[0],
            thrusters_Nm[1] + line_Nm[1] + disturbance_Nm[1],
            thrusters_Nm[2] + line_Nm[2] + disturbance_Nm[2],
        )
        mid_spin_rad_s = self._spin_after(0.5 * dt_s, self.spin_rad_s, torque_Nm)
        self.spin_rad_s = self._spin_after(dt_s, mid_spin_rad_s, torque_Nm)

        # The body turns about its own axes, and the orbital frame turns under it about z.
        turned = [transposed_times(self.axes, row) for row in _rotation(mid_spin_rad_s, dt_s)]
        frame_turn_rad = self._line.frame_rate_rad_s * dt_s
        cosine = cos(frame_turn_rad)
        sine = sin(frame_turn_rad)
        x_axis, y_axis, z_axis = [(cosine * x + sine * y, cosine * y - sine * x, z) for x, y, z in turned]
        self.axes = (x_axis, y_axis, z_axis)
        return thrust_N

    def observe(self) -> None:
        """Work out the attitude against the line. Call this once both the robot and the line have moved."""
        line_frame, line_spin_rad_s = self._line_frame()
        x_axis = times(line_frame, self.axes[0])
        y_axis = times(line_frame, self.axes[1])
        z_axis = times(line_frame, self.axes[2])
        self._body_from_line = (x_axis, y_axis, z_axis)
        sine = max(-1.0, min(1.0, -x_axis[2]))
        self.attitude_rad: Vector = (atan2(y_axis[2], z_axis[2]), asin(sine), atan2(x_axis[1], x_axis[0]))
        line_x, line_y, line_z = times(self.axes, line_spin_rad_s)
        spin_x, spin_y, spin_z = self.spin_rad_s
        self.turning_rad_s: Vector = (spin_x - line_x, spin_y - line_y, spin_z - line_z)
        if self._line.time_s >= self._keys.hold_after_s:
            worst_deg = degrees(max(map(abs, self.attitude_rad)))
            self.held_attitude_deg = max(worst_deg, self.held_attitude_deg or 0.0)

    def _line_frame(self) -> tuple[Matrix, Vector]:
        """Return the axes of the line's frame and their inertial angular velocity, both in the orbital frame."""
        line = self._line
        along, to_pitch, to_roll = line_axes(line.pitch_rad, line.roll_rad)
        roll_rad_s = line.roll_rate_rad_s
        axes = ((-to_pitch[0], -to_pitch[1], 0.0), (-to_roll[0], -to_roll[1], -to_roll[2]), along)
        spin_rad_s = (
            -roll_rad_s * to_pitch[0],
            -roll_rad_s * to_pitch[1],
            line.frame_rate_rad_s + line.pitch_rate_rad_s,
        )
        return axes, spin_rad_s

    def _spin_after(self, dt_s: float, spin_rad_s: Vector, torque_Nm: Vector) -> Vector:
        """Return the body's spin after `dt_s` of the acceleration that Euler's equations give at `spin_rad_s`."""
        gyroscopic_Nm = cross(spin_rad_s, times(self._keys.inertia_kg_m2, spin_rad_s))
        net_Nm = (torque_Nm[0] - gyroscopic_Nm[0], torque_Nm[1] - gyroscopic_Nm[1], torque_Nm[2] - gyroscopic_Nm[2])
        x_rad_s2, y_rad_s2, z_rad_s2 = times(self._inverse_inertia, net_Nm)
        x, y, z = self.spin_rad_s
        return x + dt_s * x_rad_s2, y + dt_s * y_rad_s2, z + dt_s * z_rad_s2
