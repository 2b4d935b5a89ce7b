"""The figures by which a flight is judged, gathered at every step."""

from math import asin, cos, degrees, dist, inf, pi, radians, sin, sqrt
from typing import Final

from tethercore.dynamics.orbit import EARTH_RADIUS_M
from tethercore.dynamics.plant import Plant
from tethercore.sim.crests import Crests
from tethercore.sim.trend import time_to_zero_s
from tethercore.vectors import line_axes

SETTLED_SHARE: Final = 0.02  # of the target length
SETTLED_PITCH_RAD: Final = radians(1)
ROUNDING_SHARE: Final = 1e-4  # an ejection that is this near to the first commanded rate was meant to match it
ATMOSPHERE_M: Final = 100_000.0  # the altitude under which nothing stays in orbit


def _time_to_band_s(error: float, rate: float, margin: float) -> float:
    return min(time_to_zero_s(error - margin, rate), time_to_zero_s(error + margin, rate))


class SafetyMetrics:
    """How fast, how far out of the plane, and how low a flight went."""

    def __init__(self, plant: Plant, vertical_rad: float, target_m: float) -> None:
        self._plant = plant
        body = plant.body
        self._body = body
        self._vertical_rad = vertical_rad
        self._target_m = target_m
        self._side = self._side_of_target()
        self._last_m = body.length_m
        self._last_m_s = body.rate_m_s
        self.peak_length_m = body.length_m
        self.peak_rate_m_s = 0.0
        self._arrival_m_s: float | None = None
        self._peak_roll_rad = 0.0
        self._lowest_radius_m = inf
        self.atmosphere_s: float | None = None
        """When it first came under `ATMOSPHERE_M`."""
        self.update()

    @property
    def lowest_altitude_m(self) -> float:
        return self._lowest_radius_m - EARTH_RADIUS_M

    def update(self) -> None:
        body = self._body
        speed_m_s = abs(body.rate_m_s)
        if speed_m_s > self.peak_rate_m_s:
            self.peak_rate_m_s = speed_m_s
        if abs(body.roll_rad) > self._peak_roll_rad:
            self._peak_roll_rad = abs(body.roll_rad)
        side = self._side_of_target()
        if side != self._side:
            if self._side:  # one step may carry it right past the target
                self._arrival_m_s = max(self._crossing_m_s(), self._arrival_m_s or 0.0)
            self._side = side
        self._last_m = body.length_m
        self._last_m_s = body.rate_m_s
        if body.length_m > self.peak_length_m:
            self.peak_length_m = body.length_m
        radius_m = body.lowest_radius_m()
        if radius_m < self._lowest_radius_m:
            self._lowest_radius_m = radius_m
            if self.atmosphere_s is None and self.lowest_altitude_m < ATMOSPHERE_M:
                self.atmosphere_s = body.time_s

    def summary(self) -> dict[str, float | None]:
        return {
            "peak_length_m": self.peak_length_m,
            "peak_rate_m_s": self.peak_rate_m_s,
            "arrival_rate_m_s": self._arrival_m_s,
            "peak_roll_deg": degrees(self._peak_roll_rad),
            "lowest_altitude_km": self.lowest_altitude_m / 1000,
            "final_swing_deg": None if self._plant.has_parted else degrees(self._swing_rad()),
        }

    def _swing_rad(self) -> float:
        """How far a line of fixed length would swing from here. A right angle means that it would turn over."""
        body = self._body
        pitch_rad = body.pitch_rad - self._vertical_rad
        sine_squared = sin(pitch_rad) ** 2 + (body.pitch_rate_rad_s / body.frame_rate_rad_s) ** 2 / 3
        return asin(sqrt(sine_squared)) if sine_squared < 1.0 and cos(pitch_rad) > 0.0 else pi / 2

    def _crossing_m_s(self) -> float:
        """The speed within the last step at which it arrived. Under a steady force its square is linear in length."""
        body = self._body
        share = (self._target_m * (1 + SETTLED_SHARE * self._side) - self._last_m) / (body.length_m - self._last_m)
        return sqrt(max(0.0, (1 - share) * self._last_m_s**2 + share * body.rate_m_s**2))

    def _side_of_target(self) -> int:
        """Zero if it has arrived, and otherwise the sign of its error in length."""
        error_m = self._body.length_m - self._target_m
        margin_m = SETTLED_SHARE * self._target_m
        return 1 if error_m > margin_m else -1 if error_m < -margin_m else 0


class Metrics:
    """`target_m` and `target_pitch_rad` are the last phase's. Pitch is reported from `vertical_rad`."""

    def __init__(self, plant: Plant, vertical_rad: float, target_m: float, target_pitch_rad: float) -> None:
        self._plant = plant
        self._vertical_rad = vertical_rad
        self.target_m = target_m
        self._target_pitch_rad = target_pitch_rad
        self._settled_m = SETTLED_SHARE * target_m
        self._first_energy_J_kg = plant.body.energy_J_kg()
        self._peak_pitch_rad = abs(plant.body.pitch_rad - vertical_rad)
        self._peak_tension_N = 0.0
        self._min_tension_N = inf
        self._peak_bow_m = 0.0
        self._unsettled_s = 0.0  # the last time at which it was away from its target
        self.slack_s = 0.0
        self.safety = SafetyMetrics(plant, vertical_rad, target_m)
        self.crests: Crests | None = None
        self.uncounted_s = 0.0
        """The tension counts only after this time."""
        self.first_tension_N: float | None = None
        """The first that counted."""

    def discount_first_step(self, commanded_m_s: float, dt_s: float) -> None:
        """A reel calls this as it begins a flight with a rate.

        It learns its acceleration only from the second command, so the first step's tension lacks that. But if the end
        body leaves at another rate, that step has a true jolt.
        """
        if commanded_m_s and abs(self._plant.body.rate_m_s / commanded_m_s - 1.0) < ROUNDING_SHARE:
            self.uncounted_s = dt_s * (1.0 + 1e-9)

    def keep_crests(self, span_s: float) -> None:
        self.crests = Crests(span_s)

    @property
    def is_off_target(self) -> bool:
        return abs(self._plant.body.length_m - self.target_m) > self._settled_m

    def time_to_edge_s(self) -> float:
        """How soon, at its present rates, it would pass into or out of what counts as settled."""
        body = self._plant.body
        soonest_s = _time_to_band_s(body.length_m - self.target_m, body.rate_m_s, self._settled_m)
        if self.is_off_target:
            return soonest_s
        off_rad = body.pitch_rad - self._target_pitch_rad
        return min(soonest_s, _time_to_band_s(off_rad, body.pitch_rate_rad_s, SETTLED_PITCH_RAD))

    def update(self, dt_s: float) -> None:
        """Take in the step that the plant has just made."""
        plant = self._plant
        body = plant.body
        tension_N = plant.tension_N
        self.safety.update()
        if plant.heavy_line:
            self._peak_bow_m = max(self._peak_bow_m, plant.heavy_line.shape[0])
        if body.time_s > self.uncounted_s:
            self._count(tension_N)
        if tension_N <= 0.0:
            self.slack_s += dt_s
        pitch_rad = abs(body.pitch_rad - self._vertical_rad)
        if pitch_rad > self._peak_pitch_rad:
            self._peak_pitch_rad = pitch_rad
        at_length = abs(body.length_m - self.target_m) <= self._settled_m
        if not (at_length and abs(body.pitch_rad - self._target_pitch_rad) <= SETTLED_PITCH_RAD):
            self._unsettled_s = body.time_s

    def _count(self, tension_N: float) -> None:
        if self._min_tension_N == inf:
            self.first_tension_N = tension_N
        if self.crests is not None:
            self.crests.add(self._plant.body.time_s, tension_N)
        if tension_N > self._peak_tension_N:
            self._peak_tension_N = tension_N
        if tension_N < self._min_tension_N:
            self._min_tension_N = tension_N

    def summary(self) -> dict[str, float | None]:
        plant = self._plant
        body = plant.body
        flown = self.first_tension_N is not None
        found: dict[str, float | None] = {
            "final_length_m": body.length_m,
            "final_pitch_deg": degrees(body.pitch_rad - self._vertical_rad),
            "peak_pitch_deg": degrees(self._peak_pitch_rad),
            "vertical_deg": degrees(self._vertical_rad),
            "peak_tension_N": self._peak_tension_N if flown else None,
            "min_tension_N": self._min_tension_N if flown else None,
            "slack_s": self.slack_s,
            "settle_s": self._unsettled_s if self._unsettled_s < body.time_s else None,
            "energy_error_J": plant.mass_kg * (body.energy_J_kg() - self._first_energy_J_kg - body.work_J_kg),
        }
        if plant.robot:
            target_m = [self.target_m * part for part in line_axes(self._target_pitch_rad, 0.0)[0]]
            found["miss_m"] = dist(body.state[:3], target_m)
            found["held_attitude_deg"] = plant.robot.held_attitude_deg
            found["peak_thruster_N"] = plant.robot.peak_thruster_N
        if plant.heavy_line:
            found["peak_bow_m"] = self._peak_bow_m
        return found
