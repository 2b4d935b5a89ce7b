"""From a controller's command to the reel, the line's current and the robot's thrusters."""

from math import ceil, inf, isclose, isfinite
from typing import Any, Final

from tethercore.actuators.blend import BLEND_ORBITS, Blend
from tethercore.actuators.brake import FrictionBrake
from tethercore.actuators.deployer import Deployer
from tethercore.actuators.friction import LineFriction
from tethercore.actuators.line_end import LineEnd
from tethercore.actuators.measured_range import MeasuredRange
from tethercore.actuators.reel_command import AngleCommand, RateCommand, ReelCommand, ReelMode, TensionCommand
from tethercore.config.deployer import DeployerKeys
from tethercore.dynamics.plant import Plant
from tethercore.laws.base import Brake, Rate, ReelAngle, Seen, Setup, Tension
from tethercore.laws.failure import UnfitLaw

MATCHED_RATE: Final = 0.01  # the share by which the ejection may differ from the first commanded rate
MAX_PIECES: Final = 1000  # into which a brake cuts a step


class Actuator:
    """It checks each command, blends it with the one before, and passes it through any deployer."""

    def __init__(self, keys: DeployerKeys | None, setup: Setup, plant: Plant, passive: bool, seed: int) -> None:
        """`keys` is the true deployer, and `setup` has the believed one.

        `passive` says that the first phase's law stands for a plain brake, which cannot wind in.
        """
        self._setup = setup
        self._plant = plant
        self.deployer: Deployer | None = None
        self.brake: FrictionBrake | None = None
        if keys and keys.brake:
            self.brake = FrictionBrake(keys, keys.brake, LineFriction(keys, seed), plant)
        elif keys:
            self.deployer = Deployer(keys, LineFriction(keys, seed), plant)
        self.line_end = LineEnd(keys.line_m, plant) if keys and keys.line_m else None
        self.measured = MeasuredRange(keys.measured) if keys and keys.measured else None
        self._choose_deployer(passive)
        self._asked: Any = None
        self._asked_turns = 0.0
        self.command: ReelCommand = TensionCommand(0.0)
        """What the reel must do now."""
        self.modes: set[ReelMode] = set()
        """Every mode that the controllers have asked for so far."""
        self.first_rate_m_s: float | None = None
        """The rate of the first command. If that was a tension, it is the end body's own rate."""
        self._command_type: type | None = None
        self._blend: Blend | None = None
        self._phase_start_s = 0.0
        self._acceleration_m_s2 = 0.0  # of the commanded rate

    def begin_phase(self, blend_s: float | None, passive: bool) -> None:
        """Fade to the next phase's commands over this time. None stands for the default."""
        self._choose_deployer(passive)
        self._phase_start_s = self._plant.body.time_s
        self._begin_blend(blend_s)

    def check(self, asked: Any) -> None:
        """Raise UnfitLaw if this flight's deployer cannot take such a command."""
        if isinstance(asked, Brake) and not self.brake:
            raise UnfitLaw("returns a Brake, but the scenario has no [deployer.brake]")
        if self.brake and (isinstance(asked, ReelAngle) or (isinstance(asked, Rate) and asked.rate_m_s != 0)):
            raise UnfitLaw(
                f"returns a {type(asked).__name__}, which a [deployer.brake] cannot keep. It takes a Brake, a Tension, "
                "or a Rate of zero"
            )

    def take(self, asked: Any, seen: Seen) -> None:
        """Take a controller's `Command`, which stands until the next. `seen` is the reading that it answers.

        `asked` is untyped because its numbers are a user's, and may be NumPy's.
        """
        self._asked = asked
        if self.brake:
            self.check(asked)
            self._asked_turns = self._turns_for(asked, seen, self.brake)

    def update(self, dt_s: float, released_m: float, reel_m_s: float) -> ReelCommand:
        """Obey the last command, given the reel's true length and rate. Raises if it cannot be obeyed."""
        asked = self._asked
        if type(asked) is not self._command_type:
            self._change_mode(asked)
        if asked.current_A or asked.thrusters_N is not None or self._plant.current_A or self._plant.robot:
            self._drive_current_and_thrusters(asked)
        if self._blend and self._blend.is_over(self._plant.body.time_s):
            self._blend = None
        command = self._reel_command(asked, dt_s, released_m, reel_m_s)
        if self.line_end:
            winch = self.deployer is not None and self.deployer.winds_in
            command = self.line_end.limit(command, dt_s, released_m, reel_m_s, winch)
        if self.measured and isinstance(command, TensionCommand):
            turns = self.brake.stepper.turns if self.brake else 0.0
            self.measured.add(dt_s, released_m, reel_m_s, turns, command.tension_N)
        if dt_s and isinstance(command, RateCommand):
            self._acceleration_m_s2 = (command.rate_m_s - self.command.rate_m_s) / dt_s
        if self.first_rate_m_s is None:
            self.first_rate_m_s = self._plant.body.rate_m_s if isinstance(command, TensionCommand) else command.rate_m_s
        self.command = command
        return command

    def piece_s(self, left_s: float, step_s: float) -> float:
        """How much a simulation may fly of what is left of a step, before the command must be worked out again."""
        longest_s = self.brake.longest_step_s() if self.brake else inf
        if self.deployer:
            longest_s = self.deployer.longest_step_s()
        if longest_s < left_s:
            left_s /= ceil(left_s / max(longest_s, step_s / MAX_PIECES))
        return self.line_end.piece_s(left_s, step_s) if self.line_end else left_s

    @property
    def asked_tension_N(self) -> float:
        """What the controller last asked for, even below zero. It is zero if that was no tension."""
        return float(self._asked.tension_N) if isinstance(self._asked, Tension) else 0.0

    @property
    def max_damping_N_s_m(self) -> float:
        """The most that the deployer's own tension has grown for each m/s."""
        if self.brake:
            return self.brake.max_damping_N_s_m
        return self.deployer.max_damping_N_s_m if self.deployer else 0.0

    def rate_is_matched(self) -> bool:
        """Whether the end body is ejected as fast as the reel is first told to pay out."""
        if self.first_rate_m_s is None or self.brake:
            return True
        return isclose(self._setup.mission.initial.rate_m_s, self.first_rate_m_s, rel_tol=MATCHED_RATE, abs_tol=1e-4)

    def _choose_deployer(self, passive: bool) -> None:
        if not self._setup.mission.deployer:
            self.deployer = Deployer(DeployerKeys(), LineFriction(DeployerKeys(), 0), self._plant) if passive else None
        if self.deployer:
            self.deployer.begin_phase(passive)

    def _turns_for(self, asked: Any, seen: Seen, brake: FrictionBrake) -> float:
        """A tension becomes turns by what the controller believes and sees. A rate of zero closes the brake."""
        believed = self._setup.mission.deployer
        if isinstance(asked, Rate):
            return brake.stepper.max_turns
        if isinstance(asked, Brake) and isfinite(asked.turns):
            return max(0.0, min(brake.stepper.max_turns, float(asked.turns)))
        if isinstance(asked, Tension) and isfinite(asked.tension_N) and believed:
            return min(
                brake.stepper.max_turns, believed.turns_for(float(asked.tension_N), seen.rate_m_s, seen.length_m)
            )
        raise ValueError(f"it returned {asked!r}")

    def _reel_command(self, asked: Any, dt_s: float, released_m: float, reel_m_s: float) -> ReelCommand:
        if brake := self.brake:
            turns = self._asked_turns
            brake.stepper.advance(dt_s)
            brake.stepper.aim(self._blend.turns(self._plant.body.time_s, turns) if self._blend else turns)
            return brake.update(dt_s, released_m, reel_m_s)
        if isinstance(asked, Tension) and isfinite(tension_N := asked.tension_N):
            return self._tension_command(float(tension_N) if tension_N > 0.0 else 0.0, dt_s, released_m, reel_m_s)
        if isinstance(asked, Rate) and isfinite(asked.rate_m_s):
            return self._rate_command(float(asked.rate_m_s), dt_s, released_m)
        if isinstance(asked, ReelAngle) and isfinite(
            asked.angle_rad + asked.rate_rad_s + asked.kp_Nm_rad + asked.kd_Nm_s
        ):
            length_m, radius_m = self._setup.spool.unwound(float(asked.angle_rad))
            rate_m_s = radius_m * float(asked.rate_rad_s)
            return AngleCommand(length_m, rate_m_s, float(asked.kp_Nm_rad), float(asked.kd_Nm_s))
        raise ValueError(f"it returned {asked!r}")

    def _tension_command(self, tension_N: float, dt_s: float, released_m: float, reel_m_s: float) -> ReelCommand:
        plant = self._plant
        if self._blend:
            tension_N = self._blend.tension_N(plant.body.time_s, tension_N)
        if self.deployer:
            return self.deployer.give_tension(tension_N, dt_s, released_m, reel_m_s)
        return TensionCommand(tension_N)

    def _rate_command(self, rate_m_s: float, dt_s: float, released_m: float) -> ReelCommand:
        plant = self._plant
        if self._blend:
            rate_m_s = self._blend.rate_m_s(plant.body.time_s, rate_m_s)
        if self.deployer:
            return self.deployer.keep_rate(rate_m_s, dt_s, released_m)
        return RateCommand(rate_m_s)

    def _change_mode(self, asked: object) -> None:
        self.check(asked)
        if self.brake:  # which gives a tension, whatever kind of command set it
            self._command_type = type(asked)
            self.modes.add("tension")
            return
        if self._command_type and ReelAngle in (self._command_type, type(asked)):
            raise TypeError(f"it changed from {self._command_type.__name__} to {type(asked).__name__}")
        if self.deployer and isinstance(asked, ReelAngle):
            raise TypeError("a ReelAngle cannot be given to a [deployer], which takes a tension or a rate")
        if self._plant.body.time_s > self._phase_start_s:  # at a phase's start, its own blend has just begun
            self._begin_blend(None)
        self._command_type = type(asked)
        self.modes.add("tension" if isinstance(asked, Tension) else "rate" if isinstance(asked, Rate) else "angle")
        if self.deployer:
            self.deployer.change_mode()

    def _begin_blend(self, blend_s: float | None) -> None:
        plant = self._plant
        body = plant.body
        if blend_s is None:
            blend_s = 0.0 if self.brake else BLEND_ORBITS * self._setup.orbit.period_s
        if not (blend_s and self.modes):
            self._blend = None
        elif self.brake:
            self._blend = Blend(body.time_s, blend_s, turns=self.brake.stepper.turns)
        elif isinstance(self.command, TensionCommand):
            tension_N = self.command.tension_N
            acceleration_m_s2 = plant.acceleration_m_s2(tension_N)
            self._blend = Blend(body.time_s, blend_s, tension_N, body.reach_m_s, acceleration_m_s2)
        else:
            self._blend = Blend(body.time_s, blend_s, plant.tension_N, self.command.rate_m_s, self._acceleration_m_s2)

    def _drive_current_and_thrusters(self, asked: Any) -> None:
        thrusters_N = [] if asked.thrusters_N is None else list(asked.thrusters_N)
        if not isfinite(asked.current_A + sum(thrusters_N)):
            raise ValueError(f"it returned {asked!r}")
        self._plant.apply_current(float(asked.current_A))
        if robot := self._plant.robot:
            robot.fire(thrusters_N or (0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
        elif thrusters_N:
            raise ValueError("it fired thrusters, but the scenario has no [robot] table")
