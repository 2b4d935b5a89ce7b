"""Energy-based tension control (Kang and Zhu, equation 25)."""

from tethercore.config.keys import NonNegative
from tethercore.laws.base import Law, Seen, Setup, Tension


class Energy(Law):
    """The tension at which the end body would hang, plus PD control of the length.

        u = 3 lam + kp (lam - 1) + kv lam'

    `lam` is the length over the target `L`, and a prime is a derivative in `tau = W t`, with `W` the orbit's rate.
    `u` is the tension over `m L W^2`, with `m` the reduced mass. With `kp = 0` the law only damps, and comes to rest
    short of the target.
    """

    kp: NonNegative = 2.0
    kv: NonNegative = 4.0

    def start(self, setup: Setup) -> None:
        self._unit_rate_m_s = self.target_m * setup.orbit.rate_rad_s
        self._unit_tension_N = setup.mass_kg * self.target_m * setup.orbit.rate_rad_s**2

    def command(self, seen: Seen) -> Tension:
        lam = seen.length_m / self.target_m
        lam_rate = seen.rate_m_s / self._unit_rate_m_s
        u = 3.0 * lam + self.kp * (lam - 1.0) + self.kv * lam_rate
        return Tension(self._unit_tension_N * u)

    def damping_N_s_m(self, setup: Setup) -> float:
        return self.kv * setup.mass_kg * setup.orbit.rate_rad_s
