"""What a flight's deployer can do with a command."""

from math import exp, inf
from typing import Final

from tethercore.actuators.friction import LineFriction
from tethercore.actuators.reel_command import RateCommand, ReelCommand, TensionCommand
from tethercore.actuators.stick_slip import StickSlip
from tethercore.config.deployer import DeployerKeys
from tethercore.dynamics.plant import Plant

MEAN_S: Final = 20.0  # a rate is judged by the tension's mean over this time, since waves on the line come and go
TOLERANCE: Final = 0.05  # the share by which that mean may pass the deployer's limits


class Deployer:
    """It answers with a lag, and within its limits on tension. One that cannot wind in sticks and slips."""

    def __init__(self, keys: DeployerKeys, friction: LineFriction, plant: Plant) -> None:
        self._keys = keys
        self._friction = friction
        self._plant = plant
        self.winds_in: bool = keys.winds_in
        self._lagged: float | None = None  # the tension or the rate that the lag has reached
        self._last_asked = 0.0
        self._follows_ramps = False
        self._grip = StickSlip(plant)
        self._mean_N = 0.0
        self.max_damping_N_s_m = 0.0
        self.beyond_limits_s = 0.0
        """For how long a rate was kept only by a tension that the deployer cannot give."""

    def begin_phase(self, passive: bool) -> None:
        """Under a `passive` law it is a brake, whatever else it could do."""
        self.winds_in = self._keys.winds_in and not passive
        if self.winds_in:
            self._grip.reset()

    def expect_long_steps(self) -> None:
        """Take the command to change evenly from one step to the next, and not at once."""
        self._follows_ramps = True

    def change_mode(self) -> None:
        """Start the lag afresh, since the commands change between tensions and rates."""
        self._lagged = None

    def give_tension(self, asked_N: float, dt_s: float, released_m: float, reel_m_s: float) -> ReelCommand:
        keys = self._keys
        self._mean_N = self._plant.tension_N
        lagged_N = self._lag(min(asked_N, keys.max_tension_N or asked_N), dt_s)
        tension_N: float = max(lagged_N, self._friction.tension_N(released_m, max(reel_m_s, 0.0)))
        if tension_N > lagged_N and reel_m_s > 0.0:
            self.max_damping_N_s_m = max(self.max_damping_N_s_m, 2.0 * keys.drag_N_s2_m2 * reel_m_s)
        if self.winds_in:
            return TensionCommand(tension_N)
        return self._grip.command(tension_N, tension_N, dt_s, released_m, reel_m_s)

    def keep_rate(self, asked_m_s: float, dt_s: float, released_m: float) -> ReelCommand:
        """The rate is kept whatever tension that takes. Time spent past the limits is only counted."""
        keys = self._keys
        present_N = self._plant.tension_N
        self._grip.reset()
        self._mean_N = self._mean_N or present_N or self._friction.tension_N(released_m, asked_m_s)
        rate_m_s = self._lag(asked_m_s if self.winds_in else max(0.0, asked_m_s), dt_s)
        self._mean_N += (present_N - self._mean_N) * dt_s / (MEAN_S + dt_s)
        stalled = rate_m_s > 0.0 and self._mean_N < (1 - TOLERANCE) * self._friction.tension_N(released_m, rate_m_s)
        if stalled or self._mean_N > (1 + TOLERANCE) * (keys.max_tension_N or inf):
            self.beyond_limits_s += dt_s
        return RateCommand(rate_m_s)

    def longest_step_s(self) -> float:
        """The longest step over which a simulation may hold its tension."""
        return self._grip.longest_step_s()

    def _lag(self, asked: float, dt_s: float) -> float:
        lagged = asked
        lag_s: float = self._keys.lag_s
        if self._lagged is not None and lag_s:
            left = exp(-dt_s / lag_s)
            lagged += (self._lagged - asked) * left
            if self._follows_ramps and dt_s:
                lagged += (asked - self._last_asked) * (left - (1.0 - left) * lag_s / dt_s)
        self._last_asked = asked
        self._lagged = lagged
        return lagged
