"""Relative motion of two bodies on a straight, massless line."""

from abc import ABC, abstractmethod
from math import atan2, cos, pi, radians, sqrt

from tethercore.config.initial import Initial
from tethercore.dynamics.orbit import Orbit
from tethercore.vectors import line_axes

State = tuple[float, float, float, float, float, float]


class Body(ABC):
    """The end body relative to the mother, in the orbital frame: x up, y along track, z normal."""

    def __init__(self, orbit: Orbit, initial: Initial) -> None:
        self._orbit = orbit
        self.time_s = 0.0
        self.length_m = initial.length_m
        self.rate_m_s = initial.rate_m_s
        self.pitch_rad = radians(initial.pitch_deg)
        self.roll_rad = radians(initial.roll_deg)
        self.pitch_rate_rad_s = radians(initial.pitch_rate_deg_s)
        self.roll_rate_rad_s = radians(initial.roll_rate_deg_s)
        along, across, out = line_axes(self.pitch_rad, self.roll_rad)
        sideways = self.length_m * cos(self.roll_rad) * self.pitch_rate_rad_s
        outward = self.length_m * self.roll_rate_rad_s
        x, y, z = (self.length_m * e for e in along)
        u, v, s = (self.rate_m_s * along[i] + sideways * across[i] + outward * out[i] for i in range(3))
        self.state = (x, y, z, u, v, s)
        self.work_J_kg = 0.0
        self.reach_m = self.length_m
        self.reach_m_s = self.rate_m_s
        """What a reel's length and rate are held against. On a straight line, the same."""

    @property
    @abstractmethod
    def frame_rate_rad_s(self) -> float: ...

    @abstractmethod
    def energy_J_kg(self) -> float:
        """Over the reduced mass. It changes only by `work_J_kg`."""

    @abstractmethod
    def free_acceleration_m_s2(self) -> float:
        """The second derivative of length that gravity and the swing alone would give."""

    @abstractmethod
    def step(self, h: float, pull: float, ax: float = 0.0, ay: float = 0.0, az: float = 0.0) -> None:
        """Advance `h` seconds, holding `pull` (inward along the line) and `a`, both in m/s^2."""

    def _place(self, x: float, y: float, z: float, u: float, v: float, s: float) -> None:
        self.state = x, y, z, u, v, s
        flat2 = x * x + y * y + 1e-300
        flat = sqrt(flat2)
        flat_rate = x * u + y * v
        length = sqrt(flat2 + z * z)
        self.length_m = length
        self.reach_m = length
        self.rate_m_s = (flat_rate + z * s) / length
        self.reach_m_s = self.rate_m_s
        pitch = atan2(y, x)
        if not -pi < pitch - self.pitch_rad < pi:
            pitch += 2 * pi * round((self.pitch_rad - pitch) / (2 * pi))
        self.pitch_rad = pitch
        self.pitch_rate_rad_s = (x * v - y * u) / flat2
        self.roll_rad = atan2(z, flat) if z else z
        self.roll_rate_rad_s = (s * flat2 - z * flat_rate) / (flat * length * length)


class Dumbbell(Body):
    """Under linear gravity, about a centre of mass that keeps to its orbit.

        x'' = 2 w y' + w' y + (w^2 + 2 g) x + a_x
        y'' = -2 w x' - w' x + (w^2 - g) y + a_y
        z'' = -g z + a_z

    Cartesian coordinates have no singularity at a short line or at 90 degrees of roll. The energy is the
    Hamiltonian per unit mass; on a circle only applied forces change it, and `work_J_kg` counts them.
    """

    def __init__(self, orbit: Orbit, initial: Initial) -> None:
        super().__init__(orbit, initial)
        self._frame = orbit.frame(0.0)

    @property
    def frame_rate_rad_s(self) -> float:
        return self._frame[0]

    def energy_J_kg(self) -> float:
        x, y, z, u, v, s = self.state
        w, _, g = self._frame
        ww = w * w
        return 0.5 * (u * u + v * v + s * s - (ww + 2.0 * g) * x * x - (ww - g) * y * y + g * z * z)

    def free_acceleration_m_s2(self) -> float:
        x, y, z, u, v, s = self.state
        w, _, g = self._frame
        ww = w * w
        outward = 2.0 * w * (x * v - y * u) + (ww + 2.0 * g) * x * x + (ww - g) * y * y - g * z * z
        return (outward + u * u + v * v + s * s - self.rate_m_s * self.rate_m_s) / self.length_m

    def step(self, h: float, pull: float, ax: float = 0.0, ay: float = 0.0, az: float = 0.0) -> None:
        """This is the midpoint rule. A step is a ten-thousandth of a radian of orbit or so, where its error is far
        below that of holding the forces, and a higher order would only lengthen the tick.
        """
        x, y, z, u, v, s = self.state
        half = 0.5 * h
        w, dw, g = self._frame
        if elliptic := self._orbit.eccentricity:
            self.work_J_kg += half * self._orbit_power_W_kg()
            w, dw, g = self._orbit.frame(self.time_s + half)
            self._frame = self._orbit.frame(self.time_s + h)

        xm = x + half * u
        ym = y + half * v
        zm = z + half * s
        p = pull / sqrt(xm * xm + ym * ym + zm * zm)
        # Half a step's change of velocity. The Coriolis terms depend on it, and are solved for.
        turn = h * w
        spun = w * w - p
        du = turn * v + half * (dw * ym + (spun + 2.0 * g) * xm + ax)
        dv = half * ((spun - g) * ym - dw * xm + ay) - turn * u
        du = (du + turn * dv) / (1.0 + turn * turn)
        dv -= turn * du
        ds = half * (az - (g + p) * zm)

        dx = h * (u + du)
        dy = h * (v + dv)
        dz = h * (s + ds)
        last_m = self.length_m
        self._place(x + dx, y + dy, z + dz, u + du + du, v + dv + dv, s + ds + ds)
        self.time_s += h
        self.work_J_kg += ax * dx + ay * dy + az * dz - pull * (self.length_m - last_m)
        if elliptic:
            self.work_J_kg += half * self._orbit_power_W_kg()

    def _orbit_power_W_kg(self) -> float:
        """What the changing rate and gradient of an ellipse feed into the Hamiltonian."""
        x, y, z, u, v, _ = self.state
        w, dw, g = self._frame
        dg = 1.5 * g * dw / w
        return dw * (y * u - x * v) - (w * dw + dg) * x * x - (w * dw - 0.5 * dg) * y * y + 0.5 * dg * z * z
