"""A flight in phases, each with its own law, and the change from one command to the next."""

from dataclasses import dataclass

from tethercore.config.phases import PhaseKeys
from tethercore.laws.base import Law

BLEND_ORBITS = 0.02  # about two minutes in a low orbit: several bounces of a long line


@dataclass(frozen=True)
class Phase:
    law: Law
    keys: PhaseKeys


@dataclass(frozen=True)
class Blend:
    """Fades from what the reel was doing to what it is now told, so that the tension has no step."""

    start_s: float
    duration_s: float
    tension_N: float
    rate_m_s: float
    gain_m_s2: float

    def _share(self, time_s: float) -> float:
        done = min(1.0, (time_s - self.start_s) / self.duration_s)
        return done * done * (3.0 - 2.0 * done)

    def tension(self, time_s: float, asked_N: float) -> float:
        return self.tension_N + self._share(time_s) * (asked_N - self.tension_N)

    def rate(self, time_s: float, asked_m_s: float) -> float:
        was_m_s = self.rate_m_s + self.gain_m_s2 * (time_s - self.start_s)
        return was_m_s + self._share(time_s) * (asked_m_s - was_m_s)
