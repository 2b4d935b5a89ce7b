"""A friction brake that is left at one setting."""

from tethercore.config.keys import NonNegative
from tethercore.laws.base import Brake, Law, Seen, Setup


class Turns(Law):
    """A fixed number of turns round the post. `target_m` plays no part in it, and says where the flight should end."""

    turns: NonNegative = 0.0

    def start(self, setup: Setup) -> None:
        brake = setup.mission.deployer.brake if setup.mission.deployer else None
        if not brake:
            raise ValueError("turns needs a [deployer.brake] to set")
        if self.turns > brake.max_turns:
            raise ValueError(f"its turns are more than deployer.brake.max_turns, which is {brake.max_turns:g}")

    def command(self, seen: Seen) -> Brake:
        return Brake(self.turns)

    def step_s(self, setup: Setup) -> float:
        return min(super().step_s(setup), setup.mission.duration_s / 10_000)

    def max_step_s(self, setup: Setup) -> float:
        return min(super().max_step_s(setup), setup.mission.duration_s / 1000)

    def damping_N_s_m(self, setup: Setup) -> float:
        return 1e-12  # zero would mean that it is not known
