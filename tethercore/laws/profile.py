"""Tracking a table of length against time, as SEDS-2 and YES2 did."""

from bisect import bisect_right
from itertools import pairwise
from math import cos
from typing import Annotated, Literal

from msgspec import Meta

from tethercore.config.keys import NonNegative, Positive
from tethercore.laws.base import Law, Rate, Seen, Setup, Tension

TABLE = ("time_s", "length_m", "rate_m_s", "tension_N")


class Profile(Law):
    """`T = T_ff + m (kp W^2 (l - l_t) + kv W (l' - l_t'))`

    `l_t` is the table's length, `m` the mass that tension meets, and `W` the orbit rate. `T_ff` is the table's tension.
    If it has none, `T_ff` is what a straight line at the present angles needs in order to follow it. Between rows the
    length is a cubic that never overshoots them, and after the last it stays. With `commands = "rate"` it is a winch:
    `l' = l_t' + sqrt(kp) W (l_t - l)`.
    """

    time_s: tuple[float, ...] = ()
    length_m: tuple[Positive, ...] = ()
    rate_m_s: tuple[float, ...] = ()
    tension_N: tuple[NonNegative, ...] = ()
    kp: NonNegative = 36.0
    kv: NonNegative = 12.0
    commands: Literal["tension", "rate"] = "tension"
    arrival_s: Positive | None = None
    swing_deg: Annotated[float, Meta(ge=0, lt=60)] = 0.0
    """These two are for `plan`, which makes the table."""
    columns = ("planned_length_m",)

    def start(self, setup: Setup) -> None:
        times = self.time_s
        if len(times) < 2:
            raise ValueError('it has no table. Give table = "FILE.csv", which `tether-hil plan` can make')
        if len(self.length_m) != len(times) or {len(self.rate_m_s), len(self.tension_N)} - {0, len(times)}:
            raise ValueError("its table's columns differ in length")
        if times[0] != 0 or any(later <= earlier for earlier, later in pairwise(times)):
            raise ValueError("its table's time_s must start at 0, and rise from row to row")
        self._mission = setup.mission
        self._orbit_rad_s = setup.orbit.rate_rad_s
        self._rates = self.rate_m_s or self._slopes(setup.mission.initial.rate_m_s)
        self.planned_length_m = self.length_m[0]

    def _slopes(self, first_m_s: float) -> tuple[float, ...]:
        """Fritsch and Butland's, which keep each piece between its rows. It ends at rest."""
        spans = [b - a for a, b in pairwise(self.time_s)]
        means = [(b - a) / span for (a, b), span in zip(pairwise(self.length_m), spans, strict=True)]
        inner = [
            3 * (g + h) / ((g + 2 * h) / a + (2 * g + h) / b) if a * b > 0 else 0.0
            for (a, b), (g, h) in zip(pairwise(means), pairwise(spans), strict=True)
        ]
        return min(max(first_m_s, min(0.0, 3 * means[0])), max(0.0, 3 * means[0])), *inner, 0.0

    def command(self, seen: Seen) -> Tension | Rate:
        times = self.time_s
        w = self._orbit_rad_s
        row = bisect_right(self.time_s, seen.time_s)
        length_m = self.length_m[-1]
        rate_m_s = 0.0
        gain_m_s2 = 0.0
        feed_N = None
        if row < len(times):
            span = times[row] - times[row - 1]
            since = seen.time_s - times[row - 1]
            first = self._rates[row - 1]
            last = self._rates[row]
            mean = (self.length_m[row] - self.length_m[row - 1]) / span
            bend = (3 * mean - 2 * first - last) / span
            twist = (first + last - 2 * mean) / (span * span)
            length_m = self.length_m[row - 1] + since * (first + since * (bend + since * twist))
            rate_m_s = first + since * (2 * bend + 3 * since * twist)
            gain_m_s2 = 2 * bend + 6 * since * twist
            if self.tension_N:
                feed_N = self.tension_N[row - 1] + since / span * (self.tension_N[row] - self.tension_N[row - 1])
        self.planned_length_m = length_m
        if self.commands == "rate":
            return Rate(rate_m_s + self.kp**0.5 * w * (length_m - seen.length_m))
        mass_kg, moment_kg_m, _ = self._mission.rod(length_m)
        if feed_N is None:
            level = cos(seen.roll_rad) ** 2
            swing = level * ((seen.pitch_rate_rad_s + w) ** 2 + 3 * (w * cos(seen.pitch_rad)) ** 2)
            feed_N = moment_kg_m * (swing + seen.roll_rate_rad_s**2 - w * w) - mass_kg * gain_m_s2
        miss_m = seen.length_m - length_m
        miss_m_s = seen.rate_m_s - rate_m_s
        return Tension(feed_N + mass_kg * w * (self.kp * w * miss_m + self.kv * miss_m_s))

    def damping_N_s_m(self, setup: Setup) -> float:
        return self.kv * float(setup.mission.rod(self.target_m)[0]) * setup.orbit.rate_rad_s
