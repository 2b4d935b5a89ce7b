"""One flight: a plant, with the sensors, controllers and actuator that close the loop around it."""

from collections.abc import Sequence
from typing import Final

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
MISSED_TARGET_HINT: Final = "Look at the law's gains, initial.rate_m_s and duration_s."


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
        self.actuator = Actuator(self.setup, self.plant)
        try:
            self.sequencer.start()
            last = phases[-1]
            target_pitch_rad = last.controller.zero_pitch_rad(vertical_rad) + float(last.law.target_pitch_rad())
        except BaseException:
            self.sequencer.close()
            raise
        self.metrics = Metrics(self.plant, vertical_rad, last.law.target_m, target_pitch_rad)

    def update(self, dt_s: float, released_m: float, rate_m_s: float) -> ReelCommand:
        """Sensors, controller, actuator. `dt_s` is the time since the last call. Raises LawError."""
        sequencer = self.sequencer
        try:
            if sequencer.advance(self.plant.body, released_m):
                self.sensors.begin_phase(sequencer.controller.zero_pitch_rad(self.setup.vertical_rad))
                self.actuator.begin_phase(sequencer.phases[sequencer.number].keys.blend_s)
                dt_s = 0.0
            seen = self.sensors.read(dt_s, released_m, rate_m_s)
            asked = sequencer.controller.update(seen)
            command = self.actuator.update(asked, dt_s, rate_m_s)
            sequencer.read_columns()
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
        """The figures of the flight so far. It has the same keys before the flight as after."""
        found = self.metrics.summary() | self.sequencer.start_times() | self._cut_summary()
        for phase in self.sequencer.phases:
            found |= {key: float(value) for key, value in phase.law.summary().items()}
        return found

    def _cut_summary(self) -> dict[str, float | None]:
        cut = self.sequencer.phases[-1].keys.cut_at
        if not cut:
            return {}
        if not self.sequencer.is_complete(self.finished):
            return dict.fromkeys(("cut_s", *cutting.KEYS))
        body = self.plant.body
        return {"cut_s": body.time_s} | cutting.orbits(body, self.setup.orbit, self._mission.bodies, cut)

    def warnings(self) -> dict[str, str]:
        """What the user should know about the flight so far, by the name of its warning."""
        sequencer = self.sequencer
        found = {}
        for phase in sequencer.phases[: sequencer.number + 1]:
            found.update(phase.law.warnings())
        if not self.actuator.rate_is_matched():
            found["rate-mismatch"] = self._rate_mismatch()
        if self.finished and not sequencer.is_complete(True):
            uncut = ", so the line was never cut" if sequencer.phases[-1].keys.cut else ""
            found["phase-unfinished"] = (
                f"The flight's time ran out in phase {sequencer.number}, counting from 0, before that came to its end"
                f"{uncut}. Look at its end and at duration_s."
            )
        if (deployer := self.actuator.deployer) and deployer.beyond_limits_s:
            found["deployer-limit"] = (
                f"For {deployer.beyond_limits_s:.3g} s the rate was kept by a tension outside the [deployer]'s limits. "
                "A real one would have stalled or slipped."
            )
        if self.finished and self.metrics.is_off_target:
            length_m = self.plant.body.length_m
            target_m = self.metrics.target_m
            found["target-missed"] = (
                f"The flight ended at {length_m:,.6g} m, {100 * length_m / target_m:.3g} % of its target of "
                f"{target_m:,.6g} m. {MISSED_TARGET_HINT}"
            )
        if self.metrics.slack_s:
            found["slack"] = f"The line was slack for {self.metrics.slack_s:.3g} s: it can pull but not push."
        return found

    def _rate_mismatch(self) -> str:
        ejection_m_s = self._mission.initial.rate_m_s
        first_m_s = self.actuator.first_rate_m_s or 0.0
        effect = "snaps taut and the body bounces" if ejection_m_s > first_m_s else "starts slack"
        return (
            f"The end body leaves at {ejection_m_s:.4g} m/s, but the law's first rate is {first_m_s:.4g} m/s, so "
            f"the line {effect}. To match them, set initial.rate_m_s = {first_m_s:.4g}."
        )
