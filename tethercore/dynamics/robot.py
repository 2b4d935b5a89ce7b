"""The end body as a rigid robot with six two-way thrusters (reel chapter, 7.17, 7.66 and 7.88)."""

from collections.abc import Iterable
from math import asin, atan2, cos, degrees, radians, sin, sqrt

from tethercore.config.robot import RobotKeys, Six
from tethercore.dynamics.dumbbell import Body
from tethercore.vectors import Matrix, Vector, cross, determinant, euler_matrix, line_axes, times, transposed_times

COLUMNS = ("attitude_x_rad", "attitude_y_rad", "attitude_z_rad", *(f"thruster_{n}_N" for n in range(1, 7)))


def wrench(size_m: Vector, thrusters_N: Six) -> tuple[Vector, Vector]:
    """Force and torque in body axes. Thrusters 1, 3 and 5 push along +x, +y and +z, their twins against."""
    f1, f2, f3, f4, f5, f6 = thrusters_N
    a, b, c = size_m
    x = 0.5 * (f1 + f2)
    y = 0.5 * (f3 + f4)
    z = 0.5 * (f5 + f6)
    return (f1 - f2, f3 - f4, f5 - f6), (c * y + b * z, -c * x - a * z, b * x + a * y)


def allocate(size_m: Vector, force_N: Vector, torque_Nm: Vector) -> Six:
    """The inverse of `wrench`."""
    a, b, c = size_m
    mx = a * torque_Nm[0]
    my = -b * torque_Nm[1]
    mz = c * torque_Nm[2]
    x = (my + mz - mx) / (2 * b * c)
    y = (mx + mz - my) / (2 * a * c)
    z = (mx + my - mz) / (2 * a * b)
    fx = 0.5 * force_N[0]
    fy = 0.5 * force_N[1]
    fz = 0.5 * force_N[2]
    return x + fx, x - fx, y + fy, y - fy, z + fz, z - fz


def line_torque_Nm(attachment_m: Vector, body_from_line: Matrix, tension_N: float) -> Vector:
    return cross(attachment_m, times(body_from_line, (0.0, 0.0, -tension_N)))


class Robot:
    """Full rigid-body attitude: Euler's equations, and the body's axes carried in the orbital frame."""

    def __init__(self, keys: RobotKeys, line: Body) -> None:
        self._keys = keys
        self._line = line
        i = keys.inertia_kg_m2
        det = determinant(keys.inertia_kg_m2)
        a, b, c = (
            (v[0] / det, v[1] / det, v[2] / det) for v in (cross(i[1], i[2]), cross(i[2], i[0]), cross(i[0], i[1]))
        )
        self._inverse_inertia: Matrix = (a, b, c)
        x, y, z = keys.attitude_deg
        frame, frame_spin = self._line_frame()
        a, b, c = (transposed_times(frame, row) for row in euler_matrix((radians(x), radians(y), radians(z))))
        self.axes: Matrix = (a, b, c)
        self.spin_rad_s = times(self.axes, frame_spin)
        """Inertial angular velocity, in body axes."""
        self.thrusters_N: Six = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self.held_attitude_deg: float | None = None
        self.peak_thruster_N = 0.0
        self.observe()

    def _line_frame(self) -> tuple[Matrix, Vector]:
        """The line's axes and their inertial angular velocity, in the orbital frame."""
        line = self._line
        along, across, out = line_axes(line.pitch_rad, line.roll_rad)
        roll_rate = line.roll_rate_rad_s
        return (
            ((-across[0], -across[1], 0.0), (-out[0], -out[1], -out[2]), along),
            (-roll_rate * across[0], -roll_rate * across[1], line.frame_rate_rad_s + line.pitch_rate_rad_s),
        )

    def observe(self) -> None:
        """Work out the attitude against the line, once both have moved."""
        frame, frame_spin = self._line_frame()
        x, y, z = self.axes
        c = (times(frame, x), times(frame, y), times(frame, z))
        self._from_line = c
        sine = max(-1.0, min(1.0, -c[0][2]))
        self.attitude_rad: Vector = (atan2(c[1][2], c[2][2]), asin(sine), atan2(c[0][1], c[0][0]))
        carried = times(self.axes, frame_spin)
        spin = self.spin_rad_s
        self.turning_rad_s: Vector = (spin[0] - carried[0], spin[1] - carried[1], spin[2] - carried[2])
        if self._line.time_s >= self._keys.hold_after_s:
            worst_deg = degrees(max(map(abs, self.attitude_rad)))
            self.held_attitude_deg = max(worst_deg, self.held_attitude_deg or 0.0)

    def fire(self, wanted_N: Iterable[float]) -> None:
        limit = self._keys.thruster_limit_N
        f1, f2, f3, f4, f5, f6 = [
            max(-limit, min(limit, float(f) * (1.0 + error)))
            for f, error in zip(wanted_N, self._keys.thruster_error, strict=True)
        ]
        self.thrusters_N = (f1, f2, f3, f4, f5, f6)
        self.peak_thruster_N = max(self.peak_thruster_N, *map(abs, self.thrusters_N))

    def step(self, dt_s: float, tension_N: float, disturbance_Nm: Vector) -> Vector:
        """Turn for `dt_s` by the midpoint rule. Returns the thrust in the orbital frame."""
        force, jets = wrench(self._keys.size_m, self.thrusters_N)
        thrust = transposed_times(self.axes, force)
        pull = line_torque_Nm(self._keys.attachment_m, self._from_line, tension_N)
        torque = (
            jets[0] + pull[0] + disturbance_Nm[0],
            jets[1] + pull[1] + disturbance_Nm[1],
            jets[2] + pull[2] + disturbance_Nm[2],
        )
        middle = self._spin_after(0.5 * dt_s, self.spin_rad_s, torque)
        self.spin_rad_s = self._spin_after(dt_s, middle, torque)

        # The body turns about its own axes, and the orbital frame turns under it about z.
        speed = sqrt(middle[0] ** 2 + middle[1] ** 2 + middle[2] ** 2) + 1e-300
        x = middle[0] / speed
        y = middle[1] / speed
        z = middle[2] / speed
        c = cos(speed * dt_s)
        s = sin(speed * dt_s)
        v = 1.0 - c
        turn = (
            (c + v * x * x, v * x * y + s * z, v * x * z - s * y),
            (v * x * y - s * z, c + v * y * y, v * y * z + s * x),
            (v * x * z + s * y, v * y * z - s * x, c + v * z * z),
        )
        c = cos(self._line.frame_rate_rad_s * dt_s)
        s = sin(self._line.frame_rate_rad_s * dt_s)
        first, second, third = [
            (c * e[0] + s * e[1], c * e[1] - s * e[0], e[2]) for e in [transposed_times(self.axes, r) for r in turn]
        ]
        self.axes = (first, second, third)
        return thrust

    def _spin_after(self, dt_s: float, at: Vector, torque: Vector) -> Vector:
        gyro = cross(at, times(self._keys.inertia_kg_m2, at))
        a = times(self._inverse_inertia, (torque[0] - gyro[0], torque[1] - gyro[1], torque[2] - gyro[2]))
        x, y, z = self.spin_rad_s
        return x + dt_s * a[0], y + dt_s * a[1], z + dt_s * a[2]
