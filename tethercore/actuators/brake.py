"""A friction brake: a stepper wraps the line round a post, which multiplies its tension."""

from math import exp, inf, tau
from typing import Final

from tethercore.actuators.friction import LineFriction
from tethercore.actuators.reel_command import ReelCommand
from tethercore.actuators.stick_slip import StickSlip
from tethercore.config.deployer import BrakeKeys, DeployerKeys
from tethercore.dynamics.plant import Plant

COLUMNS: Final = ("brake_turns", "brake_cmd_turns")
MAX_TENSION_STEP: Final = 0.02  # the share by which the stepper may change the tension in one step of a simulation


class Stepper:
    """It moves toward its goal at its own speed, and the wrap follows it with the deployer's lag."""

    def __init__(self, keys: BrakeKeys, lag_s: float) -> None:
        self.max_turns: float = keys.max_turns
        self._turns_s: float = keys.turns_s or inf
        self._lag_s = lag_s
        self._position_turns: float = keys.turns
        self.goal_turns: float = keys.turns
        self.turns: float = keys.turns

    def advance(self, dt_s: float) -> None:
        if dt_s:
            reach_turns = self._turns_s * dt_s
            self._position_turns += max(-reach_turns, min(reach_turns, self.goal_turns - self._position_turns))
            left = exp(-dt_s / self._lag_s) if self._lag_s else 0.0
            self.turns = self._position_turns + (self.turns - self._position_turns) * left

    def time_to_move_s(self, turns: float) -> float:
        """The least time in which the wrap could change by this much, on the way to its present goal."""
        if abs(self.goal_turns - self.turns) + abs(self._position_turns - self.turns) <= turns:
            return inf
        apart_turns = max(abs(self.goal_turns - self.turns), abs(self._position_turns - self.turns))
        return max(turns / self._turns_s, self._lag_s * turns / apart_turns)

    def aim(self, turns: float) -> None:
        self.goal_turns = max(0.0, min(self.max_turns, turns))
        if self._turns_s == inf and not self._lag_s:
            self._position_turns = self.goal_turns
            self.turns = self.goal_turns


class FrictionBrake:
    """The line slides at `exp(2 pi friction turns)` times the deployer's own friction."""

    def __init__(self, keys: DeployerKeys, brake: BrakeKeys, friction: LineFriction, plant: Plant) -> None:
        self.stepper = Stepper(brake, keys.lag_s)
        self._per_turn: float = tau * brake.friction
        self._max_N: float = keys.max_tension_N or inf
        self._friction = friction
        self.grip = StickSlip(plant)
        self.max_damping_N_s_m = 0.0
        """The most that its tension has grown for each m/s."""

    def update(self, dt_s: float, released_m: float, reel_m_s: float) -> ReelCommand:
        turns = self.stepper.turns
        gain = 1.0 if self._friction.table else exp(self._per_turn * turns)
        at_rest_N = min(self._max_N, gain * self._friction.tension_N(released_m, 0.0, turns))
        sliding_N = min(self._max_N, gain * self._friction.tension_N(released_m, max(reel_m_s, 0.0), turns))
        if reel_m_s > 0.0:
            self.max_damping_N_s_m = max(self.max_damping_N_s_m, 2.0 * (sliding_N - at_rest_N) / reel_m_s)
        return self.grip.command(sliding_N, at_rest_N, dt_s, released_m, reel_m_s)

    def longest_step_s(self) -> float:
        """The longest step over which a simulation may hold its tension."""
        return min(self.grip.longest_step_s(), self.stepper.time_to_move_s(MAX_TENSION_STEP / self._per_turn))
