"""What a flight's controller is told. Nothing else of the plant reaches it."""

from msgspec.structs import replace

from tethercore.dynamics.plant import Plant
from tethercore.laws.base import Seen


class Sensors:
    """They measure without error: length and rate at the reel, and the rest from the plant."""

    def __init__(self, plant: Plant, zero_pitch_rad: float) -> None:
        self._plant = plant
        self._zero_time_s = 0.0
        self._zero_pitch_rad = zero_pitch_rad

    def begin_phase(self, zero_pitch_rad: float) -> None:
        """From now on, count time from this moment, and pitch from this angle."""
        self._zero_time_s = self._plant.body.time_s
        self._zero_pitch_rad = zero_pitch_rad

    def read(self, dt_s: float, released_m: float, rate_m_s: float) -> Seen:
        plant = self._plant
        body = plant.body
        time_s = body.time_s - self._zero_time_s
        pitch_rad = body.pitch_rad - self._zero_pitch_rad
        seen = Seen(
            time_s,
            dt_s,
            released_m,
            rate_m_s,
            pitch_rad,
            body.pitch_rate_rad_s,
            body.roll_rad,
            body.roll_rate_rad_s,
            plant.tension_N,
        )
        if plant.robot:
            return replace(seen, attitude_rad=plant.robot.attitude_rad, turning_rad_s=plant.robot.turning_rad_s)
        return seen
