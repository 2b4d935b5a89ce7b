"""One flight: a plant, with the sensors, controllers and actuator that close the loop around it."""

from collections.abc import Sequence
from typing import Any, Final

from msgspec.structs import replace

from tethercore.actuators.actuator import Actuator
from tethercore.actuators.reel_command import ReelCommand
from tethercore.config.mission import Mission
from tethercore.config.spool import SpoolKeys
from tethercore.control.sensors import Sensors
from tethercore.control.sequencer import Phase, PhaseSequencer, law_phase
from tethercore.dynamics import chain, cutting, robot
from tethercore.dynamics.orbit import Orbit
from tethercore.dynamics.plant import Plant
from tethercore.dynamics.spool import Spool
from tethercore.laws.base import Law, Setup
from tethercore.laws.failure import LawError, describe_failure
from tethercore.sim.flight_warnings import line_warnings, orbit_warnings, phase_warnings, reel_warnings
from tethercore.sim.law_reports import law_figures, law_warnings
from tethercore.sim.metrics import Metrics

COLUMNS: Final = (
    "time_s",
    "length_m",
    "rate_m_s",
    "pitch_rad",
    "roll_rad",
    "pitch_rate_rad_s",
    "roll_rate_rad_s",
    "tension_N",
    "tension_cmd_N",
    "rate_cmd_m_s",
    "energy_J",
    "work_J",
)


def _believed_setup(mission: Mission, orbit: Orbit, longest_m: float) -> Setup:
    """What the controllers are told of the mission. It hides the end body's true mass, if another is believed."""
    bodies = mission.bodies
    believed = replace(bodies, end_kg=bodies.believed_end_kg or bodies.end_kg, believed_end_kg=None)
    spool = Spool(mission.spool or SpoolKeys(0.04, 0.06, 0.0005, max(300.0, 1.2 * longest_m)))
    return Setup(replace(mission, bodies=believed), orbit, believed.reduced_kg, spool)


class Flight:
    """A flight has no reel of its own. Whoever flies it is the reel, and repeats these steps:

    1. `plant.apply_tension` with the tension that the line has.
    2. `update` with the reel's length and rate, which gives the reel its next command.
    3. `advance`.

    Afterwards it must `close` the flight.
    """

    def __init__(self, mission: Mission, control: Law | Phase | Sequence[Phase]) -> None:
        """`control` is one law or phase for the whole flight, or a sequence, which gives the log a `phase` column."""
        if isinstance(control, Law):
            control = law_phase(control)
        phases = [control] if isinstance(control, Phase) else control
        orbit = Orbit(mission.orbit)
        self.target_m = max(phase.law.target_m for phase in phases)
        """The longest of the phases' targets. Errors in length are given as a share of it."""
        self.longest_m = max(self.target_m, mission.initial.length_m)
        self._mission = mission
        self._logs_phase = not isinstance(control, Phase)
        self.setup = _believed_setup(mission, orbit, self.longest_m)
        vertical_rad = self.setup.vertical_rad
        self.plant = Plant(mission, orbit, self.longest_m)
        self.sensors = Sensors(self.plant, phases[0].controller.zero_pitch_rad(vertical_rad))
        self.sequencer = PhaseSequencer(self.setup, phases)
        self.actuator = Actuator(self.setup, self.plant, phases[0].controller.passive)
        self._asked: Any = None
        self._unasked_s = 0.0
        self.questions = 0
        """How many times a controller has been asked."""
        try:
            self.sequencer.start()
            last = phases[-1]
            target_pitch_rad = last.controller.zero_pitch_rad(vertical_rad) + float(last.law.target_pitch_rad())
        except BaseException:
            self.sequencer.close()
            raise
        self.metrics = Metrics(self.plant, vertical_rad, last.law.target_m, target_pitch_rad)

    def update(self, dt_s: float, released_m: float, rate_m_s: float, asking: bool = True) -> ReelCommand:
        """Sensors, controller, actuator. `dt_s` is the time since the last call. Raises LawError.

        Without `asking`, the controller's last answer stands, unless a new phase begins.
        """
        sequencer = self.sequencer
        try:
            if sequencer.advance(self.plant.body, released_m):
                self.sensors.begin_phase(sequencer.controller.zero_pitch_rad(self.setup.vertical_rad))
                self.actuator.begin_phase(sequencer.phases[sequencer.number].keys.blend_s, sequencer.controller.passive)
                self._asked = None
                dt_s = 0.0
            self._unasked_s = 0.0 if self._asked is None else self._unasked_s + dt_s
            if asking or self._asked is None:
                self._asked = sequencer.controller.update(self.sensors.read(self._unasked_s, released_m, rate_m_s))
                self._unasked_s = 0.0
                self.questions += 1
                sequencer.read_columns()
            command = self.actuator.update(self._asked, dt_s, rate_m_s)
        except (Exception, SystemExit) as error:
            cause = describe_failure(error, type(sequencer.controller.law).command)
            raise LawError(f"{self.law_name} failed at {self.plant.body.time_s:.6g} s: {cause}") from error
        return command

    def advance(self, dt_s: float) -> None:
        """Fly on, holding the tension and the last command."""
        self.plant.advance(dt_s)
        self.metrics.update(dt_s)

    def close(self) -> None:
        """Close the controllers. The summary and the warnings can still be read."""
        self.sequencer.close()

    @property
    def law_name(self) -> str:
        return type(self.sequencer.controller.law).__name__

    @property
    def step_s(self) -> float:
        """The control period that the laws ask for in a simulation."""
        return min(float(phase.law.step_s(self.setup)) for phase in self.sequencer.phases)

    @property
    def stated_step_s(self) -> float | None:
        """The control period of a simulation, if the scenario or a user's own law has chosen it."""
        own = [type(phase.law).step_s.__module__.partition(".")[0] != "tethercore" for phase in self.sequencer.phases]
        return self._mission.step_s or (self.step_s if any(own) else None)

    @property
    def max_step_s(self) -> float:
        """The longest control period at which every law still works."""
        return min(float(phase.law.max_step_s(self.setup)) for phase in self.sequencer.phases)

    @property
    def finished(self) -> bool:
        return self.sequencer.ended or self.plant.body.time_s >= self._mission.duration_s * (1 - 1e-9)

    @property
    def columns(self) -> tuple[str, ...]:
        names: tuple[str, ...] = COLUMNS
        if self.plant.robot:
            names += robot.COLUMNS
        if self.plant.heavy_line:
            names += chain.COLUMNS
        if self._logs_phase:
            names += ("phase",)
        return names + self.sequencer.column_names

    def values(self, *more: float) -> tuple[float, ...]:
        """The present value of each of `columns`, followed by any of the caller's own."""
        plant = self.plant
        body = plant.body
        command = self.actuator.command
        values: tuple[float, ...] = (
            body.time_s,
            body.length_m,
            body.rate_m_s,
            body.pitch_rad,
            body.roll_rad,
            body.pitch_rate_rad_s,
            body.roll_rate_rad_s,
            plant.tension_N,
            command.tension_N,
            command.rate_m_s,
            plant.mass_kg * body.energy_J_kg(),
            plant.mass_kg * body.work_J_kg,
        )
        if plant.robot:
            values += plant.robot.attitude_rad + plant.robot.thrusters_N
        if plant.heavy_line:
            values += plant.heavy_line.shape
        if self._logs_phase:
            values += (self.sequencer.number,)
        return values + self.sequencer.column_values + more

    def summary(self) -> dict[str, float | None]:
        """The figures of the flight so far, and its laws' own. It has the same keys before the flight as after.

        A law's figure never replaces one that the flight measures, but goes under `law_` and its name. The exception is
        the safety figures, whose names users' laws had first.
        """
        measured = self.metrics.summary() | self.sequencer.start_times() | self._cut_summary()
        found = measured | self.metrics.safety.summary()
        for key, value in law_figures(self.sequencer, strict=not self.plant.body.time_s).items():
            found[f"law_{key}" if key in measured else key] = value
        return found

    def warnings(self) -> dict[str, str]:
        """What the user should know about the flight so far, by the name of its warning."""
        return (
            law_warnings(self.sequencer)
            | reel_warnings(self.actuator, self._mission)
            | phase_warnings(self.sequencer, self.finished)
            | orbit_warnings(self.plant, self.metrics.safety)
            | line_warnings(self.plant, self.metrics, self.finished)
        )

    def _cut_summary(self) -> dict[str, float | None]:
        cut = self.sequencer.phases[-1].keys.cut_at
        if not cut:
            return {}
        if not self.sequencer.is_complete(self.finished):
            return dict.fromkeys(("cut_s", *cutting.KEYS))
        body = self.plant.body
        return {"cut_s": body.time_s} | cutting.orbits(body, self.setup.orbit, self._mission.bodies, cut)
