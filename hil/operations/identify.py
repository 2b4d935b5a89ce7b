"""`identify`: moving the bench gently, and writing what is found into the rig file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit

from hil.config.text import edit_text
from hil.loop.devices import columns
from hil.operations.benches.bus_load import bus_loads
from hil.operations.benches.rig import Rig, writable
from hil.operations.identification.base import Identification
from hil.operations.results.finding import refuse_any
from hil.operations.results.outcome import Estimate, Outcome
from hil.operations.results.result import Result
from hil.operations.session.connection import connect
from hil.operations.session.links import choose_clock
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.powered import operate
from hil.operations.session.preparation import prepare
from hil.operations.session.recording import Output, run_message
from hil.telemetry.log import read_log

EXPECTED_WARNINGS = ("motion-mismatch", "torque-shortfall")
"""These say that the motion disagrees with the rig file, which is the very reason to identify a bench."""
NOT_WRITTEN = "The estimates are not trusted, so the rig file is left as it was."


def identify_bench(
    whole: Rig, only: str | None, clock: str | None, permissions: RunPermissions, write: bool, output: Output
) -> Result:
    """Measure what the rig's kind has to measure; or with `only`, that motor and its reel, with the line off.

    The summary gains `estimates`, each with a value and its standard error, unless the run ended early.
    """
    path = writable(whole) if write else None
    rig = whole.alone(only)
    refuse_any(bus_loads(rig), "identify")
    with connect(rig, choose_clock(rig, clock), rig.faults()) as connection:
        connection.warn_if_line_is_off(whole)
        identification = connection.rig.kind.identification(rig.source)
        tuning = identification.tuning(connection.tuning, connection.has_torque_mode)
        program = identification.program(prepare(connection, tuning, permissions))
        names = columns(program.bench.devices) + program.columns
        message = run_message("identify", f"identify-{rig.keys.name}", names, output)
        outcome = operate(connection, program, message, output, _without_expected_warnings)
    if outcome.status == "passed" and outcome.log:
        estimates = identification.estimate(read_log(outcome.log).flight(), tuning)
        outcome = replace(outcome, estimates=estimates)
        if path and outcome.doubts:
            outcome = replace(outcome, warnings=outcome.warnings | {"not-written": NOT_WRITTEN})
        elif path:
            _write_estimates(path, only, identification, estimates)
    return Result(outcome.summary())


def _without_expected_warnings(outcome: Outcome) -> Outcome:
    warnings = {name: text for name, text in outcome.warnings.items() if name not in EXPECTED_WARNINGS}
    return replace(outcome, warnings=warnings)


def _write_estimates(
    path: Path, only: str | None, identification: Identification[Any], estimates: dict[str, Estimate]
) -> None:
    def edited(text: str) -> str:
        document = tomlkit.parse(text)
        identification.write(document["puller"] if only == "puller" else document, estimates)
        return tomlkit.dumps(document)

    edit_text(path, edited)
