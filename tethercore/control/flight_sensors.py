"""The sensors of a scenario's `[sensors]` table, with all that real ones get wrong."""

from math import degrees, floor, remainder, tau
from typing import Final

from msgspec.structs import replace

from tethercore.config.initial import Initial
from tethercore.config.sensors import SensorKeys
from tethercore.control.missing import missing_readings
from tethercore.control.readings import (
    ATTITUDE,
    LENGTH,
    PITCH,
    PITCH_RATE,
    RATE,
    ROLL,
    ROLL_RATE,
    TENSION,
    TURNING,
    Failure,
    History,
    listed,
)
from tethercore.control.sensors import Sensors
from tethercore.dynamics.plant import Plant
from tethercore.laws.base import Seen
from tethercore.noise import normals

NAMES: Final = ("length_m", "rate_m_s", "pitch_rad", "pitch_rate_rad_s", "roll_rad", "roll_rate_rad_s", "tension_N")
COLUMNS: Final = tuple(f"seen_{name}" for name in NAMES)
ON_TIME: Final = 1 + 2e-9  # a sum of steps may fall short of a period's end by rounding


class FlightSensors(Sensors):
    """A reading passes through, in turn: the failures, the delay, the gain, the bias and noise, and the counter.

    It is taken at the very end of a period, between two steps if need be. So it does not depend on the step.
    """

    def __init__(self, plant: Plant, zero_pitch_rad: float, keys: SensorKeys, seed: int) -> None:
        super().__init__(plant, zero_pitch_rad)
        has_robot = plant.robot is not None
        count = TURNING + 3 if has_robot else ATTITUDE
        self._keys = keys
        self._period_s: float = keys.period_s or 0.0
        self._delay_s: float = keys.delay_s
        self._seed = seed
        self._failures = [Failure(each, plant.body.length_m, has_robot) for each in keys.failures]
        self._history = History()
        self._bias = listed(keys.bias, count)
        self._noise = listed(keys.noise, count)
        self._missing = missing_readings(keys.angles, keys.tension, has_robot)
        self._period = -1  # the number of the last reading
        self._told = [0.0] * count
        self._asked_s = 0.0
        self.columns = tuple([f"seen_{name}" for name in NAMES if name not in self._missing])

    def begin_phase(self, zero_pitch_rad: float) -> None:
        super().begin_phase(zero_pitch_rad)
        self._asked_s = self.zero_time_s

    def observe(self, released_m: float, rate_m_s: float, asking: bool) -> bool:
        time_s = self.plant.body.time_s
        values = self._truth(released_m, rate_m_s)
        for failure in self._failures:
            failure.spoil(values, time_s, released_m, rate_m_s)
        self._history.add(time_s, values)
        if not self._period_s:
            self._measure(time_s, 0)
            return asking
        period = floor(time_s * ON_TIME / self._period_s)
        is_due = period > self._period
        if is_due:
            self._measure(period * self._period_s, period)
        self._history.forget_before(time_s - self._delay_s)
        return is_due

    def read(self, dt_s: float) -> Seen:
        told = self._told
        time_s = self._period * self._period_s if self._period_s else self.plant.body.time_s
        time_s = max(time_s, self.zero_time_s)
        seen = Seen(
            time_s - self.zero_time_s,
            time_s - self._asked_s,
            told[LENGTH],
            told[RATE],
            told[PITCH] - self.zero_pitch_rad,
            told[PITCH_RATE],
            told[ROLL],
            told[ROLL_RATE],
            told[TENSION],
        )
        self._asked_s = time_s
        if self.plant.robot:
            seen = replace(seen, attitude_rad=tuple(told[ATTITUDE:TURNING]), turning_rad_s=tuple(told[TURNING:]))
        return replace(seen, **self._missing) if self._missing else seen

    def as_initial(self) -> Initial:
        """With no angles, the line is taken to hang still."""
        told = self._told
        if not self._keys.angles:
            return Initial(told[LENGTH], told[RATE], degrees(self.zero_pitch_rad))
        angles_rad = remainder(told[PITCH], tau), told[ROLL], told[PITCH_RATE], told[ROLL_RATE]
        return Initial(told[LENGTH], told[RATE], *map(degrees, angles_rad))

    def values(self) -> tuple[float, ...]:
        return tuple([self._told[at] for at, name in enumerate(NAMES) if name not in self._missing])

    def waiting_failures(self) -> list[int]:
        return [number for number, failure in enumerate(self._failures) if not failure.has_come]

    def _truth(self, released_m: float, rate_m_s: float) -> list[float]:
        plant = self.plant
        body = plant.body
        values = [
            released_m,
            rate_m_s,
            body.pitch_rad,
            body.pitch_rate_rad_s,
            body.roll_rad,
            body.roll_rate_rad_s,
            plant.tension_N,
        ]
        if plant.robot:
            values += [*plant.robot.attitude_rad, *plant.robot.turning_rad_s]
        return values

    def _measure(self, time_s: float, period: int) -> None:
        keys = self._keys
        errors = self._bias
        if keys.is_noisy:
            draws = normals(self._seed, "sensors", period, len(errors))
            errors = [bias + self._noise[at] * draws[at] for at, bias in enumerate(errors)]
        sensed = self._history.at(time_s - self._delay_s)
        sensed[LENGTH] *= keys.length_gain
        sensed[RATE] *= keys.length_gain
        told = [value + errors[at] for at, value in enumerate(sensed)]
        if keys.count_m:
            last_m = self.length_m
            if self._period < 0:  # before the flight, the line is taken to have run at its first rate
                last_m = _counted_m(told[LENGTH] - sensed[RATE] * self._period_s, keys.count_m)
            told[LENGTH] = _counted_m(told[LENGTH], keys.count_m)
            told[RATE] = (told[LENGTH] - last_m) / ((period - self._period) * self._period_s) + errors[RATE]
        self._told = told
        self._period = period
        self.length_m = told[LENGTH]
        self.rate_m_s = told[RATE]


def _counted_m(length_m: float, count_m: float) -> float:
    return floor(length_m / count_m + 1e-9) * count_m
