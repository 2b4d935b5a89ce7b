"""`simulate`: the ideal dumbbell or its elastic twin, with a log."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from math import isfinite
from typing import NamedTuple

from hil.config.scenario import Scenario
from hil.control.safety.halts import Halt
from hil.control.safety.outcome import Ending, FaultRecord
from hil.controllers.choice import harness_of
from hil.errors import Refused
from hil.loop.signals import catching_signals
from hil.operations.long_steps import doubts_of_steps, fly_long_steps, near_bounds
from hil.operations.outside import end_controllers, start_controllers
from hil.operations.preflight.line_cost import refuse_slow_line
from hil.operations.results.expectations import check_expectations
from hil.operations.results.outcome import Outcome
from hil.operations.results.result import Result
from hil.operations.results.skipped import skipped_by_simulation
from hil.operations.session.recording import Extras, Output, Record, conclude, flight_message
from hil.operations.simulated_rows import Rows
from hil.operations.unused.keys import unused_keys
from hil.telemetry.schema import PLOT_STRETCHES
from tethercore.laws.failure import LawError
from tethercore.sim.adaptive import can_adapt
from tethercore.sim.elastic import fly_elastic
from tethercore.sim.flight import Flight
from tethercore.sim.jolts import JoltDetector
from tethercore.sim.rigid import fly_ideal
from tethercore.sim.steps import stated_step_count, step_count

MAX_STEPS = 20_000_000
STEP_TOLERANCE = 0.01  # the share by which a law may be asked more often than step_s says, with no warning
STOPPED = "Stopped before the end."
JOLT_WARNING = (
    "The peak tension comes from a jolt that this rigid line takes in one step, so it grows without bound as step_s "
    "shrinks, and means nothing. Use `simulate --elastic` for the true peak and the bounce that follows."
)


class _Flown(NamedTuple):
    flight: Flight
    rows: Rows
    ending: Ending
    warnings: dict[str, str]
    step_errors: dict[str, float]


def simulate_scenario(scenario: Scenario, output: Output, elastic: bool = False) -> Result:
    with closing(scenario.flight()) as flight:
        check_expectations(scenario, flight)
        refuse_slow_line(scenario, flight)
        # The energy's error is itself a measure of the step.
        adapts = not elastic and can_adapt(flight) and "energy_error_J" not in scenario.expect
        elastic = elastic or flight.mission.is_elastic
        steps = _step_count(scenario, flight)
        message = flight_message("simulate", scenario, ("seq", *flight.columns), output)
        message |= {"elastic": elastic, "seed": scenario.seed}
        transcript = harness_of(flight).keep_transcript()
        message |= start_controllers(scenario, flight)
        halt = Halt()
        with closing(output.open(message, Extras(transcript))) as record, catching_signals(halt, output.signals):
            stride = max(1, steps // output.simulated_rows)
            flown = _fly_long_steps(scenario, steps, stride, record, halt) if adapts else None
            if not flown:
                flown = _fly_fixed_steps(flight, elastic, steps, stride, record, halt)
                flown = _with_doubts_of_steps(flown, scenario, steps, halt) if adapts else flown
            return _conclude(flown, scenario, elastic)


def _conclude(flown: _Flown, scenario: Scenario, elastic: bool) -> Result:
    figures = flown.flight.summary()
    unused = unused_keys(scenario, None, elastic)
    outcome = Outcome(
        scenario.keys.name,
        flown.ending,
        flown.warnings | unused.warning(),
        figures | flown.step_errors,
        flew=flown.flight.plant.body.time_s > 0.0,
        unused=unused.reasons(),
    )
    outcome = outcome.warned(skipped_by_simulation(scenario, outcome))
    flown.rows.record_waiting()
    missed = flown.rows.missed_peaks(None if "rigid-jolt" in flown.warnings else figures["peak_tension_N"])
    return Result(conclude(outcome, scenario.expect, flown.rows.record, missed).summary())


def _keeping_crests(record: Record, flight: Flight) -> Flight:
    if record.path:
        flight.metrics.keep_crests(flight.duration_s / PLOT_STRETCHES)
    return flight


def _fly_long_steps(scenario: Scenario, steps: int, stride: int, record: Record, halt: Halt) -> _Flown | None:
    spacing_s = stride * scenario.keys.duration_s / steps
    if not (pair := fly_long_steps(scenario, partial(_keeping_crests, record), steps, spacing_s, lambda: halt.flags)):
        return None
    flight = pair.fine.flight
    rows = Rows(record, flight)
    step_errors = {"step_error_percent": pair.gap_percent, "step_error_deg": pair.gap_deg}
    if all(map(rows.add, pair.track.rows())) and pair.finished and pair.is_close:
        return _Flown(flight, rows, Ending(), flight.warnings() | near_bounds(pair, scenario.expect), step_errors)
    return _Flown(flight, rows, Ending(stop_cause=STOPPED), flight.warnings(), step_errors)


def _fly_fixed_steps(flight: Flight, elastic: bool, steps: int, stride: int, record: Record, halt: Halt) -> _Flown:
    """Log every `stride` steps, though the summary sees them all."""
    rows = Rows(record, _keeping_crests(record, flight))
    jolts = JoltDetector()
    flying = fly_elastic(flight, steps) if elastic else fly_ideal(flight, steps)
    ending = _record_flight(flight, flying, steps, stride, rows, halt, jolts)
    warnings = end_controllers(flight, ending)
    warnings = flight.warnings() | warnings
    holds_length = not elastic and flight.actuator.modes != {"tension"}
    if flight.ended_in_rigid_jolt or (holds_length and jolts.peak_is_a_jolt()):
        warnings["rigid-jolt"] = JOLT_WARNING
    if elastic:
        warnings |= _shortened_steps(flight)
    return _Flown(flight, rows, ending, warnings, {})


def _with_doubts_of_steps(flown: _Flown, scenario: Scenario, steps: int, halt: Halt) -> _Flown:
    """What no long steps could fly may depend on its fixed ones too. A rigid jolt is known to."""
    if flown.ending != Ending() or "rigid-jolt" in flown.warnings:
        return flown
    doubts = doubts_of_steps(flown.flight, scenario.flight(), scenario.expect, steps, lambda: halt.flags)
    return flown._replace(warnings=flown.warnings | doubts, ending=Ending(stop_cause=STOPPED if halt.flags else None))


def _shortened_steps(flight: Flight) -> dict[str, str]:
    """The warning `step-shortened`, if an elastic line asked the law more often than the user's step says."""
    stated_s = flight.stated_step_s
    flown_s = flight.plant.body.time_s
    if not stated_s or flight.questions - 1 <= (1 + STEP_TOLERANCE) * flown_s / stated_s:
        return {}
    return {
        "step-shortened": f"The law was asked {flight.questions - 1:,} times, and step_s alone gives "
        f"{flown_s / stated_s:,.0f}. An elastic line is flown in equal steps, which are cut short just after ejection, "
        "and are at most a thousandth of an orbit. The rigid line of plain `simulate` keeps to step_s."
    }


def _step_count(scenario: Scenario, flight: Flight) -> int:
    steps = stated_step_count(flight) or step_count(flight)
    if steps > MAX_STEPS:
        raise Refused(
            f"{scenario.source}: duration_s: takes {steps:.3g} steps, and the limit is {MAX_STEPS:.0e}. "
            "Shorten it, or set a longer step_s."
        )
    return steps


def _record_flight(
    flight: Flight, flying: Iterator[int], steps: int, stride: int, rows: Rows, halt: Halt, jolts: JoltDetector
) -> Ending:
    plant = flight.plant
    try:
        for step in flying:
            if halt.flags and rows.count:
                return Ending(stop_cause=STOPPED)
            if plant.body.time_s or not flight.metrics.uncounted_s:
                jolts.add(plant.tension_N)
            if step % stride and step < steps:
                continue
            if not isfinite(sum(values := flight.values())):
                raise OverflowError
            if not rows.add(values):
                return Ending(stop_cause=STOPPED)
    except (LawError, ArithmeticError, ValueError) as error:
        failure = error if isinstance(error, LawError) else LawError("The flight diverged.")
        rows.record_waiting()
        rows.record.event(plant.body.time_s, "fault", failure.fault, str(failure))
        return Ending((FaultRecord(failure.fault, str(failure)),))
    return Ending()
