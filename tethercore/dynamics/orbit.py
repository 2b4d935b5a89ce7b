"""The Keplerian orbit of the system's centre of mass."""

from math import atan2, cos, pi, radians, sin, sqrt

from tethercore.config.orbit import OrbitKeys

MU_M3_S2 = 3.986004418e14
EARTH_RADIUS_M = 6378137.0


class Orbit:
    def __init__(self, keys: OrbitKeys, epoch_s: float = 0.0) -> None:
        """Its times count from `epoch_s` after the flight's start."""
        self._epoch_s = epoch_s
        self.eccentricity = keys.eccentricity
        self.inclination_rad = radians(keys.inclination_deg)
        self.semi_major_axis_m = (EARTH_RADIUS_M + 1000 * keys.altitude_km) / (1 - keys.eccentricity)
        self.rate_rad_s = sqrt(MU_M3_S2 / self.semi_major_axis_m**3)
        self.period_s = 2 * pi / self.rate_rad_s

    def position(self, time_s: float) -> tuple[float, float]:
        """Radius in metres, and true anomaly in radians."""
        e = self.eccentricity
        mean = self.rate_rad_s * (time_s + self._epoch_s) % (2 * pi)
        if not e:
            return self.semi_major_axis_m, mean
        eccentric = mean + e * sin(mean) if e < 0.6 else pi
        for _ in range(30):
            correction = (eccentric - e * sin(eccentric) - mean) / (1 - e * cos(eccentric))
            eccentric -= correction
            if abs(correction) < 1e-9:  # Newton's next step would be below rounding
                break
        anomaly = atan2(sqrt(1 - e * e) * sin(eccentric), cos(eccentric) - e)
        return self.semi_major_axis_m * (1 - e * cos(eccentric)), anomaly

    def frame(self, time_s: float) -> tuple[float, float, float]:
        """The orbital frame's rate `w`, its derivative, and the gravity gradient `g = mu / R^3`."""
        e = self.eccentricity
        if not e:
            return self.rate_rad_s, 0.0, self.rate_rad_s**2
        radius, anomaly = self.position(time_s)
        g = MU_M3_S2 / radius**3
        return sqrt(g * (1 + e * cos(anomaly))), -2 * g * e * sin(anomaly), g

    def radial_m_s(self, time_s: float) -> float:
        e = self.eccentricity
        return sqrt(MU_M3_S2 / (self.semi_major_axis_m * (1 - e * e))) * e * sin(self.position(time_s)[1])
