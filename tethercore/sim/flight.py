"""One flight: a plant, with the sensors, controllers and actuator that close the loop around it."""

from collections.abc import Sequence
from math import sqrt
from typing import Final

from msgspec.structs import replace

from tethercore.actuators import brake
from tethercore.actuators.actuator import Actuator
from tethercore.actuators.reel_command import ReelCommand
from tethercore.config.mission import Mission
from tethercore.config.spool import SpoolKeys
from tethercore.control.flight_sensors import FlightSensors
from tethercore.control.sensors import Sensors
from tethercore.control.sequencer import Phase, PhaseSequencer, law_phase
from tethercore.dynamics import chain, cutting, robot
from tethercore.dynamics.orbit import Orbit
from tethercore.dynamics.plant import Plant
from tethercore.dynamics.spool import Spool
from tethercore.laws.base import Command, Law, Seen, Setup
from tethercore.laws.failure import ControllerFault, LawError, UnfitLaw, describe_failure
from tethercore.sim.flight_warnings import (
    end_warnings,
    line_warnings,
    orbit_warnings,
    phase_warnings,
    reel_warnings,
    sensor_warnings,
)
from tethercore.sim.law_reports import law_figures, law_warnings
from tethercore.sim.metrics import Metrics
from tethercore.sim.payout import Payout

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
TICKS_PER_PERIOD: Final = 4  # the fewest on a bench, where an answer takes effect up to a tick late
MAX_BOUNCE_RAD: Final = 10.0  # on the whole line, in one tick: more would take too many substeps for real time


def _believed_setup(mission: Mission, orbit: Orbit, longest_m: float) -> Setup:
    """What the controllers are told of the mission. It hides the truth, wherever something else is believed."""
    bodies = mission.bodies
    bodies = replace(bodies, end_kg=bodies.believed_end_kg or bodies.end_kg, believed_end_kg=None)
    deployer = mission.deployer.as_believed() if mission.deployer else None
    sensors = mission.sensors.as_designed() if mission.sensors else None
    spool = Spool(mission.spool or SpoolKeys(0.04, 0.06, 0.0005, max(300.0, 1.2 * longest_m)))
    return Setup(replace(mission, bodies=bodies, deployer=deployer, sensors=sensors), orbit, bodies.reduced_kg, spool)


class Flight:
    """A flight has no reel of its own. Whoever flies it is the reel, and repeats these steps:

    1. `plant.apply_tension` with the tension that the line has.
    2. `update` with the reel's length and rate, which gives the reel its next command.
    3. `advance`.

    Afterwards it must `close` the flight.
    """

    def __init__(self, mission: Mission, control: Law | Phase | Sequence[Phase], seed: int = 0) -> None:
        """`control` is one law or phase for the whole flight, or a sequence, which gives the log a `phase` column."""
        if isinstance(control, Law):
            control = law_phase(control)
        phases = [control] if isinstance(control, Phase) else control
        orbit = Orbit(mission.orbit)
        self.target_m = max(phase.law.target_m for phase in phases)
        """The longest of the phases' targets. Errors in length are given as a share of it."""
        self.longest_m = max(self.target_m, mission.initial.length_m)
        self.mission = mission
        """The truth, where `setup` has what is believed."""
        self.duration_s: float = mission.duration_s
        self._logs_phase = not isinstance(control, Phase)
        self.setup = _believed_setup(mission, orbit, self.longest_m)
        vertical_rad = self.setup.vertical_rad
        self.plant = Plant(mission, orbit, self.longest_m)
        zero_pitch_rad = phases[0].controller.zero_pitch_rad(vertical_rad)
        self.sensors = Sensors(self.plant, zero_pitch_rad)
        if mission.sensors:
            self.sensors = FlightSensors(self.plant, zero_pitch_rad, mission.sensors, seed)
        self.sequencer = PhaseSequencer(self.setup, phases)
        self.actuator = Actuator(mission.deployer, self.setup, self.plant, phases[0].controller.passive, seed)
        self._was_asked = False  # the present phase's controller
        self._awaited: Seen | None = None  # the reading that it has yet to answer
        self._is_due = False  # whether the next waits for that
        self._acting_phase = 0  # the last to have answered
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
        self._payout = Payout(mission.initial, self.sequencer.column_names)

    def update(self, dt_s: float, released_m: float, rate_m_s: float, asking: bool = True) -> ReelCommand:
        """Sensors, controller, actuator. `dt_s` is the time since the last call. Raises LawError.

        Without `asking`, the controller's last answer stands, unless a new phase begins. Sensors that have a period
        decide that for themselves.
        """
        sequencer = self.sequencer
        sensors = self.sensors
        time_s = self.plant.body.time_s
        self._payout.take(released_m, rate_m_s)
        try:
            self._is_due = sensors.observe(released_m, rate_m_s, asking) or self._is_due
            if sequencer.advance(time_s, sensors):
                sensors.begin_phase(sequencer.controller.zero_pitch_rad(self.setup.vertical_rad))
                self._was_asked = False
                self._awaited = None
                dt_s = 0.0
            self._unasked_s = self._unasked_s + dt_s if self._was_asked else 0.0
            if self._awaited is not None:
                self._take(sequencer.controller.poll(time_s), self._awaited)
            if (self._is_due or not self._was_asked) and self._awaited is None:
                seen = sensors.read(self._unasked_s)
                self._take(sequencer.controller.update(seen, time_s), seen)
                self._was_asked = True
                self._is_due = False
                self._unasked_s = 0.0
                self.questions += 1
            command = self.actuator.update(dt_s, released_m, rate_m_s)
        except ControllerFault as error:
            raise ControllerFault(error.fault, f"At {time_s:.6g} s, {error}") from error
        except UnfitLaw as error:
            raise UnfitLaw(f"At {time_s:.6g} s, {self.law_name} {error}.") from error
        except (Exception, SystemExit) as error:
            cause = describe_failure(error, type(sequencer.controller.law).command)
            raise LawError(f"{self.law_name} failed at {time_s:.6g} s: {cause}") from error
        return command

    def _take(self, answer: Command | None, seen: Seen) -> None:
        """Give the actuator the answer to this reading. Until one comes, the last stands, even from another phase."""
        sequencer = self.sequencer
        if answer is None:
            self._awaited = seen
            if not self.questions:
                self.actuator.take(sequencer.controller.opening_command(self.plant.tension_N), seen)
            return
        self._awaited = None
        if self._acting_phase != sequencer.number:
            self._acting_phase = sequencer.number
            self.actuator.begin_phase(sequencer.phases[sequencer.number].keys.blend_s, sequencer.controller.passive)
        self.actuator.take(answer, seen)
        sequencer.read_columns()

    def why_unfit(self, number: int) -> str | None:
        """Ask this phase's controller once, to see if it suits the sensors and the deployer. That spoils the flight."""
        body = self.plant.body
        self.sensors.observe(body.length_m, body.rate_m_s, True)
        try:
            self.actuator.check(self.sequencer.phases[number].controller.update(self.sensors.read(0.0), 0.0))
        except UnfitLaw as error:
            return str(error)
        except (Exception, SystemExit):
            return None  # a real flight reports that in its place
        return None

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
        """The control period of a simulation, if `step_s` or a user's own law has chosen it, and no sensors have."""
        if self.mission.period_s:
            return None
        own = [type(phase.law).step_s.__module__.partition(".")[0] != "tethercore" for phase in self.sequencer.phases]
        return self.mission.step_s or (self.step_s if any(own) else None)

    @property
    def max_step_s(self) -> float:
        """The longest tick at which every law still works, and the sensors and the line's end are served."""
        mission = self.mission
        steps_s = [float(phase.law.max_step_s(self.setup)) for phase in self.sequencer.phases]
        if mission.period_s:
            steps_s.append(mission.period_s / TICKS_PER_PERIOD)
        if line_end := self.actuator.line_end:
            bounce_squared = mission.tether.axial_stiffness_N / line_end.line_m / self.plant.mass_kg
            steps_s.append(MAX_BOUNCE_RAD / max(sqrt(bounce_squared), bounce_squared * mission.tether.damping_s))
        return min(steps_s)

    @property
    def ended(self) -> bool:
        """Whether it is over before its time: the last phase has come to its own end, or the line has parted."""
        return self.sequencer.ended or self.plant.has_parted

    @property
    def finished(self) -> bool:
        return self.ended or self.plant.body.time_s >= self.duration_s * (1 - 1e-9)

    @property
    def end_is_final(self) -> bool:
        """Whether it has a line that ends, and that nothing could then wind in."""
        deployer = self.mission.deployer
        return bool(deployer and deployer.line_m and not deployer.can_wind_in)

    @property
    def has_run_out(self) -> bool:
        """Whether all the line is out for good, so that the deployer plays no further part."""
        line_end = self.actuator.line_end
        return line_end is not None and line_end.is_reached and self.end_is_final

    @property
    def ended_in_rigid_jolt(self) -> bool:
        """Whether a rigid line came to its end, which takes a tension with no bound."""
        line_end = self.actuator.line_end
        return self.plant.is_rigid and line_end is not None and line_end.arrival_m_s is not None

    @property
    def columns(self) -> tuple[str, ...]:
        return self.columns_with()

    def columns_with(self, *more: str) -> tuple[str, ...]:
        """The names of what `values` gives, if the caller adds columns of its own."""
        names: tuple[str, ...] = COLUMNS
        if self.plant.robot:
            names += robot.COLUMNS
        if self.plant.heavy_line:
            names += chain.COLUMNS
        if self._logs_phase:
            names += ("phase",)
        if self.actuator.brake:
            names += brake.COLUMNS
        return names + self.sensors.columns + self.sequencer.column_names + more + self._payout.columns

    def values(self, *more: float) -> tuple[float, ...]:
        """The present value of each of `columns`, with any of the caller's own."""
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
        if self.actuator.brake:
            values += (self.actuator.brake.stepper.turns, self.actuator.brake.stepper.goal_turns)
        if self.sensors.columns:
            values += self.sensors.values()
        payout = self._payout
        if payout.columns:
            more += (payout.length_m, payout.rate_m_s)
        return values + self.sequencer.column_values + more

    def summary(self) -> dict[str, float | None]:
        """The figures of the flight so far, and its laws' own. It has the same keys before the flight as after.

        A law's figure never replaces one that the flight measures, but goes under `law_` and its name. The exception is
        the safety figures, whose names users' laws had first.
        """
        measured = self.metrics.summary() | self.sequencer.start_times() | self._end_summary()
        found = measured | self.metrics.safety.summary()
        for key, value in law_figures(self.sequencer, strict=not self.plant.body.time_s).items():
            found[f"law_{key}" if key in measured else key] = value
        return found

    def warnings(self) -> dict[str, str]:
        """What the user should know about the flight so far, by the name of its warning."""
        flown_out = self.finished and not self.plant.has_parted
        return (
            law_warnings(self.sequencer)
            | reel_warnings(self.actuator, self.mission)
            | phase_warnings(self.sequencer, flown_out)
            | sensor_warnings(self.sensors, flown_out)
            | end_warnings(self.actuator, self.plant, self.metrics.safety, flown_out and not self._lets_go)
            | orbit_warnings(self.plant, self.metrics.safety)
            | line_warnings(self.plant, self.metrics, self.actuator, flown_out)
        )

    @property
    def _lets_go(self) -> bool:
        """Whether a flight that is over has ended in a cut."""
        return bool(self.sequencer.phases[-1].keys.cut_at) and self.sequencer.is_complete(self.finished)

    def _end_summary(self) -> dict[str, float | None]:
        """What came of the line's end, of the sensors' length, and of a cut or a break."""
        found: dict[str, float | None] = {}
        if self.sensors.columns:
            found["final_seen_length_m"] = self.sensors.length_m
        if self.actuator.line_end:
            found["end_of_line_m_s"] = self.actuator.line_end.arrival_m_s
        if self.ended_in_rigid_jolt:
            found["peak_tension_N"] = None
        body = self.plant.body
        parted = self.plant.has_parted
        cut = self.sequencer.phases[-1].keys.cut_at
        was_cut = self._lets_go and not parted
        if cut:
            found["cut_s"] = body.time_s if was_cut else None
        if self.mission.tether.breaking_N:
            found["parted_s"] = body.time_s if parted else None
        if parted:
            breaking_N: float = self.mission.tether.breaking_N or 0.0  # which the last step went past
            found["peak_tension_N"] = breaking_N
            found["min_tension_N"] = min(breaking_N, self.metrics.summary()["min_tension_N"] or 0.0)
            return found | cutting.orbits(body, self.setup.orbit, self.mission.bodies, "deployer")
        if cut and was_cut:
            return found | cutting.orbits(body, self.setup.orbit, self.mission.bodies, cut)
        return found | dict.fromkeys(cutting.KEYS) if cut or self.mission.tether.breaking_N else found
