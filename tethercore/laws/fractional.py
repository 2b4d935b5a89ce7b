"""Fractional-order sliding mode, after Kang, Zhu, Wang, Li and Wang. The design and its gains are ours."""

from typing import Annotated, Literal

from msgspec import Meta

from tethercore.config.keys import NonNegative, Positive
from tethercore.laws.base import Law, Seen, Setup, Tension
from tethercore.laws.caputo import Caputo
from tethercore.laws.sliding import sat, unforced


class Fractional(Law):
    """Sliding mode by tension alone, on a surface that holds the length, its fractional derivative and the swing.

        s = lam' + c1 (lam - 1) + c2 D^a lam - b lam^2 (th' + c3 th)
        u such that s' = -k s - eta sat(s / chi)

    `lam` is the length over the target `L`, and `th` the pitch. A prime is a derivative in `tau = W t`, with `W` the
    orbit's rate, and `D^a` is the Caputo derivative whose `order` is `a`. `u` is the tension over `m L W^2`, with `m`
    the reduced mass. It stays above `min_u`, which keeps the line taut while `s` is still far from zero.

    Two variants are there to compare with. "integer-sliding" drops the `c2` term. "fractional-pd" is the energy law
    with `D^a lam` for the rate: `u = 3 lam + kp (lam - 1) + kv D^a lam`.
    """

    variant: Literal["fractional-sliding", "integer-sliding", "fractional-pd"] = "fractional-sliding"
    order: Annotated[float, Meta(ge=0.01, le=0.99)] = 0.84
    c1: Positive = 2.03
    c2: NonNegative = 0.133
    c3: NonNegative = 2.92
    b: NonNegative = 1.41
    k: NonNegative = 7.7
    eta: NonNegative = 0.3
    chi: Positive = 0.002
    min_u: NonNegative = 0.03
    kp: NonNegative = 2.0
    kv: NonNegative = 4.0

    def start(self, setup: Setup) -> None:
        self._orbit = setup.orbit
        self._unit_tension_N = setup.mass_kg * self.target_m * setup.orbit.rate_rad_s**2
        self._c2 = 0.0 if self.variant == "integer-sliding" else self.c2
        self._caputo = Caputo(self.order)

    def command(self, seen: Seen) -> Tension:
        w = self._orbit.rate_rad_s
        lam = seen.length_m / self.target_m
        lam_rate = seen.rate_m_s / (self.target_m * w)
        fractional, fractional_drift = self._caputo.update(w * seen.dt_s, lam_rate)
        if self.variant == "fractional-pd":
            return self._tension(3.0 * lam + self.kp * (lam - 1.0) + self.kv * fractional)

        f1, f2, _ = unforced(seen, self._orbit)
        th_rate = seen.pitch_rate_rad_s / w
        swing = th_rate + self.c3 * seen.pitch_rad
        swing_rate = f2 / (w * w) + self.c3 * th_rate
        s = lam_rate + self.c1 * (lam - 1.0) + self._c2 * fractional - self.b * lam * lam * swing
        # A drift is the part of a rate that does not depend on lam'', which is what the tension sets.
        s_drift = (
            self.c1 * lam_rate
            + self._c2 * fractional_drift
            - self.b * lam * (2.0 * lam_rate * swing + lam * swing_rate)
        )
        s_rate = -self.k * s - self.eta * sat(s / self.chi)
        lam_acceleration = (s_rate - s_drift) / (1.0 + self._c2 * self._caputo.feedthrough)
        return self._tension(f1 / (self.target_m * w * w) - lam_acceleration)

    def _tension(self, u: float) -> Tension:
        return Tension(self._unit_tension_N * max(u, self.min_u))

    def damping_N_s_m(self, setup: Setup) -> float:
        gain = self.kv if self.variant == "fractional-pd" else self.c1 + self.k + self.eta / self.chi
        return gain * setup.mass_kg * setup.orbit.rate_rad_s

    def max_step_s(self, setup: Setup) -> float:
        return min(super().max_step_s(setup), 0.5 * setup.mass_kg / max(self.damping_N_s_m(setup), 1e-12))
