"""A plain brake, which is what a passive deployer is expected to be."""

from tethercore.config.keys import NonNegative
from tethercore.laws.base import Law, Seen, Setup, Tension


class PlainBrake(Law):
    """A constant tension, plus a drag that grows with the rate.

        T = tension_N + drag_N_s_m l'

    `T` is the tension and `l'` the rate. `target_m` plays no part in it, and only says where the flight should end.
    It never winds in: once the line stops, the flight's actuator holds it until the pull passes `tension_N`.
    """

    tension_N: NonNegative = 0.0
    drag_N_s_m: NonNegative = 0.0

    def command(self, seen: Seen) -> Tension:
        return Tension(self.tension_N + self.drag_N_s_m * seen.rate_m_s)

    def step_s(self, setup: Setup) -> float:
        return min(super().step_s(setup), setup.mission.duration_s / 10_000)

    def max_step_s(self, setup: Setup) -> float:
        return min(super().max_step_s(setup), setup.mission.duration_s / 1000)

    def damping_N_s_m(self, setup: Setup) -> float:
        return max(self.drag_N_s_m, 1e-12)  # zero would mean that it is not known
