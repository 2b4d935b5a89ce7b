"""Velocity planning (Kang and Shan)."""

from math import degrees, exp

from tethercore.config.keys import NonNegative, Positive
from tethercore.laws.base import Law, Rate, Seen, Setup

MIN_MARGIN = 0.02  # of the squared limit: controller II has a pole there, and a reel cannot follow one


class Velocity(Law):
    """`lam' = c (1 - lam_0) exp(-c tau) + f`

    `lam` is length over the longer of the first length and the target (so 1 stands for the target on a
    deployment), a prime is a derivative in `tau = W t`, and `th` is pitch. Open loop has `k = 0`.
    Controller I has `f = k th'`. With `pitch_limit_rad` it is controller II: `f = k th' / (limit^2 - th^2)`.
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
        damping = self._gain_m * seen.pitch_rate_rad_s
        if limit := self.pitch_limit_rad:
            margin = 1.0 - (seen.pitch_rad / limit) ** 2
            if margin < MIN_MARGIN and self._limit_met_s is None:
                self._limit_met_s = seen.time_s
            damping /= limit * limit * max(margin, MIN_MARGIN)
        return Rate(self._first_rate_m_s * exp(-self._decay_1_s * seen.time_s) + damping)

    def warnings(self) -> dict[str, str]:
        if self._limit_met_s is None or not self.pitch_limit_rad:
            return {}
        return {
            "pitch-limit": f"Pitch reached its limit of {degrees(self.pitch_limit_rad):.3g} deg at "
            f"{self._limit_met_s:.4g} s, where controller II is undefined; its gain was held finite."
        }
