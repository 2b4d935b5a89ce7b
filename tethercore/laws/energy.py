"""Energy-based tension control (Kang and Zhu, equation 25)."""

from tethercore.config.keys import NonNegative
from tethercore.laws.base import Law, Seen, Setup, Tension


class Energy(Law):
    """`u = 3 lam + kp (lam - 1) + kv lam'`

    `lam` is length over the target `L`, a prime is a derivative in `tau = W t` with `W` the orbit rate, and
    `u` is tension over `m L W^2`. With `kp = 0` the law only damps, and rests short of the target.
    """

    kp: NonNegative = 2.0
    kv: NonNegative = 4.0

    def start(self, setup: Setup) -> None:
        self._unit_rate_m_s = self.target_m * setup.orbit.rate_rad_s
        self._unit_tension_N = setup.mass_kg * self.target_m * setup.orbit.rate_rad_s**2

    def command(self, seen: Seen) -> Tension:
        lam = seen.length_m / self.target_m
        lam_rate = seen.rate_m_s / self._unit_rate_m_s
        return Tension(self._unit_tension_N * (3.0 * lam + self.kp * (lam - 1.0) + self.kv * lam_rate))

    def damping_N_s_m(self, setup: Setup) -> float:
        return self.kv * setup.mass_kg * setup.orbit.rate_rad_s
