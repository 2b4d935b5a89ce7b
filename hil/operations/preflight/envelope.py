"""What a scenario asks of any bench, from a quick flight of the ideal dumbbell."""

from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from math import inf, isfinite

from hil.config.scenario import Scenario
from hil.controllers.choice import harness_of
from hil.controllers.keys import OutsideLaw
from hil.controllers.live import Timing
from hil.errors import Refused
from hil.operations.preflight.line_cost import line_cost, refuse_slow_line
from hil.operations.preflight.repeatability import Repeatability
from hil.operations.preflight.trial_flight import figures_of
from hil.operations.results.expectations import check_expectations
from tethercore.config.initial import Initial
from tethercore.coupling.scale import Demand
from tethercore.laws.failure import ControllerFault, LawError, UnfitLaw
from tethercore.sim.extremes import Extremes, find_extremes
from tethercore.sim.flight import Flight
from tethercore.sim.steps import step_count

MAX_STEPS = 2_000_000
USUAL_DAMPING = 4.0  # the energy law's `kv`, taken for a tension law that does not state its own damping
TICKS_PER_DEADLINE = 20  # a scale that is chosen gives an outside controller this long, so that its delay is small


@dataclass(frozen=True)
class FlightEnvelope:
    initial: Initial
    extremes: Extremes
    demand: Demand
    """What the choice of a scale needs to know."""
    warnings: dict[str, str]
    repeatability: Repeatability
    """Whether later flights of the law are like this one."""
    timings: dict[int, Timing]
    """Of each outside controller, by its phase."""
    controller_files: dict[str, str | None]
    """The SHA-256 of each of their files, by its path. One that the flight itself changed is left out."""
    column_count: int
    """How many columns the flight gives the log."""


def fly_envelope(scenario: Scenario) -> FlightEnvelope:
    """Raises Refused if the flight is too long, or diverges."""
    period_s = scenario.keys.period_s or inf
    deadlines_s = [law.deadline_s or period_s for law in scenario.laws() if isinstance(law, OutsideLaw)]
    return _fly(scenario, scenario.with_stand_ins(), min(deadlines_s, default=inf))


def failure_in_ideal_flight(scenario: Scenario, error: LawError) -> str:
    if isinstance(error, ControllerFault):
        return f"{scenario.source}: the ideal flight ended in the fault {error.fault}: {error}"
    return f"{scenario.source}: control.law: in the ideal flight, {str(error).removesuffix('.')}."


def _fly(judged: Scenario, scenario: Scenario, deadline_s: float) -> FlightEnvelope:
    """`scenario` is `judged` with its stand-ins."""
    repeatability = Repeatability(scenario)
    with closing(scenario.flight()) as flight:
        with nullcontext(flight) if judged is scenario else closing(judged.flight()) as judged_flight:
            check_expectations(judged, judged_flight)
        harness = harness_of(flight)
        files = harness.flown_files()
        max_step_s = flight.max_step_s
        steps = step_count(flight, max_step_s)
        if steps > MAX_STEPS:
            raise Refused(
                f"{scenario.source}: duration_s: is over the limit for this law and orbit, "
                f"{MAX_STEPS * max_step_s:.3g} s. Shorten it."
            )
        refuse_slow_line(scenario, flight)
        try:
            extremes = find_extremes(flight, steps)
        except UnfitLaw as error:
            raise Refused(f"{scenario.source}: control.law: {error}") from error
    if isinstance(extremes.law_error, ControllerFault) and not flight.questions:
        raise Refused(failure_in_ideal_flight(scenario, extremes.law_error))
    finite = isfinite(extremes.max_length_m + extremes.max_rate_m_s + extremes.max_tension_N)
    if not finite or extremes.max_length_m > 1e9:
        raise Refused(
            f"{scenario.source}: control: the ideal flight diverges. Check the gains with: tether-hil simulate"
        )
    repeatability.take_first(figures_of(flight, extremes))
    demand = replace(_demand(flight, extremes, max_step_s), max_chosen_step_s=deadline_s / TICKS_PER_DEADLINE)
    timings = {each.phase: each.timing() for each in harness.controllers}
    unchanged = {file["path"]: file["sha256"] for file in harness.flown_files() if file in files}
    return FlightEnvelope(
        scenario.keys.initial,
        extremes,
        demand,
        flight.warnings(),
        repeatability,
        timings,
        unchanged,
        len(flight.columns),
    )


def _demand(flight: Flight, extremes: Extremes, max_step_s: float) -> Demand:
    setup = flight.setup
    mass_kg = flight.plant.mass_kg
    usual_N_s_m = USUAL_DAMPING * mass_kg * setup.orbit.rate_rad_s if extremes.mode == "tension" else 0.0
    dampings_N_s_m = [float(phase.law.damping_N_s_m(setup)) or usual_N_s_m for phase in flight.sequencer.phases]
    brake = flight.actuator.brake
    return Demand(
        duration_s=extremes.duration_s,
        mass_kg=mass_kg,
        length_m=extremes.max_length_m,
        first_rate_m_s=abs(setup.mission.initial.rate_m_s),
        rate_m_s=extremes.max_rate_m_s,
        tension_N=extremes.max_tension_N,
        braking_N=extremes.max_braking_N,
        mean_tension_N=extremes.mean_tension_N,
        holds_speed=extremes.mode == "rate",
        angle_gain_Nm_rad=extremes.angle_gain_Nm_rad,
        max_step_s=max_step_s,
        damping_N_s_m=max(*dampings_N_s_m, brake.max_damping_N_s_m if brake else 0.0),
        line_cost=line_cost(flight),
        period_s=flight.mission.period_s,
        law_damping_N_s_m=max(dampings_N_s_m),
        dither_N=extremes.dither_N,
    )
