"""Spool geometry: the radius shrinks as line leaves."""

from math import sqrt

from tethercore.config.spool import SpoolKeys


class Spool:
    """Converts between a reel's angle and the line that it has released. A law gets one as `setup.spool`.

        r = R - S1 phi / 2        l = (R + r) phi / 2        r^2 = R^2 - S1 l

    `phi` is the angle from the full spool, `l` the released length, `r` the present radius and `R` the full one.
    `S1 = (d / 2)^2 / (packing width)` for a line of diameter `d`.

    Args:
        keys: The spool's sizes.

    Attributes:
        capacity_m: The line on the full spool.
        core_radius_m: The radius of the empty spool.
        full_radius_m: The radius of the full spool.

    Example:
        >>> import hil
        >>> spool = hil.load_scenario("energy-deploy").flight().setup.spool
        >>> length_m, radius_m = spool.unwound(spool.angle_rad(100.0))
        >>> round(length_m, 6), round(radius_m - spool.radius_m(100.0), 6)
        (100.0, 0.0)
    """

    def __init__(self, keys: SpoolKeys) -> None:
        self._keys = keys
        self.capacity_m = keys.capacity_m
        self._s1_m = (keys.line_diameter_m / 2) ** 2 / (keys.packing * keys.width_m)
        self.core_radius_m = keys.core_diameter_m / 2
        self.full_radius_m = sqrt(self._s1_m * keys.capacity_m + self.core_radius_m**2)

    def __getnewargs__(self) -> tuple[SpoolKeys]:
        """Compiled, a copy is made by the constructor, and is then given this one's attributes."""
        return (self._keys,)

    def unwound(self, angle_rad: float) -> tuple[float, float]:
        """Find the state of the spool at a reel angle.

        Args:
            angle_rad: How far the reel has turned from the full spool.

        Returns:
            The released length and the present radius, both in m.
        """
        radius_m = self.full_radius_m - 0.5 * self._s1_m * angle_rad
        return 0.5 * (self.full_radius_m + radius_m) * angle_rad, radius_m

    def radius_m(self, released_m: float) -> float:
        """Find the radius at which line leaves the spool.

        Args:
            released_m: The line that is off the spool.

        Returns:
            The radius, which is the core's once all of the line is off.
        """
        return sqrt(self.full_radius_m**2 - self._s1_m * min(released_m, self.capacity_m))

    def angle_rad(self, released_m: float) -> float:
        """Find the reel angle that releases a length. This is the inverse of `unwound`.

        Args:
            released_m: The line that is off the spool.

        Returns:
            The angle from the full spool, as `ReelAngle` takes it.
        """
        # The textbook form, 2 (R - r) / S1, loses its digits to cancellation on a thin line.
        return 2.0 * released_m / (self.full_radius_m + self.radius_m(released_m))
