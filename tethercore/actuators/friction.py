"""The tension that it truly takes to draw line off a deployer with its brake off."""

from math import cos, exp, floor, pi, sin

from tethercore.actuators.tension_table import TensionTable
from tethercore.config.deployer import DeployerKeys
from tethercore.noise import normals


class LineFriction:
    """`(min_tension_N + drag_N_s2_m2 v^2) exp(growth_1_m l + scatter z(l))`, at the rate `v` and the length `l`.

    `z` is drawn from the standard normal distribution once every `scatter_m`. In between it turns from one draw to the
    next as a cosine and a sine do, which keeps its deviation at 1.
    """

    def __init__(self, keys: DeployerKeys, seed: int) -> None:
        self._min_tension_N: float = keys.min_tension_N
        self._drag_N_s2_m2: float = keys.drag_N_s2_m2
        self._growth_1_m: float = keys.growth_1_m
        self._scatter: float = keys.scatter
        self._scatter_m: float = keys.scatter_m or 1.0
        self.table = TensionTable(keys.table) if keys.table else None
        """What takes the place of the first factor, and of a brake's."""
        self._seed = seed
        self._place = -2  # the number of the draw that lies just behind the length
        self._behind = 0.0
        self._ahead = 0.0

    def tension_N(self, length_m: float, rate_m_s: float, turns: float = 0.0) -> float:
        """Only a table goes by `turns`."""
        if self.table is None:
            tension_N = self._min_tension_N + self._drag_N_s2_m2 * rate_m_s * rate_m_s
        else:
            tension_N = self.table.tension_N(rate_m_s, turns)
        if self._scatter:
            return tension_N * exp(self._growth_1_m * length_m + self._scatter * self._draw(length_m))
        return tension_N * exp(self._growth_1_m * length_m) if self._growth_1_m else tension_N

    def _draw(self, length_m: float) -> float:
        places = max(0.0, length_m) / self._scatter_m
        place = floor(places)
        if place != self._place:
            self._behind = self._ahead if place == self._place + 1 else normals(self._seed, "line", place, 1)[0]
            self._ahead = normals(self._seed, "line", place + 1, 1)[0]
            self._place = place
        angle_rad = 0.5 * pi * (places - place)
        return self._behind * cos(angle_rad) + self._ahead * sin(angle_rad)
