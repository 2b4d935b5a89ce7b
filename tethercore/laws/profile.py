"""Tracking a table of length against time, as SEDS-2 and YES2 did."""

from bisect import bisect_right
from itertools import pairwise
from math import cos, tau
from typing import Annotated, Literal

from msgspec import Meta

from tethercore.config.deployer import DeployerKeys
from tethercore.config.keys import NonNegative, Positive
from tethercore.laws.base import Brake, Law, Rate, Seen, Setup, Tension

TABLE = ("time_s", "length_m", "rate_m_s", "tension_N")
"""The keys of `Profile` that are the columns of its table."""
BRAKE_GAINS = {"kp": 144.0, "kv": 24.0}
"""A scenario with a `[deployer.brake]` has these defaults, since its tension is only as good as its friction."""
MIN_LEARNING_TURNS = 0.3  # with fewer, an error says little about the post
MAX_CORRECTION = 0.4
TABLE_TOLERANCE = 0.002  # the share by which the table's last length may differ from the target


class Profile(Law):
    """Feedforward from a table, plus feedback on the errors in length and rate.

        T = T_ff + m (kp W^2 (l - l_t) + kv W (l' - l_t'))        with `commands = "tension"`
        l' = l_t' + sqrt(kp) W (l_t - l)                          with `commands = "rate"`

    `T` is the tension, `l` the length and `l_t` the table's. `m` is the mass that the tension acts on, and `W` the
    orbit's rate. `T_ff` is the table's tension. If the table has none, or has ended, `T_ff` is what a straight line at
    the present angles needs in order to follow `l_t`. Between rows `l_t` is a cubic, which never overshoots them if the
    table gives no rates. After the last row it stays where it is.

    Through a friction brake, `T` takes `n` turns at the believed friction `f`. The law asks for `n (1 + b)`, and learns

        b' = learning W e / (2 pi f max(n, 1))

    where `e` is the feedback over `T_ff`, cut to plus or minus 1.
    """

    time_s: tuple[float, ...] = ()
    length_m: tuple[Positive, ...] = ()
    rate_m_s: tuple[float, ...] = ()
    tension_N: tuple[NonNegative, ...] = ()
    kp: NonNegative = 36.0
    kv: NonNegative = 12.0
    commands: Literal["tension", "rate"] = "tension"
    learning: NonNegative = 6.0
    arrival_s: Positive | None = None
    """When the table that `tether-hil plan` makes should arrive. The law itself does not use this."""
    swing_deg: Annotated[float, Meta(ge=0, lt=60)] | Literal["any"] = 0.0
    """How far the line should swing at the end of that table, if that matters. The law does not use this."""
    friction_spread: Annotated[float, Meta(ge=0, lt=1)] = 0.0
    """The share by which that table allows the friction to be off, either way. The law itself does not use this."""

    columns = ("planned_length_m",)

    def start(self, setup: Setup) -> None:
        times_s = self.time_s
        rows = len(times_s)
        if rows < 2:
            raise ValueError('it has no table. Give table = "FILE.csv", which `tether-hil plan` can make')
        if len(self.length_m) != rows or len(self.rate_m_s) not in (0, rows) or len(self.tension_N) not in (0, rows):
            raise ValueError("its table's columns differ in length")
        if times_s[0] != 0 or any(later <= earlier for earlier, later in pairwise(times_s)):
            raise ValueError("its table's time_s must start at 0, and rise from row to row")
        self._mission = setup.mission
        self._orbit_rad_s = setup.orbit.rate_rad_s
        self._rates_m_s = self.rate_m_s or _monotone_rates_m_s(times_s, self.length_m, setup.mission.initial.rate_m_s)
        self.planned_length_m = self.length_m[0]
        self._has_angles = setup.mission.sensors is None or setup.mission.sensors.angles
        self._correction = 0.0
        deployer = setup.mission.deployer
        if deployer and deployer.brake:
            self.learnt_friction = deployer.brake.friction
            vars(self)["columns"] = (*type(self).columns, "learnt_friction")

    def command(self, seen: Seen) -> Tension | Rate | Brake:
        w = self._orbit_rad_s
        length_m, rate_m_s, acceleration_m_s2, feedforward_N = self._interpolate(seen.time_s)
        self.planned_length_m = length_m
        if self.commands == "rate":
            return Rate(rate_m_s + self.kp**0.5 * w * (length_m - seen.length_m))
        mass_kg, moment_kg_m, _ = self._mission.rod(length_m)
        if feedforward_N is None:
            # The tension cancels the outward pull of the swing and of gravity, less what the table accelerates by.
            feedforward_N = moment_kg_m * self._outward_1_s2(seen) - mass_kg * acceleration_m_s2
        error_m = seen.length_m - length_m
        error_m_s = seen.rate_m_s - rate_m_s
        feedback_N = mass_kg * w * (self.kp * w * error_m + self.kv * error_m_s)
        if (deployer := self._mission.deployer) and deployer.brake:
            return self._brake(seen, deployer, deployer.brake.friction, feedforward_N, feedback_N)
        return Tension(feedforward_N + feedback_N)

    def _outward_1_s2(self, seen: Seen) -> float:
        w = self._orbit_rad_s
        if self.tension_N and not self._has_angles:
            return 3 * w * w  # the table has ended, and the line is taken to hang still
        in_plane_1_s2 = (seen.pitch_rate_rad_s + w) ** 2 + 3 * (w * cos(seen.pitch_rad)) ** 2
        return cos(seen.roll_rad) ** 2 * in_plane_1_s2 + seen.roll_rate_rad_s**2 - w * w

    def _brake(self, seen: Seen, believed: DeployerKeys, friction: float, planned_N: float, feedback_N: float) -> Brake:
        turns = believed.turns_for(planned_N + feedback_N, seen.rate_m_s, seen.length_m)
        if turns > MIN_LEARNING_TURNS:
            error = feedback_N / max(planned_N, abs(feedback_N))
            rate_1_s = self.learning * self._orbit_rad_s * error / (tau * friction * max(turns, 1.0))
            self._correction = max(-MAX_CORRECTION, min(MAX_CORRECTION, self._correction + rate_1_s * seen.dt_s))
            self.learnt_friction = friction / (1 + self._correction)
        return Brake(turns * (1 + self._correction))

    def warnings(self) -> dict[str, str]:
        last_m = self.length_m[-1]
        if abs(last_m / self.target_m - 1) <= TABLE_TOLERANCE:
            return {}
        return {
            "stale-table": f"The law follows its table, which ends at {last_m:,.6g} m, and not at its target_m of "
            f"{self.target_m:,.6g}. Change the target, or plan the table again."
        }

    def damping_N_s_m(self, setup: Setup) -> float:
        mass_kg, _, _ = setup.mission.rod(self.target_m)
        return self.kv * float(mass_kg) * setup.orbit.rate_rad_s

    def _interpolate(self, time_s: float) -> tuple[float, float, float, float | None]:
        """Return the table's length, rate and acceleration at this time, and its tension if it gives one."""
        after = bisect_right(self.time_s, time_s)
        if after == len(self.time_s):
            return self.length_m[-1], 0.0, 0.0, None
        before = after - 1
        interval_s = self.time_s[after] - self.time_s[before]
        since_s = time_s - self.time_s[before]
        # This is Hermite's cubic, which has the length and the rate of both rows.
        first_m_s = self._rates_m_s[before]
        last_m_s = self._rates_m_s[after]
        mean_m_s = (self.length_m[after] - self.length_m[before]) / interval_s
        quadratic = (3 * mean_m_s - 2 * first_m_s - last_m_s) / interval_s
        cubic = (first_m_s + last_m_s - 2 * mean_m_s) / (interval_s * interval_s)
        length_m = self.length_m[before] + since_s * (first_m_s + since_s * (quadratic + since_s * cubic))
        rate_m_s = first_m_s + since_s * (2 * quadratic + 3 * since_s * cubic)
        acceleration_m_s2 = 2 * quadratic + 6 * since_s * cubic
        tension_N = None
        if self.tension_N:
            tension_N = self.tension_N[before] + since_s / interval_s * (self.tension_N[after] - self.tension_N[before])
        return length_m, rate_m_s, acceleration_m_s2, tension_N


def _monotone_rates_m_s(
    times_s: tuple[float, ...], lengths_m: tuple[float, ...], first_m_s: float
) -> tuple[float, ...]:
    """Return a rate for each row, by Fritsch and Butland's rule, which keeps each cubic between its two rows.

    The first rate is as near to `first_m_s` as that allows, and the last is zero.
    """
    intervals_s = [later - earlier for earlier, later in pairwise(times_s)]
    means_m_s = [(lengths_m[row + 1] - lengths_m[row]) / interval_s for row, interval_s in enumerate(intervals_s)]
    limit_m_s = 3 * means_m_s[0]
    rates_m_s = [min(max(first_m_s, min(0.0, limit_m_s)), max(0.0, limit_m_s))]
    for (before_m_s, after_m_s), (before_s, after_s) in zip(pairwise(means_m_s), pairwise(intervals_s), strict=True):
        if before_m_s * after_m_s > 0:
            weighted = (before_s + 2 * after_s) / before_m_s + (2 * before_s + after_s) / after_m_s
            rates_m_s.append(3 * (before_s + after_s) / weighted)
        else:
            rates_m_s.append(0.0)  # the length turns round or rests at this row
    return (*rates_m_s, 0.0)
