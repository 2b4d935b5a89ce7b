"""A flight deployer's friction: that of its spool and guides, and a post round which a stepper wraps the line."""

from dataclasses import dataclass
from math import exp, sin, sqrt, tan, tau
from random import Random
from typing import Final

CONTACTS: Final = 360  # the post is taken as this many small contacts, in each turn of line
CELLS_PER_SCATTER: Final = 8
BREAKAWAY_M_S: Final = 0.02  # the speed over which static friction gives way to sliding friction


@dataclass(frozen=True)
class PostParams:
    """The true parameters. `stiction` and `ripple` are shares of the tension, as `scatter` is."""

    min_tension_N: float
    viscous_N_s_m: float
    drag_N_s2_m2: float
    friction: float
    growth_1_m: float
    scatter: float
    scatter_m: float
    stiction: float
    ripple: float
    max_turns: float
    turns_s: float
    turns: float
    steps_per_turn: int
    seed: int


class Roughness:
    """A Gauss-Markov sequence along the line, with a deviation of 1. It depends on the place, and not on the time."""

    def __init__(self, memory_m: float, seed: int) -> None:
        self._cell_m = memory_m / CELLS_PER_SCATTER
        self._kept = exp(-1 / CELLS_PER_SCATTER)
        self._gauss = Random(f"roughness {seed}").gauss
        self._values = [self._gauss(0.0, 1.0)]

    def at(self, length_m: float) -> float:
        cells = max(0.0, length_m) / self._cell_m
        cell = int(cells)
        values = self._values
        while len(values) < cell + 2:
            values.append(self._kept * values[-1] + self._gauss(0.0, sqrt(1 - self._kept * self._kept)))
        return values[cell] + (cells - cell) * (values[cell + 1] - values[cell])


class PostBrake:
    """Each contact bends the line a little, and adds the friction of the force with which the line presses on it."""

    def __init__(self, params: PostParams) -> None:
        self._params = params
        self._roughness = Roughness(params.scatter_m, params.seed)
        pressing = params.friction * tan(0.5 * tau / CONTACTS)
        self._contact_gain = (1 + pressing) / (1 - pressing)
        self._goal_turns = params.turns
        self._travel_turns = params.turns
        self.turns = params.turns
        """Where the stepper stands, in whole steps."""

    def aim(self, turns: float) -> None:
        self._goal_turns = max(0.0, min(self._params.max_turns, turns))

    def move(self, dt_s: float) -> None:
        params = self._params
        reach_turns = params.turns_s * dt_s
        self._travel_turns += max(-reach_turns, min(reach_turns, self._goal_turns - self._travel_turns))
        self.turns = round(self._travel_turns * params.steps_per_turn) / params.steps_per_turn

    def friction_N(self, length_m: float, rate_m_s: float, spool_rad: float, held_back_N: float) -> float:
        """The force that it adds to the line, if something behind it already holds that back with `held_back_N`."""
        params = self._params
        speed_m_s = abs(rate_m_s)
        own_N = params.min_tension_N + speed_m_s * (params.viscous_N_s_m + speed_m_s * params.drag_N_s2_m2)
        half_growth = max(-0.9, min(0.9, 0.5 * params.growth_1_m * length_m))
        own_N *= (1 + half_growth) / (1 - half_growth) * (1 + params.ripple * sin(spool_rad))
        if params.scatter:
            own_N *= exp(params.scatter * self._roughness.at(length_m))
        own_N *= 1 + params.stiction * exp(-speed_m_s / BREAKAWAY_M_S)
        gain: float = self._contact_gain ** (CONTACTS * self.turns)
        return gain * (own_N + held_back_N) - held_back_N
