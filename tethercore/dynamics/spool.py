"""Spool geometry: the radius shrinks as line leaves."""

from math import sqrt

from tethercore.config.spool import SpoolKeys


class Spool:
    """Angles `phi` count from the full spool. With `S1 = (d/2)^2 / (packing width)` and full radius `R`:

    r = R - S1 phi / 2        l = (R + r) phi / 2        r^2 = R^2 - S1 l
    """

    def __init__(self, keys: SpoolKeys) -> None:
        self.capacity_m = keys.capacity_m
        self._s1 = (keys.line_diameter_m / 2) ** 2 / (keys.packing * keys.width_m)
        self.core_radius_m = keys.core_diameter_m / 2
        self.full_radius_m = sqrt(self._s1 * keys.capacity_m + self.core_radius_m**2)

    def unwound(self, angle_rad: float) -> tuple[float, float]:
        """Released length and present radius, in metres, at a reel angle."""
        radius = self.full_radius_m - 0.5 * self._s1 * angle_rad
        return 0.5 * (self.full_radius_m + radius) * angle_rad, radius

    def radius_m(self, released_m: float) -> float:
        return sqrt(self.full_radius_m**2 - self._s1 * min(released_m, self.capacity_m))

    def angle_rad(self, released_m: float) -> float:
        # The textbook form, 2 (R - r) / S1, loses its digits to cancellation on a thin line.
        return 2.0 * released_m / (self.full_radius_m + self.radius_m(released_m))
