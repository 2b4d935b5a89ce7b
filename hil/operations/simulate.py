"""`simulate`: the ideal dumbbell or its elastic twin, with a log."""

from collections.abc import Iterator
from contextlib import closing
from math import isfinite

from hil.config.scenario import Scenario
from hil.control.safety.halts import Halt
from hil.control.safety.outcome import Ending, FaultRecord
from hil.errors import Refused
from hil.loop.signals import catching_signals
from hil.operations.preflight.line_cost import refuse_slow_line
from hil.operations.results.expectations import check_expectations
from hil.operations.results.outcome import Outcome
from hil.operations.results.result import Result
from hil.operations.session.recording import Output, Record, conclude, flight_message
from tethercore.laws.failure import LawError
from tethercore.sim.elastic import fly_elastic
from tethercore.sim.flight import Flight
from tethercore.sim.jolts import JoltDetector
from tethercore.sim.rigid import fly_ideal, step_count

MAX_STEPS = 20_000_000
LOGGED_ROWS = 20_000  # about this many are logged, though the summary sees every step
FLUSH_ROWS = 100
JOLT_WARNING = (
    "The peak tension comes from a jolt that this rigid line takes in one step, so it grows without bound as step_s "
    "shrinks, and means nothing. Use `simulate --elastic` for the true peak and the bounce that follows."
)


def simulate_scenario(scenario: Scenario, output: Output, elastic: bool = False) -> Result:
    with closing(scenario.flight()) as flight:
        check_expectations(scenario, flight)
        refuse_slow_line(scenario, flight)
        elastic = elastic or flight.plant.heavy_line is not None
        steps = _step_count(scenario, flight)
        message = flight_message("simulate", scenario, ("seq", *flight.columns), output) | {"elastic": elastic}
        halt = Halt()
        jolts = JoltDetector()
        with closing(output.open(message)) as record, catching_signals(halt, output.signals):
            flying = fly_elastic(flight, steps) if elastic else fly_ideal(flight, steps)
            ending = _record_flight(flight, flying, steps, record, halt, jolts)
            warnings = flight.warnings()
            if not elastic and flight.actuator.modes != {"tension"} and jolts.peak_is_a_jolt():
                warnings["rigid-jolt"] = JOLT_WARNING
            outcome = Outcome(scenario.keys.name, ending, warnings, flight.summary())
            return Result(conclude(outcome, scenario.expect, record).summary())


def _step_count(scenario: Scenario, flight: Flight) -> int:
    steps = step_count(flight)
    if steps > MAX_STEPS:
        raise Refused(
            f"{scenario.source}: duration_s: takes {steps:.3g} steps, and the limit is {MAX_STEPS:.0e}. "
            "Shorten it, or set a longer step_s."
        )
    return steps


def _record_flight(
    flight: Flight, flying: Iterator[int], steps: int, record: Record, halt: Halt, jolts: JoltDetector
) -> Ending:
    plant = flight.plant
    stride = max(1, steps // LOGGED_ROWS)
    rows = 0
    try:
        for step in flying:
            jolts.add(plant.tension_N)
            if step % stride and step < steps:
                continue
            if not isfinite(sum(values := flight.values())):
                raise OverflowError
            record.sample((rows, *values))
            rows += 1
            if rows % FLUSH_ROWS == 0 and (record.flush() or halt.flags):
                return Ending(stop_cause="Stopped before the end.")
    except (LawError, ArithmeticError, ValueError) as error:
        cause = str(error) if isinstance(error, LawError) else "The flight diverged."
        record.event(plant.body.time_s, "fault", "law", cause)
        return Ending((FaultRecord("law", cause),))
    return Ending()
