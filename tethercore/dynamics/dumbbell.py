"""The motion of the end body relative to the mother: what every model of it gives, and the simplest model."""

from abc import ABC, abstractmethod
from math import atan2, cos, pi, radians, sqrt

from tethercore.config.initial import Initial
from tethercore.dynamics.orbit import MU_M3_S2, Orbit
from tethercore.vectors import line_axes

State = tuple[float, float, float, float, float, float]
"""A position in m and then a velocity in m/s, each along x, y and z."""


class Body(ABC):
    """The end body relative to the mother, in the orbital frame: x up, y along track, z normal to the orbit.

    Attributes:
        time_s: The time since the flight's start.
        state: The position and velocity. Length, pitch, roll and their rates are the same in spherical coordinates.
        pitch_rad: The angle from up toward the flight direction. It counts on through whole turns.
        roll_rad: The angle out of the orbit's plane.
        reach_m: The length that a reel's own is compared with to find the stretch. On a straight line it is `length_m`.
        reach_m_s: The rate of `reach_m`.
        work_J_kg: The work done on the system since the start, over the reduced mass.
    """

    def __init__(self, initial: Initial) -> None:
        self.time_s = 0.0
        self.length_m = initial.length_m
        self.rate_m_s = initial.rate_m_s
        self.pitch_rad = radians(initial.pitch_deg)
        self.roll_rad = radians(initial.roll_deg)
        self.pitch_rate_rad_s = radians(initial.pitch_rate_deg_s)
        self.roll_rate_rad_s = radians(initial.roll_rate_deg_s)
        along, to_pitch, to_roll = line_axes(self.pitch_rad, self.roll_rad)
        pitching_m_s = self.length_m * cos(self.roll_rad) * self.pitch_rate_rad_s
        rolling_m_s = self.length_m * self.roll_rate_rad_s
        x, y, z = (self.length_m * part for part in along)
        vx, vy, vz = (
            self.rate_m_s * along[axis] + pitching_m_s * to_pitch[axis] + rolling_m_s * to_roll[axis]
            for axis in range(3)
        )
        self.state = (x, y, z, vx, vy, vz)
        self.work_J_kg = 0.0
        self.reach_m = self.length_m
        self.reach_m_s = self.rate_m_s

    @property
    @abstractmethod
    def frame_rate_rad_s(self) -> float:
        """How fast the orbital frame turns now."""

    @abstractmethod
    def energy_J_kg(self) -> float:
        """Return the energy over the reduced mass. It changes only by `work_J_kg`."""

    @abstractmethod
    def lowest_radius_m(self) -> float:
        """Return the least distance from the Earth's centre of either body, or of the line's beads."""

    @abstractmethod
    def free_acceleration_m_s2(self) -> float:
        """Return the second derivative of length that gravity and the swing alone would give."""

    @abstractmethod
    def step(self, h: float, pull: float, ax: float = 0.0, ay: float = 0.0, az: float = 0.0) -> None:
        """Advance by `h` seconds under constant forces, each given over the reduced mass, in m/s^2.

        `pull` is the tension, inward along the line. `ax`, `ay` and `az` act on the end body, in the orbital frame.
        """

    def expect_long_steps(self) -> None:  # noqa: B027
        """Choose whatever method suits steps of several seconds."""

    def _set_state(self, x: float, y: float, z: float, vx: float, vy: float, vz: float) -> None:
        """Set `state`, and work out the length, the angles and their rates from it."""
        self.state = (x, y, z, vx, vy, vz)
        # "Planar" is the projection on the orbit's plane.
        planar_squared = x * x + y * y + 1e-300
        planar_m = sqrt(planar_squared)
        planar_growth_m2_s = x * vx + y * vy
        length_m = sqrt(planar_squared + z * z)
        self.length_m = length_m
        self.reach_m = length_m
        self.rate_m_s = (planar_growth_m2_s + z * vz) / length_m
        self.reach_m_s = self.rate_m_s
        pitch_rad = atan2(y, x)
        if not -pi < pitch_rad - self.pitch_rad < pi:
            pitch_rad += 2 * pi * round((self.pitch_rad - pitch_rad) / (2 * pi))
        self.pitch_rad = pitch_rad
        self.pitch_rate_rad_s = (x * vy - y * vx) / planar_squared
        self.roll_rad = atan2(z, planar_m) if z else z
        self.roll_rate_rad_s = (vz * planar_squared - z * planar_growth_m2_s) / (planar_m * length_m * length_m)


class Dumbbell(Body):
    """Two point masses on a straight line with no mass, under linear gravity. Their centre keeps to its orbit.

        x'' = 2 w y' + w' y + (w^2 + 2 g) x + a_x
        y'' = -2 w x' - w' x + (w^2 - g) y + a_y
        z'' = -g z + a_z

    `w` is the rate of the orbital frame, `w'` (`dw` in the code) its derivative, and `g` the gravity gradient.
    Cartesian coordinates have no singularity at a short line or at 90 degrees of roll. The energy is the
    Hamiltonian per unit mass. On a circle only applied forces change it, and `work_J_kg` counts them.
    """

    def __init__(self, orbit: Orbit, initial: Initial, end_share: float = 0.0) -> None:
        """`end_share` is the end body's share of the whole mass, which places the two about their centre."""
        super().__init__(initial)
        self._orbit = orbit
        self._frame = orbit.frame(0.0)
        self._radius_m: float = orbit.position(0.0)[0]
        self._end_share = end_share

    @property
    def frame_rate_rad_s(self) -> float:
        return self._frame[0]

    def energy_J_kg(self) -> float:
        x, y, z, vx, vy, vz = self.state
        w, _, g = self._frame
        w2 = w * w
        return 0.5 * (vx * vx + vy * vy + vz * vz - (w2 + 2.0 * g) * x * x - (w2 - g) * y * y + g * z * z)

    def lowest_radius_m(self) -> float:
        x = self.state[0]
        offset = -self._end_share if x > 0.0 else 1.0 - self._end_share  # of the lower body, in line lengths
        radius_m = self._radius_m
        reach_m = offset * self.length_m
        return min(radius_m, sqrt(abs(radius_m * (radius_m + 2.0 * offset * x) + reach_m * reach_m)))

    def free_acceleration_m_s2(self) -> float:
        x, y, z, vx, vy, vz = self.state
        w, _, g = self._frame
        w2 = w * w
        outward_m2_s2 = 2.0 * w * (x * vy - y * vx) + (w2 + 2.0 * g) * x * x + (w2 - g) * y * y - g * z * z
        return (outward_m2_s2 + vx * vx + vy * vy + vz * vz - self.rate_m_s * self.rate_m_s) / self.length_m

    def step(self, h: float, pull: float, ax: float = 0.0, ay: float = 0.0, az: float = 0.0) -> None:
        """Advance as `Body.step` says, by the midpoint rule.

        A step is about a ten-thousandth of a radian of orbit. There this rule's error is far below that of holding the
        forces constant, so a higher order would only lengthen the tick.
        """
        x, y, z, vx, vy, vz = self.state
        half_s = 0.5 * h
        w, dw, g = self._frame
        eccentricity = self._orbit.eccentricity
        if eccentricity:
            self.work_J_kg += half_s * self._orbit_power_W_kg()
            w, dw, g = self._orbit.frame(self.time_s + half_s)
            self._frame = self._orbit.frame(self.time_s + h)
            self._radius_m = (MU_M3_S2 / self._frame[2]) ** (1 / 3)

        mid_x = x + half_s * vx
        mid_y = y + half_s * vy
        mid_z = z + half_s * vz
        pull_1_s2 = pull / sqrt(mid_x * mid_x + mid_y * mid_y + mid_z * mid_z)
        # `dv` is half a step's change of velocity. The Coriolis terms depend on it, so it is solved for.
        turn_rad = h * w
        outward_1_s2 = w * w - pull_1_s2
        dvx = turn_rad * vy + half_s * (dw * mid_y + (outward_1_s2 + 2.0 * g) * mid_x + ax)
        dvy = half_s * ((outward_1_s2 - g) * mid_y - dw * mid_x + ay) - turn_rad * vx
        dvx = (dvx + turn_rad * dvy) / (1.0 + turn_rad * turn_rad)
        dvy -= turn_rad * dvx
        dvz = half_s * (az - (g + pull_1_s2) * mid_z)

        dx = h * (vx + dvx)
        dy = h * (vy + dvy)
        dz = h * (vz + dvz)
        length_before_m = self.length_m
        self._set_state(x + dx, y + dy, z + dz, vx + dvx + dvx, vy + dvy + dvy, vz + dvz + dvz)
        self.time_s += h
        self.work_J_kg += ax * dx + ay * dy + az * dz - pull * (self.length_m - length_before_m)
        if eccentricity:
            self.work_J_kg += half_s * self._orbit_power_W_kg()

    def _orbit_power_W_kg(self) -> float:
        """Return the power that an ellipse's changing rate and gravity gradient feed into the Hamiltonian."""
        x, y, z, vx, vy, _ = self.state
        w, dw, g = self._frame
        dg = 1.5 * g * dw / w
        return dw * (y * vx - x * vy) - (w * dw + dg) * x * x - (w * dw - 0.5 * dg) * y * y + 0.5 * dg * z * z
