"""Velocity planning (Kang and Shan)."""

from math import degrees, exp

from tethercore.config.keys import NonNegative, Positive
from tethercore.laws.base import Law, Rate, Seen, Setup

MIN_MARGIN = 0.02
"""Controller II's denominator is kept above this share of the squared limit, since a reel cannot follow a pole."""


class Velocity(Law):
    """A planned rate that decays as the target nears, plus feedback that damps the swing.

        lam' = c (lam_target - lam_0) exp(-c tau) + f
        f = k th'                            controller I, which is open loop if `k = 0`
        f = k th' / (limit^2 - th^2)         controller II, if `pitch_limit_rad` gives the limit

    `lam` is the length over the longer of the first length and the target, `lam_0` its first value, and `th` the pitch.
    A prime is a derivative in `tau = W t`, with `W` the orbit's rate.
    """

    c: Positive = 0.2
    k: NonNegative = 0.0
    pitch_limit_rad: Positive | None = None

    def start(self, setup: Setup) -> None:
        first_m = setup.mission.initial.length_m
        self._decay_1_s = self.c * setup.orbit.rate_rad_s
        self._first_rate_m_s = self._decay_1_s * (self.target_m - first_m)
        self._gain_m = self.k * max(first_m, self.target_m)
        self._limit_met_s: float | None = None

    def command(self, seen: Seen) -> Rate:
        planned_m_s = self._first_rate_m_s * exp(-self._decay_1_s * seen.time_s)
        if not (self.k or self.pitch_limit_rad):
            return Rate(planned_m_s)  # which needs no angles
        feedback_m_s = self._gain_m * seen.pitch_rate_rad_s
        if limit := self.pitch_limit_rad:
            margin = 1.0 - (seen.pitch_rad / limit) ** 2
            if margin < MIN_MARGIN and self._limit_met_s is None:
                self._limit_met_s = seen.time_s
            feedback_m_s /= limit * limit * max(margin, MIN_MARGIN)
        return Rate(planned_m_s + feedback_m_s)

    def warnings(self) -> dict[str, str]:
        if self._limit_met_s is None or not self.pitch_limit_rad:
            return {}
        return {
            "pitch-limit": f"Pitch reached its limit of {degrees(self.pitch_limit_rad):.3g} deg at "
            f"{self._limit_met_s:.4g} s, where controller II is undefined; its gain was held finite."
        }
