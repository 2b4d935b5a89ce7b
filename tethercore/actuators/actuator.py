"""From a controller's command to the reel, the line's current and the robot's thrusters."""

from math import isclose, isfinite
from typing import Any, Final

from tethercore.actuators.blend import BLEND_ORBITS, Blend
from tethercore.actuators.deployer import Deployer
from tethercore.actuators.reel_command import AngleCommand, RateCommand, ReelCommand, ReelMode, TensionCommand
from tethercore.config.deployer import DeployerKeys
from tethercore.dynamics.plant import Plant
from tethercore.laws.base import Rate, ReelAngle, Setup, Tension

MATCHED_RATE: Final = 0.01  # the share by which the ejection may differ from the first commanded rate


class Actuator:
    """It checks each command, blends it with the one before, and passes it through any deployer."""

    def __init__(self, setup: Setup, plant: Plant, passive: bool = False) -> None:
        """`passive` says that the first phase's law stands for a plain brake, which cannot wind in."""
        self._setup = setup
        self._plant = plant
        self.deployer = Deployer(setup.mission.deployer) if setup.mission.deployer else None
        self._choose_deployer(passive)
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

    def update(self, asked: Any, dt_s: float, reel_m_s: float) -> ReelCommand:
        """Take a controller's `Command`, given the reel's true rate. Raises if the command cannot be obeyed.

        `asked` is untyped because its numbers are a user's, and may be NumPy's.
        """
        if type(asked) is not self._command_type:
            self._change_mode(asked)
        if asked.current_A or asked.thrusters_N is not None or self._plant.current_A or self._plant.robot:
            self._drive_current_and_thrusters(asked)
        if self._blend and self._blend.is_over(self._plant.body.time_s):
            self._blend = None
        command = self._reel_command(asked, dt_s, reel_m_s)
        if dt_s and isinstance(command, RateCommand):
            self._acceleration_m_s2 = (command.rate_m_s - self.command.rate_m_s) / dt_s
        if self.first_rate_m_s is None:
            self.first_rate_m_s = self._plant.body.rate_m_s if isinstance(command, TensionCommand) else command.rate_m_s
        self.command = command
        return command

    def rate_is_matched(self) -> bool:
        """Whether the end body is ejected as fast as the reel is first told to pay out."""
        if self.first_rate_m_s is None:
            return True
        return isclose(self._setup.mission.initial.rate_m_s, self.first_rate_m_s, rel_tol=MATCHED_RATE, abs_tol=1e-4)

    def _choose_deployer(self, passive: bool) -> None:
        if not self._setup.mission.deployer:
            self.deployer = Deployer(DeployerKeys()) if passive else None
        if self.deployer:
            self.deployer.begin_phase(passive)

    def _reel_command(self, asked: Any, dt_s: float, reel_m_s: float) -> ReelCommand:
        if isinstance(asked, Tension) and isfinite(tension_N := asked.tension_N):
            return self._tension_command(float(tension_N) if tension_N > 0.0 else 0.0, dt_s, reel_m_s)
        if isinstance(asked, Rate) and isfinite(asked.rate_m_s):
            return self._rate_command(float(asked.rate_m_s), dt_s)
        if isinstance(asked, ReelAngle) and isfinite(
            asked.angle_rad + asked.rate_rad_s + asked.kp_Nm_rad + asked.kd_Nm_s
        ):
            length_m, radius_m = self._setup.spool.unwound(float(asked.angle_rad))
            rate_m_s = radius_m * float(asked.rate_rad_s)
            return AngleCommand(length_m, rate_m_s, float(asked.kp_Nm_rad), float(asked.kd_Nm_s))
        raise ValueError(f"it returned {asked!r}")

    def _tension_command(self, tension_N: float, dt_s: float, reel_m_s: float) -> ReelCommand:
        plant = self._plant
        if self._blend:
            tension_N = self._blend.tension_N(plant.body.time_s, tension_N)
        if self.deployer:
            return self.deployer.give_tension(tension_N, dt_s, reel_m_s, plant.body.reach_m_s, plant.tension_N)
        return TensionCommand(tension_N)

    def _rate_command(self, rate_m_s: float, dt_s: float) -> ReelCommand:
        plant = self._plant
        if self._blend:
            rate_m_s = self._blend.rate_m_s(plant.body.time_s, rate_m_s)
        if self.deployer:
            return self.deployer.keep_rate(rate_m_s, dt_s, plant.tension_N)
        return RateCommand(rate_m_s)

    def _change_mode(self, asked: object) -> None:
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
            blend_s = BLEND_ORBITS * self._setup.orbit.period_s
        if not (blend_s and self.modes):
            self._blend = None
        elif isinstance(self.command, TensionCommand):
            tension_N = self.command.tension_N
            acceleration_m_s2 = plant.free_acceleration_m_s2() - tension_N / plant.pulled_kg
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
