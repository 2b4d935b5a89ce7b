"""What a flight's controller is told. Nothing else of the plant reaches it."""

from math import degrees, remainder, tau

from msgspec.structs import replace

from tethercore.config.initial import Initial
from tethercore.dynamics.plant import Plant
from tethercore.laws.base import Seen


class Sensors:
    """They measure without error: length and rate at the reel, and the rest from the plant."""

    def __init__(self, plant: Plant, zero_pitch_rad: float) -> None:
        self.plant = plant
        self.zero_time_s = 0.0
        self.zero_pitch_rad = zero_pitch_rad
        self.length_m = 0.0
        """The length that the controller is told."""
        self.rate_m_s = 0.0
        self.columns: tuple[str, ...] = ()
        """What they add to the log."""

    def begin_phase(self, zero_pitch_rad: float) -> None:
        """From now on, count time from this moment, and pitch from this angle."""
        self.zero_time_s = self.plant.body.time_s
        self.zero_pitch_rad = zero_pitch_rad

    def observe(self, released_m: float, rate_m_s: float, asking: bool) -> bool:
        """Take in the reel's true length and rate, at every step. Returns whether the controller is to be asked."""
        self.length_m = released_m
        self.rate_m_s = rate_m_s
        return asking

    def read(self, dt_s: float) -> Seen:
        """`dt_s` is the time since the controller was last asked, or zero at the start of its phase."""
        plant = self.plant
        body = plant.body
        seen = Seen(
            body.time_s - self.zero_time_s,
            dt_s,
            self.length_m,
            self.rate_m_s,
            body.pitch_rad - self.zero_pitch_rad,
            body.pitch_rate_rad_s,
            body.roll_rad,
            body.roll_rate_rad_s,
            plant.tension_N,
        )
        if plant.robot:
            return replace(seen, attitude_rad=plant.robot.attitude_rad, turning_rad_s=plant.robot.turning_rad_s)
        return seen

    def as_initial(self) -> Initial:
        """The state in which a new phase's controller is told that its flight starts."""
        body = self.plant.body
        angles_rad = remainder(body.pitch_rad, tau), body.roll_rad, body.pitch_rate_rad_s, body.roll_rate_rad_s
        return Initial(self.length_m, body.reach_m_s, *map(degrees, angles_rad))

    def values(self) -> tuple[float, ...]:
        """The present value of each of `columns`."""
        return ()

    def waiting_failures(self) -> list[int]:
        """The numbers of the failures that have not come."""
        return []
