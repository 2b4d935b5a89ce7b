"""The end of the line, which is tied to the mother."""

from typing import Final

from tethercore.actuators.reel_command import LineOut, RateCommand, ReelCommand
from tethercore.dynamics.plant import Plant

SHORTEST_SHARE: Final = 1e-3  # of a step: a piece of one is no shorter, so the end is passed by no more


class LineEnd:
    """With all the line out, it lets through only a command that winds in."""

    def __init__(self, line_m: float, plant: Plant) -> None:
        self.line_m = line_m
        self._plant = plant
        self._step_s = 0.0
        self._released_m = 0.0
        self._reel_m_s = 0.0
        self.is_reached = False
        """Whether it holds the line now."""
        self.arrival_m_s: float | None = None
        """The fastest that the end body has run into it."""
        self.arrival_s = 0.0

    def limit(self, command: ReelCommand, dt_s: float, released_m: float, reel_m_s: float, winch: bool) -> ReelCommand:
        """`winch` says whether a tension can wind the line in."""
        self._step_s = dt_s or self._step_s
        self._released_m = released_m
        self._reel_m_s = reel_m_s
        if released_m < self.line_m and not self.is_reached:
            return command
        body = self._plant.body
        if isinstance(command, RateCommand):
            pays_out = command.rate_m_s > 0.0
            winds_in = command.rate_m_s < 0.0
        else:
            acceleration_m_s2 = self._plant.acceleration_m_s2(command.tension_N)
            pays_out = body.reach_m_s > 0.0
            winds_in = winch and acceleration_m_s2 < 0.0 and body.reach_m_s + acceleration_m_s2 * self._step_s <= 0.0
        if pays_out and not (self.is_reached or winds_in) and body.reach_m_s > (self.arrival_m_s or 0.0):
            self.arrival_m_s = body.reach_m_s
            self.arrival_s = body.time_s
        self.is_reached = not winds_in
        return command if winds_in else LineOut()

    def is_near(self, within_s: float) -> bool:
        """Whether the reel or the end body would come to it in this time."""
        plant = self._plant
        unstretched_m = plant.body.reach_m - plant.tension_N / plant.stiffness_N_m
        ahead_m = max(0.0, plant.body.reach_m_s) * within_s
        return plant.body.reach_m_s > 0.0 and max(self._released_m, unstretched_m) + ahead_m >= self.line_m

    def piece_s(self, left_s: float, step_s: float) -> float:
        """How much to fly next of what is left of a step, so that the reel comes to the end as a piece ends."""
        if self.is_reached or self._released_m + self._reel_m_s * left_s <= self.line_m or self._reel_m_s <= 0.0:
            return left_s
        shortest_s = SHORTEST_SHARE * step_s
        piece_s = max(shortest_s, (self.line_m - self._released_m) / self._reel_m_s)
        return piece_s if piece_s < left_s - shortest_s else left_s
