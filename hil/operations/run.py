"""`run`: a scenario on a rig."""

from contextlib import closing
from dataclasses import replace

from msgspec import to_builtins

from hil.config.scenario import Scenario
from hil.control.axis.tuning import Tuning
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import REVISION
from hil.controllers.choice import harness_of
from hil.controllers.transcript import TwinAnswers
from hil.errors import Refused
from hil.loop.clock import RealClock
from hil.loop.devices import columns
from hil.operations.benches.rig import Rig
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.feasibility.remedies import findings_with_remedies
from hil.operations.log_room import log_room
from hil.operations.outside import (
    end_controllers,
    refuse_changed_files,
    refuse_rigs_port,
    slow_controllers,
    start_controllers,
    with_stand_ins_files,
)
from hil.operations.preflight.envelope import failure_in_ideal_flight
from hil.operations.preflight.twin import fly_twin
from hil.operations.results.finding import refuse_any
from hil.operations.results.miscount import with_miscount
from hil.operations.results.outcome import CouplingOutcome, Outcome
from hil.operations.results.result import Result
from hil.operations.session.connection import Connection
from hil.operations.session.flight_unit import connect_for_flight
from hil.operations.session.links import choose_clock
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.powered import operate
from hil.operations.session.preparation import prepare
from hil.operations.session.recording import Extras, Output, flight_message
from hil.operations.unused.keys import unused_keys
from hil.telemetry import schema
from tethercore.sim.flight import Flight

CHECK_HINT = " `tether-hil check` rehearses other scales, and names one if it does better."
UNMEASURED_HINT = " If the reel's friction has not been measured lately, run identify."


def run_scenario(
    scenario: Scenario, rig: Rig, clock: str | None, seed: int, permissions: RunPermissions, output: Output
) -> Result:
    """The fit is judged twice: from the files before any link is opened, and again with what was measured."""
    clock_name = choose_clock(rig, clock)
    scenario = scenario.seeded(seed)
    refuse_rigs_port(scenario, rig)
    feasibility = Feasibility(scenario, rig)
    refuse_any(findings_with_remedies(feasibility, feasibility.assumed_tuning), scenario.source)
    if (law_error := feasibility.envelope.extremes.law_error) and not rig.emulated:
        raise Refused(f"{failure_in_ideal_flight(scenario, law_error)} Mend it first.")
    with connect_for_flight(scenario, feasibility, rig, clock_name, rig.faults(scenario), seed) as connection:
        tuning = connection.tuning(feasibility.assumed_tuning.mode)
        feasibility = feasibility.on(connection.rig)
        refuse_any(findings_with_remedies(feasibility, tuning), scenario.source)
        slow = slow_controllers(feasibility) if clock_name == "realtime" else {}
        room = log_room(feasibility, clock_name == "realtime", output.out).warning() if output.run_id else {}
        for text in (feasibility.warnings(tuning) | unused_keys(scenario, rig).warning() | slow | room).values():
            permissions.say(text)
        with output.preparing() as progress:
            twin = fly_twin(scenario, progress)
        for text in feasibility.envelope.repeatability.check_again().values():
            permissions.say(text)
        return Result(
            fly_on_bench(scenario, connection, feasibility, tuning, twin, seed, permissions, output).summary()
        )


def fly_on_bench(
    scenario: Scenario,
    connection: Connection,
    feasibility: Feasibility,
    tuning: Tuning,
    twin: Twin,
    seed: int,
    permissions: RunPermissions,
    output: Output,
) -> Outcome:
    """The powered part of a run, which a rehearsal shares."""
    rig = connection.rig
    real_time = isinstance(connection.opened.clock, RealClock)
    with closing(scenario.flight()) as flight:
        transcript = harness_of(flight).keep_transcript()
        if controllers := start_controllers(scenario, flight, real_time, feasibility.envelope.timings):
            refuse_changed_files(feasibility, controllers)
            controllers = with_stand_ins_files(feasibility, controllers)
            transcript.append(TwinAnswers(twin.answers))
        coupling = rig.kind.couple(flight, feasibility.setup, prepare(connection, tuning, permissions), twin)
        message = flight_message("run", scenario, columns(coupling.bench.devices) + coupling.columns, output)
        message |= {
            "seed": seed,
            "command": feasibility.envelope.extremes.mode,
            "coupling": REVISION,
            "staging": to_builtins(feasibility.setup),
            **controllers,
        }

        def add_flight(outcome: Outcome) -> Outcome:
            outcome = outcome.warned(end_controllers(flight, outcome.ending))
            unused = unused_keys(scenario, feasibility.rig)
            warnings = feasibility.warnings(tuning) | coupling.warnings() | outcome.warnings | unused.warning()
            warnings |= _ignored_step(flight, feasibility)
            if output.advises:
                warnings = _with_advice(warnings, rig)
            flew = flight.plant.body.time_s > 0.0
            truth = outcome.bench.truth if outcome.bench and flew else None
            true_m = rig.kind.true_count_m(truth) if truth else None
            true_length_m = None if true_m is None else coupling.length_m(true_m)
            coupled = CouplingOutcome(coupling.summary(), feasibility.scale, seed, true_length_m)
            outcome = replace(
                outcome,
                warnings=warnings,
                flight=flight.summary(),
                flew=flew,
                coupling=coupled,
                unused=unused.reasons(),
            )
            dropped = rig.keys.reel.hanging_kg  # the weight pulls line off once the motor lets go
            counted_m = coupling.bench.counted_m + _given_back_m(flight, rig) / feasibility.scale.length
            error_m = None if true_m is None or dropped else true_m - counted_m
            return with_miscount(outcome, error_m, min(flight.longest_m, flight.metrics.safety.peak_length_m))

        ticks = int(feasibility.bench_time_s * rig.keys.rate_hz)
        extras = Extras(transcript)
        if ticks >= schema.LONG_LOG_ROWS:
            message["overview_stretch"] = min(schema.MAX_STRETCH_ROWS, ticks // schema.PLOT_STRETCHES)
            extras = Extras(transcript, twin.columns())
        return operate(connection, coupling, message, output, add_flight, scenario.expect, extras)


def _with_advice(warnings: dict[str, str], rig: Rig) -> dict[str, str]:
    """Say what to try about the bench's own errors. With a deployer that we do not command, there is nothing."""
    if not rig.kind.commands_deployer:
        return warnings
    advice = CHECK_HINT if rig.exact else CHECK_HINT + UNMEASURED_HINT
    return {name: text + advice if name in ("rig-error", "tension-bias") else text for name, text in warnings.items()}


def _given_back_m(flight: Flight, rig: Rig) -> float:
    """A brake never winds in, so what a passive rig's count has fallen by is slack line, and no error."""
    if rig.kind.commands_deployer or not flight.actuator.brake:
        return 0.0
    return max(0.0, flight.metrics.safety.peak_length_m - flight.plant.body.length_m)


def _ignored_step(flight: Flight, feasibility: Feasibility) -> dict[str, str]:
    """The warning `step-shortened`, if the user's step is long enough to stand for a slow computer."""
    stated_s = flight.stated_step_s
    if not stated_s or stated_s <= flight.max_step_s:
        return {}
    tick_s = feasibility.scale.time / feasibility.rig.keys.rate_hz
    return {
        "step-shortened": f"A bench asks the law at every tick, which was every {tick_s:.3g} s of the flight. The "
        f"step_s of {stated_s:g} s served only the twin."
    }
