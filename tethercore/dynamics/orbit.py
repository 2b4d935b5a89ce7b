"""The Keplerian orbit of the system's centre of mass."""

from math import atan2, cos, pi, radians, sin, sqrt

from tethercore.config.orbit import OrbitKeys

MU_M3_S2 = 3.986004418e14
"""The Earth's gravitational parameter."""
EARTH_RADIUS_M = 6378137.0
"""The Earth's radius at the equator, from which altitudes count."""


class Orbit:
    """The Keplerian orbit of the centre of mass, which a law gets as `setup.orbit`.

    A flight starts at perigee, on the ascending node. The methods take the time as a law sees it, `seen.time_s`.

    Args:
        keys: The scenario's `[orbit]` table.
        epoch_s: The time after the flight's start from which this object's times count, as for a later phase.

    Attributes:
        eccentricity: Zero for a circle.
        inclination_rad: The angle between the orbit's plane and the equator's.
        semi_major_axis_m: For a circle, the distance from the Earth's centre.
        rate_rad_s: The mean angular rate, which the laws' equations call `W`.
        period_s: The time that one orbit takes.

    Example:
        >>> import hil
        >>> orbit = hil.load_scenario("energy-deploy").flight().setup.orbit
        >>> round(orbit.period_s)
        5334
        >>> radius_m, anomaly_rad = orbit.position(orbit.period_s / 4)
        >>> round(radius_m), round(anomaly_rad, 4)
        (6598137, 1.5708)
    """

    def __init__(self, keys: OrbitKeys, epoch_s: float = 0.0) -> None:
        self._epoch_s = epoch_s
        self.eccentricity = keys.eccentricity
        self.inclination_rad = radians(keys.inclination_deg)
        self.semi_major_axis_m = (EARTH_RADIUS_M + 1000 * keys.altitude_km) / (1 - keys.eccentricity)
        self.rate_rad_s = sqrt(MU_M3_S2 / self.semi_major_axis_m**3)
        self.period_s = 2 * pi / self.rate_rad_s

    def position(self, time_s: float) -> tuple[float, float]:
        """Find where the centre of mass is.

        Args:
            time_s: The time since the epoch.

        Returns:
            The distance from the Earth's centre in m, and the true anomaly in rad, which is known only to a whole turn.
        """
        e = self.eccentricity
        mean_anomaly = self.rate_rad_s * (time_s + self._epoch_s) % (2 * pi)
        if not e:
            return self.semi_major_axis_m, mean_anomaly
        # Newton's method solves Kepler's equation. From pi it converges however eccentric the orbit is.
        eccentric_anomaly = mean_anomaly + e * sin(mean_anomaly) if e < 0.6 else pi
        for _ in range(30):
            residual = eccentric_anomaly - e * sin(eccentric_anomaly) - mean_anomaly
            correction = residual / (1 - e * cos(eccentric_anomaly))
            eccentric_anomaly -= correction
            if abs(correction) < 1e-9:  # the next correction would be lost in rounding
                break
        true_anomaly = atan2(sqrt(1 - e * e) * sin(eccentric_anomaly), cos(eccentric_anomaly) - e)
        return self.semi_major_axis_m * (1 - e * cos(eccentric_anomaly)), true_anomaly

    def frame(self, time_s: float) -> tuple[float, float, float]:
        """Find how the orbital frame turns, and how strong gravity's gradient is in it.

        Args:
            time_s: The time since the epoch.

        Returns:
            The frame's rate `w` in rad/s, its derivative in rad/s^2, and the gravity gradient `g = mu / R^3` in 1/s^2.
            On a circle these are `rate_rad_s`, zero, and the square of `rate_rad_s`.
        """
        e = self.eccentricity
        if not e:
            return self.rate_rad_s, 0.0, self.rate_rad_s**2
        radius_m, anomaly_rad = self.position(time_s)
        g = MU_M3_S2 / radius_m**3
        return sqrt(g * (1 + e * cos(anomaly_rad))), -2 * g * e * sin(anomaly_rad), g

    def radial_m_s(self, time_s: float) -> float:
        """Find how fast the centre of mass climbs.

        Args:
            time_s: The time since the epoch.

        Returns:
            The rate of its distance from the Earth's centre, which is zero on a circle.
        """
        e = self.eccentricity
        _, anomaly_rad = self.position(time_s)
        return sqrt(MU_M3_S2 / (self.semi_major_axis_m * (1 - e * e))) * e * sin(anomaly_rad)
