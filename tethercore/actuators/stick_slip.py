"""What any brake does, which is to let line go or to hold it, and never to wind it in."""

from math import inf, sqrt
from typing import Final

from tethercore.actuators.reel_command import RateCommand, ReelCommand, TensionCommand
from tethercore.dynamics.plant import Plant

MAX_SLOWING: Final = 0.03  # of the rate, in one step of a simulation
CREEP_SHARE: Final = 0.05  # of the greatest rate: under this, the steps get no shorter
JOLT_SHARE: Final = 0.1  # of the tension at which it slips: a smaller jolt is not followed
JOLT_RAD: Final = 0.3  # of the end body's bounce, in one step of a jolt


class StickSlip:
    """It holds the line from the step in which that would stop, until the pull makes it slip.

    On a line that stretches, its tension also rises no faster than it would with the line held.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._step_s = 0.0
        self._peak_m_s = 0.0
        self._released_m = 0.0
        self.tension_N = inf
        """The last that it gave, or would have slipped at."""
        self.holding = False

    def reset(self) -> None:
        """Call this while something else moves the reel."""
        self.tension_N = inf
        self.holding = False

    def command(
        self, sliding_N: float, at_rest_N: float, dt_s: float, released_m: float, reel_m_s: float
    ) -> ReelCommand:
        """The two tensions are the brake's at the reel's present rate, and at rest."""
        plant = self._plant
        body = plant.body
        self._step_s = dt_s or self._step_s
        self._released_m = released_m
        if self.holding:
            slip_N = min(at_rest_N, self.tension_N)  # a held line never shows more than it was last allowed
            slack = not plant.tension_N and (body.reach_m_s <= 0.0 or body.reach_m < released_m)
            self.holding = slack or plant.tension_N < slip_N
            self.tension_N = at_rest_N if self.holding else slip_N
        else:
            self.tension_N = min(sliding_N, self._tension_if_held_N())
            if max(reel_m_s, body.reach_m_s) + plant.acceleration_m_s2(self.tension_N) * self._step_s <= 0.0:
                self.holding = True
                self.tension_N = max(at_rest_N, self.tension_N)
        return RateCommand(0.0, self.tension_N) if self.holding else TensionCommand(self.tension_N)

    def longest_step_s(self) -> float:
        """The longest step in which a simulation can follow the line as it is brought to rest."""
        if self.holding:
            return self._step_into_jolt_s()
        if self.tension_N == inf:
            return inf
        rate_m_s = self._plant.body.reach_m_s
        self._peak_m_s = max(self._peak_m_s, rate_m_s)
        slowing_m_s2 = -self._plant.acceleration_m_s2(self.tension_N)
        if slowing_m_s2 <= 0.0 or rate_m_s <= 0.0:
            return inf
        return MAX_SLOWING * max(rate_m_s, CREEP_SHARE * self._peak_m_s) / slowing_m_s2

    def _step_into_jolt_s(self) -> float:
        """A rigid line that comes taut in a long step would spread its jolt over that, and the brake never slip."""
        plant = self._plant
        rate_m_s = plant.body.reach_m_s
        bounce_rad_s = sqrt(plant.stiffness_N_m / plant.mass_kg)
        if not plant.is_rigid or rate_m_s * bounce_rad_s * plant.mass_kg <= JOLT_SHARE * self.tension_N:
            return inf
        return max(JOLT_RAD / bounce_rad_s, 0.25 * (self._released_m - plant.body.reach_m) / rate_m_s)

    def _tension_if_held_N(self) -> float:
        plant = self._plant
        if plant.is_rigid:
            return inf
        return max(0.0, self.tension_N + plant.stiffness_N_m * plant.body.reach_m_s * self._step_s)
