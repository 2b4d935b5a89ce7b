"""What a scenario asks of any bench, from a quick flight of the ideal dumbbell."""

from dataclasses import dataclass
from math import isfinite

from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.operations.results.verdict import check_expectations
from tethercore.coupling.scale import Demand
from tethercore.dynamics.chain import BEAD_STEP_S, substep_s
from tethercore.laws.base import Rate, Tension
from tethercore.sim.flight import Flight
from tethercore.sim.rigid import Envelope, step_count, survey

MAX_STEPS = 2_000_000
MAX_LINE_S = 600.0  # of computer time, for one flight
USUAL_DAMPING = 4.0  # the energy law's `kv`, taken for a tension law that does not state its own


@dataclass(frozen=True)
class FlightEnvelope:
    envelope: Envelope
    demand: Demand
    warnings: dict[str, str]


def line_cost(flight: Flight) -> float:
    """The computer's seconds for one of the flight's, with all the line out."""
    mission = flight.setup.mission
    segments = mission.tether.segment_count
    return BEAD_STEP_S * segments / substep_s(mission, flight.longest_m / segments) if flight.line else 0.0


def fewer_segments(flight: Flight, max_cost: float) -> str:
    """A remedy."""
    mission = flight.setup.mission
    segments = flight.setup.mission.tether.segment_count
    for fewer in range(segments - 1, 0, -1):
        if BEAD_STEP_S * fewer / substep_s(mission, flight.longest_m / fewer) <= max_cost:
            return f"Set tether.segments = {fewer}."
    return "So light a line is best flown with no mass: remove tether.mass_kg_m."


def refuse_slow_line(scenario: Scenario, flight: Flight) -> None:
    duration_s = scenario.keys.duration_s
    if (cost_s := line_cost(flight) * duration_s) > MAX_LINE_S:
        raise Refused(
            f"{scenario.source}: tether.segments: such short segments need such short steps that the line would take "
            f"about {cost_s / 60:.2g} minutes to fly. {fewer_segments(flight, MAX_LINE_S / duration_s)}"
        )


def survey_scenario(scenario: Scenario) -> FlightEnvelope:
    flight = scenario.flight()
    source = scenario.source
    check_expectations(scenario, flight)
    max_step_s = flight.max_step_s
    steps = step_count(flight, max_step_s)
    if steps > MAX_STEPS:
        raise Refused(
            f"{source}: duration_s: is over the limit for this law and orbit, "
            f"{MAX_STEPS * max_step_s:.3g} s. Shorten it."
        )
    refuse_slow_line(scenario, flight)
    e = survey(flight, steps)
    if not isfinite(e.max_length_m + e.max_rate_m_s + e.max_tension_N) or e.max_length_m > 1e9:
        raise Refused(f"{source}: control: the ideal flight diverges. Check the gains with: tether-hil simulate")
    setup = flight.setup
    usual_N_s_m = USUAL_DAMPING * flight.mass_kg * setup.orbit.rate_rad_s if e.kind is Tension else 0.0
    demand = Demand(
        duration_s=e.duration_s,
        mass_kg=flight.mass_kg,
        length_m=e.max_length_m,
        first_rate_m_s=abs(setup.mission.initial.rate_m_s),
        rate_m_s=e.max_rate_m_s,
        tension_N=e.max_tension_N,
        braking_N=e.max_braking_N,
        mean_tension_N=e.mean_tension_N,
        holds_speed=e.kind is Rate,
        angle_gain_Nm_rad=e.angle_gain_Nm_rad,
        max_step_s=max_step_s,
        damping_N_s_m=max(float(phase.law.damping_N_s_m(setup)) or usual_N_s_m for phase in flight.phases),
        line_cost=line_cost(flight),
    )
    return FlightEnvelope(e, demand, flight.warnings())
