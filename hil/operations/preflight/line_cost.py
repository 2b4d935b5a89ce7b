"""What a line with mass costs the computer."""

from hil.config.scenario import Scenario
from hil.errors import Refused
from tethercore.dynamics.chain import BEAD_STEP_S, substep_s
from tethercore.sim.flight import Flight

MAX_FLIGHT_S = 600.0  # of computer time


def _cost(flight: Flight, segments: int) -> float:
    return BEAD_STEP_S * segments / substep_s(flight.setup.mission, flight.longest_m / segments)


def line_cost(flight: Flight) -> float:
    """The computer's seconds for one of the flight's, with all the line out. It is zero if the line has no mass."""
    return _cost(flight, flight.setup.mission.tether.segment_count) if flight.plant.heavy_line else 0.0


def fewer_segments_advice(flight: Flight, max_cost: float) -> str:
    """A sentence that tells the user how to bring the cost down to this."""
    for segments in range(flight.setup.mission.tether.segment_count - 1, 0, -1):
        if _cost(flight, segments) <= max_cost:
            return f"Set tether.segments = {segments}."
    return "So light a line is best flown with no mass: remove tether.mass_kg_m."


def refuse_slow_line(scenario: Scenario, flight: Flight) -> None:
    duration_s = scenario.keys.duration_s
    if (cost_s := line_cost(flight) * duration_s) > MAX_FLIGHT_S:
        raise Refused(
            f"{scenario.source}: tether.segments: such short segments need such short steps that the line would take "
            f"about {cost_s / 60:.2g} minutes to fly. {fewer_segments_advice(flight, MAX_FLIGHT_S / duration_s)}"
        )
