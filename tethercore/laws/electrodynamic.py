"""Adaptive sliding mode with limited tension and current (Chen, Li, Wang and Liu)."""

from math import cos

from tethercore.config.keys import NonNegative, Positive
from tethercore.dynamics.magnetic import lorentz_N_A_m
from tethercore.laws.base import Law, Seen, Setup, Tension
from tethercore.laws.sliding import sat, unforced
from tethercore.vectors import line_axes

WEAK_FIELD_RAD_S2_A = 1e-10
"""Where the field gives less pitch acceleration per ampere than this, the current fades instead of blowing up."""


class Electrodynamic(Law):
    """Sliding mode on the length by tension `T`, and on the pitch by current `I`, while it estimates the mass.

        s1 = l' + c1 (l - L)
        m' = gamma s1 (f1 + c1 l')
        T = m (f1 + c1 l') + ks s1 + eta1 sat(s1 / chi)

        s2 = th' + c2 th
        I = -(f2 + c2 th' + eta2 sat(s2 / chi)) / g1

    All is in SI units. `l` is the length, `L` its target and `th` the pitch. `f1` and `f2` are the unforced
    accelerations of `l` and `th`, and `g1` is the pitch acceleration per ampere. `m` is the estimate of the reduced
    mass, which starts at `mass_guess_kg`. `T`, `I` and `m` keep within the `min_*` and `max_*` keys.
    """

    c1: Positive = 0.001
    c2: Positive = 0.001
    ks: NonNegative = 0.5
    eta1: NonNegative = 0.01
    eta2: NonNegative = 0.01
    chi: Positive = 0.001
    gamma: NonNegative = 81.0
    mass_guess_kg: Positive = 48.5
    min_mass_kg: Positive = 45.0
    max_mass_kg: Positive = 50.0
    min_tension_N: NonNegative = 0.01
    max_tension_N: Positive = 1.0
    max_current_A: NonNegative = 2.0

    columns = ("current_A", "mass_estimate_kg")

    def start(self, setup: Setup) -> None:
        if not self.min_mass_kg <= self.mass_guess_kg <= self.max_mass_kg:
            raise ValueError("mass_guess_kg must lie between min_mass_kg and max_mass_kg")
        if self.min_tension_N > self.max_tension_N:
            raise ValueError("min_tension_N must not be above max_tension_N")
        self._setup = setup
        self._vertical_rad = setup.vertical_rad
        self.mass_estimate_kg = self.mass_guess_kg
        self.current_A = 0.0

    def command(self, seen: Seen) -> Tension:
        setup = self._setup
        f1, f2, _ = unforced(seen, setup.orbit)

        s1 = seen.rate_m_s + self.c1 * (seen.length_m - self.target_m)
        drift_m_s2 = f1 + self.c1 * seen.rate_m_s
        mass_kg = self.mass_estimate_kg + self.gamma * s1 * drift_m_s2 * seen.dt_s
        mass_kg = max(self.min_mass_kg, min(self.max_mass_kg, mass_kg))
        self.mass_estimate_kg = mass_kg
        tension_N = mass_kg * drift_m_s2 + self.ks * s1 + self.eta1 * sat(s1 / self.chi)
        tension_N = max(self.min_tension_N, min(self.max_tension_N, tension_N))

        s2 = seen.pitch_rate_rad_s + self.c2 * seen.pitch_rad
        axes = line_axes(seen.pitch_rad + self._vertical_rad, seen.roll_rad)
        to_pitch_N_A_m, _ = lorentz_N_A_m(setup.orbit, setup.mission.bodies, seen.time_s, axes)
        g1 = to_pitch_N_A_m / (mass_kg * cos(seen.roll_rad))
        wanted_rad_s2 = -(f2 + self.c2 * seen.pitch_rate_rad_s + self.eta2 * sat(s2 / self.chi))
        current_A = wanted_rad_s2 * g1 / (g1 * g1 + WEAK_FIELD_RAD_S2_A**2)
        self.current_A = max(-self.max_current_A, min(self.max_current_A, current_A))

        return Tension(tension_N, current_A=self.current_A)

    def summary(self) -> dict[str, float]:
        return {"mass_estimate_kg": self.mass_estimate_kg}

    def step_s(self, setup: Setup) -> float:
        return self.max_step_s(setup) / 2

    def max_step_s(self, setup: Setup) -> float:
        # Inside the boundary layer s2 decays at eta2 / chi; a longer step overshoots it.
        return min(super().max_step_s(setup), self.chi / max(self.eta2, 1e-12))

    def damping_N_s_m(self, setup: Setup) -> float:
        return self.max_mass_kg * self.c1 + self.ks + self.eta1 / self.chi
