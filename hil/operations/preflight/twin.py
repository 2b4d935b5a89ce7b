"""Flying a scenario's twin, against which a run is judged."""

from collections.abc import Callable
from contextlib import closing
from math import inf

from hil.config.scenario import Scenario
from hil.control.programs.comparison import Twin
from hil.controllers.choice import harness_of
from hil.controllers.transcript import outputs_by_phase
from tethercore.laws.failure import LawError
from tethercore.sim.elastic import fly_elastic
from tethercore.sim.flight import Flight
from tethercore.sim.steps import step_count

POINTS = 5000  # about this many are kept, which is hundreds to each swing of the line
MAX_STEPS = 2_000_000  # beyond these the twin takes longer steps than `simulate` would

Progress = Callable[[str, float], None]
"""A function that is told what is being done, and the share of it that is done."""


_last: dict[bytes, Twin] = {}


def fly_twin(scenario: Scenario, progress: Progress) -> Twin:
    """The last twin is kept, since a script or a campaign often flies one mission on many rigs."""
    scenario = scenario.with_stand_ins()
    mission = {
        key: value for key, value in scenario.resolved().items() if key not in ("scale", "expect", "faults", "name")
    }
    key = ascii((mission, scenario.keys.is_seeded and scenario.seed)).encode()
    if key not in _last or not scenario.built_in:  # a user's law may read anything
        twin = _fly(scenario, progress)
        _last.clear()
        _last[key] = twin
    return _last[key]


def twin_steps(flight: Flight) -> int:
    return min(step_count(flight), MAX_STEPS)


def point_stride(steps: int) -> int:
    """The number of steps from one of the points at which a run is judged to the next."""
    return max(1, steps // POINTS)


def _fly(scenario: Scenario, progress: Progress) -> Twin:
    points = []
    tensions_N = []
    least_N = inf
    greatest_N = -inf
    failure = None
    with closing(scenario.flight()) as flight:
        transcript = harness_of(flight).keep_transcript()
        plant = flight.plant
        body = plant.body
        steps = twin_steps(flight)
        stride = point_stride(steps)
        try:
            for step in fly_elastic(flight, steps):
                tension_N = plant.tension_N
                if tension_N < least_N:
                    least_N = tension_N
                if tension_N > greatest_N:
                    greatest_N = tension_N
                if not step % stride or step == steps:
                    points.append((body.time_s, body.length_m, body.pitch_rad, body.roll_rad))
                    tensions_N.append((least_N, greatest_N))
                    least_N = inf
                    greatest_N = -inf
                    progress("Flying the twin", step / steps)
        except (LawError, ArithmeticError, ValueError) as error:
            failure = str(error) if isinstance(error, LawError) else "The flight diverged."
    if flight.plant.has_parted:
        failure = f"Its line parted at {body.time_s:.5g} s."
    peak_N = None if failure else flight.summary()["peak_tension_N"]
    answers = outputs_by_phase(transcript, len(flight.sequencer.phases))
    return Twin(points, flight.warnings(), failure, peak_N, answers, tensions_N)
