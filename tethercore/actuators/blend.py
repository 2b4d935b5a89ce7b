"""Fading from one command to the next, so that the tension has no step."""

from typing import Final

BLEND_ORBITS: Final = 0.02  # the default duration: about two minutes in a low orbit, or several bounces of a long line


class Blend:
    """A smooth step from what the reel or the brake was doing at `start_s` to the new command."""

    def __init__(
        self,
        start_s: float,
        duration_s: float,
        tension_N: float = 0.0,
        rate_m_s: float = 0.0,
        acceleration_m_s2: float = 0.0,
        turns: float = 0.0,
    ) -> None:
        self._start_s = start_s
        self._duration_s = duration_s
        self._tension_N = tension_N
        self._rate_m_s = rate_m_s
        self._acceleration_m_s2 = acceleration_m_s2
        self._turns = turns

    def is_over(self, time_s: float) -> bool:
        return time_s >= self._start_s + self._duration_s

    def tension_N(self, time_s: float, asked_N: float) -> float:
        return self._tension_N + self._share(time_s) * (asked_N - self._tension_N)

    def rate_m_s(self, time_s: float, asked_m_s: float) -> float:
        old_m_s = self._rate_m_s + self._acceleration_m_s2 * (time_s - self._start_s)
        return old_m_s + self._share(time_s) * (asked_m_s - old_m_s)

    def turns(self, time_s: float, asked_turns: float) -> float:
        return self._turns + self._share(time_s) * (asked_turns - self._turns)

    def _share(self, time_s: float) -> float:
        done = min(1.0, (time_s - self._start_s) / self._duration_s)
        return done * done * (3.0 - 2.0 * done)
