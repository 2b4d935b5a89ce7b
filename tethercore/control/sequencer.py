"""From the laws to the reel: whose turn it is, what it commands, and what the deployer makes of that."""

from collections.abc import Sequence
from math import degrees, inf, isfinite, remainder, tau
from typing import Any

from msgspec.structs import replace

from tethercore.actuators.deployer import Deployer
from tethercore.config.initial import Initial
from tethercore.control.phases import BLEND_ORBITS, Blend, Phase
from tethercore.dynamics.dumbbell import Body
from tethercore.dynamics.orbit import Orbit
from tethercore.dynamics.robot import Robot
from tethercore.laws.base import Command, Law, Rate, ReelAngle, Seen, Setup, Tension
from tethercore.laws.failure import LawError, describe_failure


def pitch_zero_rad(law: Law, vertical_rad: float) -> float:
    """What the pitch that this law sees counts from."""
    return vertical_rad if type(law).target_pitch_rad is Law.target_pitch_rad else 0.0


def _columns_of(law: Any) -> Any:
    """Untyped, as is all that comes from a law in a sequence: compiled code would take nothing but a tuple."""
    return law.columns


class Pilot:
    """A later phase's law is started twice: with the flight, to check it, and as its phase begins. To that law the
    flight then starts there, at time zero."""

    def __init__(self, setup: Setup, phases: Sequence[Phase], body: Body, robot: Robot | None) -> None:
        self.setup = setup
        self.phases = phases
        self.body = body
        self.robot = robot
        for phase in phases:
            phase.law.start(setup)
        self.phase = 0
        self.law = phases[0].law
        self._keys = phases[0].keys
        self.began_s: list[float] = [0.0]
        self._began_m = setup.mission.initial.length_m
        self._epoch_s = 0.0
        self._ends = self._keys.ends
        self._zero_rad = pitch_zero_rad(self.law, setup.vertical_rad)
        self.ended = False
        """Whether the last phase has come to an end of its own."""
        self.deployer = Deployer(setup.mission.deployer) if setup.mission.deployer else None
        self._blend: Blend | None = None
        self._asked: type[Command] | None = None
        self.kind: type[Command] | None = None
        """What the reel must do. A brake that holds is at a rate of zero."""
        self.kinds: set[type[Command]] = set()
        self.tension_N = 0.0
        self.tension_cmd_N = 0.0
        self.rate_cmd_m_s = 0.0
        self.length_cmd_m = 0.0
        self.current_A = 0.0
        self.slip_N = inf
        self.pulled_kg = setup.mass_kg
        self.outward_m_s2 = 0.0
        """What disturbances and thrust added along the line in the last step."""
        self.angle_gain_Nm_rad: float | None = None
        self.first_rate_m_s: float | None = None
        self._gain_m_s2 = 0.0
        self._columns = {name: 0.0 for phase in phases for name in _columns_of(phase.law)}
        self.law_columns = tuple(self._columns) if len(phases) > 1 else tuple(_columns_of(self.law))
        for phase in reversed(phases):
            self._read_columns(phase.law)

    def steer(self, dt_s: float, length_m: float, rate_m_s: float) -> Command:
        """Ask the law, which sees this length and rate, and note its command."""
        body = self.body
        try:
            if self._ends and self._keys.is_over(body.time_s, length_m, self._epoch_s, self._began_m):
                self._next_phase(length_m)
                dt_s = dt_s if self.ended else 0.0
            seen = Seen(
                body.time_s - self._epoch_s,
                dt_s,
                length_m,
                rate_m_s,
                body.pitch_rad - self._zero_rad,
                body.pitch_rate_rad_s,
                body.roll_rad,
                body.roll_rate_rad_s,
                self.tension_N,
            )
            if self.robot:
                seen.attitude_rad = self.robot.attitude_rad
                seen.turning_rad_s = self.robot.turning_rad_s
            command = self.law.command(seen)
            last_m_s = self.rate_cmd_m_s
            self._take(command)
            if self._blend or self.deployer:
                self._shape(dt_s, rate_m_s)
            if self.kind is Rate and dt_s:
                self._gain_m_s2 = (self.rate_cmd_m_s - last_m_s) / dt_s
            if self.first_rate_m_s is None:
                self.first_rate_m_s = body.rate_m_s if self.kind is Tension else self.rate_cmd_m_s
            if self.law_columns:
                self._read_columns(self.law)
        except (Exception, SystemExit) as error:
            cause = describe_failure(error, type(self.law).command)
            raise LawError(f"{type(self.law).__name__} failed at {body.time_s:.6g} s: {cause}") from error
        return command

    def free_acceleration_m_s2(self) -> float:
        """The second derivative that length would have with no tension."""
        return self.body.free_acceleration_m_s2() + self.outward_m_s2

    def _next_phase(self, length_m: float) -> None:
        if self.phase + 1 == len(self.phases):
            self.ended = True
            self._ends = False
            return
        self.phase += 1
        body = self.body
        setup = self.setup
        phase = self.phases[self.phase]
        self.law = phase.law
        self._keys = phase.keys
        self._ends = phase.keys.ends
        self._began_m = length_m
        self._epoch_s = body.time_s
        self.began_s.append(body.time_s)
        self._zero_rad = pitch_zero_rad(self.law, setup.vertical_rad)
        angles = remainder(body.pitch_rad, tau), body.roll_rad, body.pitch_rate_rad_s, body.roll_rate_rad_s
        initial = Initial(length_m, body.reach_m_s, *map(degrees, angles))
        mission = replace(setup.mission, initial=initial, duration_s=setup.mission.duration_s - body.time_s)
        self.law.start(
            Setup(mission, Orbit(mission.orbit, body.time_s), setup.mass_kg, setup.spool, setup.vertical_rad)
        )
        self._change(self._keys.blend_s)

    def _change(self, blend_s: float | None) -> None:
        """Take up from where the reel is."""
        blend_s = BLEND_ORBITS * self.setup.orbit.period_s if blend_s is None else blend_s
        tension_N = self.tension_N
        rate_m_s = self.rate_cmd_m_s
        gain_m_s2 = self._gain_m_s2
        if self.kind is Tension:
            tension_N = self.tension_cmd_N
            rate_m_s = self.body.reach_m_s
            gain_m_s2 = self.free_acceleration_m_s2() - tension_N / self.pulled_kg
        self._blend = (
            Blend(self.body.time_s, blend_s, tension_N, rate_m_s, gain_m_s2) if blend_s and self.kind else None
        )

    def _take(self, command: Any) -> None:
        if type(command) is not self._asked:
            self._take_kind(command)
        if command.current_A or command.thrusters_N is not None or self.current_A or self.robot:
            self._actuate(command)
        if isinstance(command, Tension) and isfinite(tension_N := command.tension_N):
            self.tension_cmd_N = float(tension_N) if tension_N > 0.0 else 0.0
        elif isinstance(command, Rate) and isfinite(command.rate_m_s):
            self.rate_cmd_m_s = float(command.rate_m_s)
        elif isinstance(command, ReelAngle) and isfinite(
            command.angle_rad + command.rate_rad_s + command.kp_Nm_rad + command.kd_Nm_s
        ):
            self.length_cmd_m, radius_m = self.setup.spool.unwound(float(command.angle_rad))
            self.angle_gain_Nm_rad = float(command.kp_Nm_rad)
            self.rate_cmd_m_s = radius_m * float(command.rate_rad_s)
        else:
            raise ValueError(f"it returned {command!r}")

    def _take_kind(self, command: object) -> None:
        if not isinstance(command, Tension | Rate | ReelAngle):
            raise TypeError(f"it returned {command!r}, not a Tension, Rate or ReelAngle")
        if self._asked and ReelAngle in (self._asked, type(command)):
            raise TypeError(f"it changed from {self._asked.__name__} to {type(command).__name__}")
        if self.deployer and isinstance(command, ReelAngle):
            raise TypeError("a ReelAngle cannot be given to a [deployer], which takes a tension or a rate")
        if self._asked and self.body.time_s > self._epoch_s:
            self._change(None)
        self.kind = type(command)
        self._asked = self.kind
        self.kinds.add(self.kind)
        self.tension_cmd_N = 0.0
        self.rate_cmd_m_s = 0.0
        if self.deployer:
            self.deployer.lagged = None

    def _shape(self, dt_s: float, rate_m_s: float) -> None:
        blend = self._blend
        deployer = self.deployer
        time_s = self.body.time_s
        if blend and time_s >= blend.start_s + blend.duration_s:
            self._blend = None
            blend = None
        if self._asked is Tension:
            if blend:
                self.tension_cmd_N = blend.tension(time_s, self.tension_cmd_N)
            if deployer:
                self.tension_cmd_N = deployer.tension_N(
                    self.tension_cmd_N, dt_s, rate_m_s, self.body.reach_m_s, self.tension_N
                )
                self.kind, self.slip_N = (Rate, self.tension_cmd_N) if deployer.holding else (Tension, inf)
        elif self._asked is Rate:
            if blend:
                self.rate_cmd_m_s = blend.rate(time_s, self.rate_cmd_m_s)
            if deployer:
                self.rate_cmd_m_s = deployer.rate_m_s(self.rate_cmd_m_s, dt_s, self.tension_N)
                self.slip_N = inf

    def _actuate(self, command: Any) -> None:
        thrusters_N = [] if command.thrusters_N is None else list(command.thrusters_N)
        if not isfinite(command.current_A + sum(thrusters_N)):
            raise ValueError(f"it returned {command!r}")
        self.current_A = float(command.current_A)
        if self.robot:
            self.robot.fire(thrusters_N or (0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
        elif thrusters_N:
            raise ValueError("it fired thrusters, but the scenario has no [robot] table")

    def _read_columns(self, law: Law) -> None:
        for name in _columns_of(law):
            self._columns[name] = float(getattr(law, name))
        self.law_values = tuple(self._columns.values())
        if not isfinite(sum(self.law_values)):
            raise ValueError(f"its columns {self.law_columns} hold {self.law_values}")
