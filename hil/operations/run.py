"""`run`: a scenario on a rig."""

from typing import Any

from msgspec import to_builtins

from hil.config.scenario import Scenario
from hil.control.assembly import couple
from hil.control.axis.tuning import Tuning
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import REVISION
from hil.errors import Refused
from hil.loop.devices import columns
from hil.operations.benches.rig import Rig
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.feasibility.findings import refuse_any
from hil.operations.feasibility.remedies import with_remedies
from hil.operations.feasibility.span import fit_to
from hil.operations.preflight.twin import fly_twin
from hil.operations.results.result import Result
from hil.operations.session.connection import Connection, connect
from hil.operations.session.links import choose_clock
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.powered import operate, prepare
from hil.operations.session.recording import Output, Record, conclude, flight_message

CHECK_HINT = " `tether-hil check` rehearses other scales, and names one if it does better."
UNMEASURED_HINT = " If the reel's friction has not been measured lately, run identify."


def run_scenario(
    scenario: Scenario, rig: Rig, clock: str | None, seed: int, consent: RunPermissions, output: Output
) -> Result:
    clock_name = choose_clock(rig, clock)
    fit = fit_to(scenario, rig)
    refuse_any(with_remedies(fit, fit.tuning), scenario.source)
    if fit.envelope.law_error and not rig.emulated:
        raise Refused(f"{scenario.source}: control.law: in the ideal flight, {fit.envelope.law_error}. Mend it first.")
    with connect(rig, clock_name, rig.faults(scenario), seed, fit.released_m) as connection:
        fit, tuning = fit.on(connection.rig), connection.tuning(fit.tuning.mode)
        refuse_any(with_remedies(fit, tuning), scenario.source)
        with output.preparing() as progress:
            twin = fly_twin(scenario, progress)
        return fly_on(connection, fit, tuning, twin, seed, consent, output)


def fly_on(
    connection: Connection,
    fit: Feasibility,
    tuning: Tuning,
    twin: Twin,
    seed: int,
    consent: RunPermissions,
    output: Output,
) -> Result:
    """The powered part, which a rehearsal shares."""
    scenario = fit.scenario
    flight = fit.scenario.flight()
    coupling = couple(flight, fit.staging, prepare(connection, tuning, consent), twin)
    message = flight_message("run", scenario, columns(coupling.bench.devices) + coupling.columns, output)
    message |= {"seed": seed, "command": fit.command, "coupling": REVISION, "staging": to_builtins(fit.staging)}

    def finish(summary: dict[str, Any], record: Record) -> Result:
        warnings = coupling.warnings() | summary["warnings"]
        summary["warnings"] = warnings
        if output.advises and not connection.rig.passive:
            for name in {"rig-error", "tension-bias"} & set(warnings):
                warnings[name] += CHECK_HINT + ("" if connection.rig.exact else UNMEASURED_HINT)
        summary = coupling.summary() | {"scale": to_builtins(fit.scale)} | summary | {"seed": seed}
        if summary["emulator"] and flight.body.time_s:
            span = connection.rig.span  # whose puller may count from another zero than the deployer's
            shift_m = connection.rig.counted_m - span.rig.reel.released_m if span and span.rig.reel else 0.0
            summary["true_length_m"] = coupling.length_m(summary["emulator"]["released_m"] + shift_m)
        return conclude(scenario.keys.name, scenario.expect, summary, record)

    return operate(connection, coupling, message, output, finish)
