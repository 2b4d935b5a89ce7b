"""`run` and `check`: a scenario on a rig."""

from dataclasses import dataclass
from typing import Any

from msgspec import to_builtins

from hil.bench.connection import choose_clock, connect
from hil.bench.findings import Finding, refuse_any
from hil.bench.fit import Fit
from hil.bench.mechanics import Tuning, tune
from hil.bench.operation import WEIGHT_WARNING, Confirm, operate, prepare
from hil.config.rig import Rig
from hil.config.scenario import Scenario
from hil.emulation.build import Order, order
from hil.errors import Refused
from hil.loop.coupling import Coupling
from hil.loop.loop import COLUMNS
from hil.recording import Output, Record, conclude, flight_message
from hil.verdict import Result, check_expectations


@dataclass
class Checked:
    fit: Fit
    tuning: Tuning
    findings: list[Finding]
    length_error_m: float
    identity: str | None = None
    connection_problem: str | None = None


def check(scenario: Scenario, rig: Rig) -> Checked:
    """Never arms the motor. If the drive cannot be reached, the findings rest on an assumed round trip."""
    check_expectations(scenario, scenario.flight())
    fit = Fit(scenario, rig)
    try:
        with connect(rig, choose_clock(rig, None), _order(fit, seed=0)) as bench:
            tuning = tune(rig.keys, fit.tuning.mode, bench.round_trip_s)
            return Checked(fit, tuning, fit.findings(tuning), fit.length_error_m(tuning), bench.identity)
    except Refused as error:
        return Checked(fit, fit.tuning, fit.findings(fit.tuning), fit.length_error_m(fit.tuning), None, str(error))


def run(scenario: Scenario, rig: Rig, clock: str | None, seed: int, confirm: Confirm, output: Output) -> Result:
    clock_name, flight = choose_clock(rig, clock), scenario.flight()
    check_expectations(scenario, flight)
    fit = Fit(scenario, rig)
    refuse_any(fit.findings(fit.tuning), scenario.source)
    if fit.envelope.law_error and not rig.emulated:
        raise Refused(f"{scenario.source}: control.law: in the ideal flight, {fit.envelope.law_error}. Mend it first.")
    faults = (*rig.keys.faults, *scenario.keys.faults)
    stalls = [(fault.at_s or 0.0, fault.amount) for fault in faults if fault.kind == "host-stall"]

    with connect(rig, clock_name, _order(fit, seed)) as bench:
        tuning = tune(rig.keys, fit.tuning.mode, bench.round_trip_s)
        findings = fit.findings(tuning)
        refuse_any(findings, scenario.source)
        warnings = {
            finding.name.replace(" ", "-"): str(finding) for finding in findings if finding.verdict == "warning"
        }
        if rig.keys.reel.hanging_kg:
            warnings["hanging-weight"] = WEIGHT_WARNING
        tuning = prepare(rig, bench, tuning, confirm)
        coupling = Coupling(flight, fit.staging, tuning)
        message = flight_message("run", scenario, COLUMNS + coupling.columns, output)
        message |= {"seed": seed, "command": fit.command, "staging": to_builtins(fit.staging)}

        def finish(summary: dict[str, Any], record: Record) -> Result:
            summary["warnings"] = warnings | coupling.warnings() | summary["warnings"]
            summary = coupling.summary() | {"scale": to_builtins(fit.scale)} | summary | {"seed": seed}
            if summary["emulator"] and flight.body.time_s:
                summary["true_length_m"] = coupling.length_m(summary["emulator"]["released_m"])
            return conclude(scenario.keys.name, scenario.expect, summary, record)

        return operate(rig, bench, tuning, coupling, message, stalls, output, finish)


def _order(fit: Fit, seed: int) -> Order:
    scenario, rig = fit.scenario, fit.rig
    for source, faults in ((scenario.source, scenario.keys.faults), (rig.source, rig.keys.faults)):
        if not rig.emulated and any(fault.kind != "host-stall" for fault in faults):
            raise Refused(f"{source}: faults: only an emulated rig can have these injected. Remove them for this rig.")
    at_m = {fault.at_length_m: fit.released_m(fault.at_length_m) for fault in scenario.keys.faults if fault.at_length_m}
    return order(rig.keys, rig.source, seed, scenario.keys.faults, at_m)
