"""What a flight's deployer can do with a law's command."""

from math import exp, inf
from typing import Final

from tethercore.config.deployer import DeployerKeys

MEAN_S: Final = 20.0  # a rate is judged by the tension's mean over this, since waves on the line come and go
DOUBT: Final = 0.05


class Deployer:
    """One that cannot wind in is a brake. It holds the line from when it stops, until the tension makes it slip."""

    def __init__(self, keys: DeployerKeys) -> None:
        self.keys = keys
        self.lagged: float | None = None
        """The tension or the rate that it has got to."""
        self.holding = False
        self._mean_N = 0.0
        self.beyond_s = 0.0
        """For how long a rate was kept only by a tension that it cannot give."""

    def _lag(self, asked: float, dt_s: float) -> float:
        if self.lagged is not None and self.keys.lag_s:
            asked += (self.lagged - asked) * exp(-dt_s / self.keys.lag_s)
        self.lagged = asked
        return asked

    def tension_N(self, asked_N: float, dt_s: float, rate_m_s: float, body_m_s: float, now_N: float) -> float:
        keys = self.keys
        self._mean_N = now_N
        tension_N: float = max(
            self._lag(min(asked_N, keys.max_tension_N or asked_N), dt_s), keys.min_N(max(rate_m_s, 0.0))
        )
        if not keys.winds_in:
            self.holding = (now_N < tension_N or not now_N) if self.holding else max(rate_m_s, body_m_s) <= 0.0 < dt_s
        return tension_N

    def rate_m_s(self, asked_m_s: float, dt_s: float, now_N: float) -> float:
        keys = self.keys
        self.holding = False
        self._mean_N = self._mean_N or now_N or keys.min_N(asked_m_s)
        rate_m_s = self._lag(asked_m_s if keys.winds_in else max(0.0, asked_m_s), dt_s)
        self._mean_N += (now_N - self._mean_N) * dt_s / (MEAN_S + dt_s)
        stalled = rate_m_s > 0.0 and self._mean_N < (1 - DOUBT) * keys.min_N(rate_m_s)
        if stalled or self._mean_N > (1 + DOUBT) * (keys.max_tension_N or inf):
            self.beyond_s += dt_s
        return rate_m_s
