"""What a flight's deployer can do with a command."""

from math import exp, inf
from typing import Final

from tethercore.actuators.reel_command import RateCommand, ReelCommand, TensionCommand
from tethercore.config.deployer import DeployerKeys

MEAN_S: Final = 20.0  # a rate is judged by the tension's mean over this time, since waves on the line come and go
TOLERANCE: Final = 0.05  # the share by which that mean may pass the deployer's limits


class Deployer:
    """It answers with a lag, and within its limits on tension.

    A deployer that cannot wind in is a brake. It holds the line from when that stops, until the tension makes it slip.
    """

    def __init__(self, keys: DeployerKeys) -> None:
        self._keys = keys
        self._winds_in: bool = keys.winds_in
        self._lagged: float | None = None  # the tension or the rate that the lag has reached
        self._holding = False
        self._mean_N = 0.0
        self.beyond_limits_s = 0.0
        """For how long a rate was kept only by a tension that the deployer cannot give."""

    def begin_phase(self, passive: bool) -> None:
        """Under a `passive` law it is a brake, whatever else it could do."""
        self._winds_in = self._keys.winds_in and not passive
        self._holding = self._holding and not self._winds_in

    def change_mode(self) -> None:
        """Start the lag afresh, since the commands change between tensions and rates."""
        self._lagged = None

    def give_tension(
        self, asked_N: float, dt_s: float, reel_m_s: float, body_m_s: float, present_N: float
    ) -> ReelCommand:
        """`reel_m_s`, `body_m_s` and `present_N` are the true rates of the reel and the end body, and the tension."""
        keys = self._keys
        self._mean_N = present_N
        lagged_N = self._lag(min(asked_N, keys.max_tension_N or asked_N), dt_s)
        tension_N: float = max(lagged_N, keys.unbraked_tension_N(max(reel_m_s, 0.0)))
        if self._holding:
            self._holding = present_N < tension_N or not present_N
        elif not self._winds_in:
            self._holding = dt_s > 0.0 and max(reel_m_s, body_m_s) <= 0.0
        return RateCommand(0.0, tension_N) if self._holding else TensionCommand(tension_N)

    def keep_rate(self, asked_m_s: float, dt_s: float, present_N: float) -> ReelCommand:
        """The rate is kept whatever tension that takes. Time spent past the limits is only counted."""
        keys = self._keys
        self._holding = False
        self._mean_N = self._mean_N or present_N or keys.unbraked_tension_N(asked_m_s)
        rate_m_s = self._lag(asked_m_s if self._winds_in else max(0.0, asked_m_s), dt_s)
        self._mean_N += (present_N - self._mean_N) * dt_s / (MEAN_S + dt_s)
        stalled = rate_m_s > 0.0 and self._mean_N < (1 - TOLERANCE) * keys.unbraked_tension_N(rate_m_s)
        if stalled or self._mean_N > (1 + TOLERANCE) * (keys.max_tension_N or inf):
            self.beyond_limits_s += dt_s
        return RateCommand(rate_m_s)

    def _lag(self, asked: float, dt_s: float) -> float:
        if self._lagged is not None and self._keys.lag_s:
            asked += (self._lagged - asked) * exp(-dt_s / self._keys.lag_s)
        self._lagged = asked
        return asked
