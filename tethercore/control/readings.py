"""A list of every reading: where each stands in it, how it fails, and what it was a while ago."""

from collections import deque
from math import radians
from typing import Any, Final

from tethercore.config.sensors import FailureKeys

LENGTH: Final = 0
RATE: Final = 1
PITCH: Final = 2
PITCH_RATE: Final = 3
ROLL: Final = 4
ROLL_RATE: Final = 5
TENSION: Final = 6
ATTITUDE: Final = 7  # a robot's three angles, and then their three rates
TURNING: Final = 10


def listed(keys: Any, count: int) -> list[float]:
    """Return the first `count` readings' entries in a `[sensors.noise]` or `[sensors.bias]` table, in SI units."""
    if keys is None:
        return [0.0] * count
    line_deg = [keys.pitch_deg, keys.pitch_rate_deg_s, keys.roll_deg, keys.roll_rate_deg_s]
    robot_deg = [keys.attitude_deg] * 3 + [keys.turning_deg_s] * 3
    values = [keys.length_m or 0.0, keys.rate_m_s or 0.0]
    values += [radians(each or 0.0) for each in line_deg]
    values += [keys.tension_N or 0.0]
    values += [radians(each or 0.0) for each in robot_deg]
    return values[:count]


class Failure:
    """From its time or its length on, a reading shows only a share of any further change."""

    def __init__(self, keys: FailureKeys, first_m: float, has_robot: bool) -> None:
        self._keys = keys
        self._gain: float = keys.gain
        self._first_m = first_m
        self._places = [(LENGTH, RATE)]  # of each reading that fails, and of its rate
        if keys.reading == "tension":
            self._places = [(TENSION, -1)]
        elif keys.reading == "angles":
            self._places = [(PITCH, PITCH_RATE), (ROLL, ROLL_RATE)]
            if has_robot:
                self._places += [(ATTITUDE + axis, TURNING + axis) for axis in range(3)]
        self._last_sound: list[float] = []

    @property
    def has_come(self) -> bool:
        return bool(self._last_sound)

    def spoil(self, values: list[float], time_s: float, released_m: float, reel_m_s: float) -> None:
        """Change the readings in place. The other arguments are the truth."""
        if not self._last_sound:
            since_s = self._since_s(time_s, released_m, reel_m_s)
            if since_s < 0.0:
                return
            self._last_sound = [
                values[at] - (since_s * values[rate] if rate >= 0 else 0.0) for at, rate in self._places
            ]
        for (at, rate), sound in zip(self._places, self._last_sound, strict=True):
            values[at] = sound + self._gain * (values[at] - sound)
            if rate >= 0:
                values[rate] *= self._gain

    def _since_s(self, time_s: float, released_m: float, reel_m_s: float) -> float:
        """How long ago it came, which is within the last step. It is below zero if it has not."""
        if self._keys.at_s is not None:
            return time_s - self._keys.at_s
        at_m: float = self._keys.at_length_m or 0.0
        if (released_m - at_m) * (self._first_m - at_m) > 0.0:
            return -1.0
        return min(time_s, max(0.0, (released_m - at_m) / reel_m_s)) if reel_m_s else 0.0


class History:
    """The readings of the last steps."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, list[float]]] = deque()

    def add(self, time_s: float, values: list[float]) -> None:
        self._rows.append((time_s, values))

    def forget_before(self, time_s: float) -> None:
        rows = self._rows
        while len(rows) > 1 and rows[1][0] <= time_s:
            rows.popleft()

    def at(self, time_s: float) -> list[float]:
        """Interpolate between two steps. Before the first, the readings were those of the first."""
        self.forget_before(time_s)
        before_s, before = self._rows[0]
        if len(self._rows) == 1 or time_s <= before_s:
            return list(before)
        after_s, after = self._rows[1]
        share = (time_s - before_s) / (after_s - before_s)
        return [value + share * (after[at] - value) for at, value in enumerate(before)]
