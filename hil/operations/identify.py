"""`identify`: moving the bench gently, and writing what is found into the rig file."""

from dataclasses import replace
from typing import Any

import tomlkit
from msgspec import structs

from hil.config.text import edit_text
from hil.control.axis.tuning import Tuning
from hil.control.host import Program
from hil.control.programs.jog import BANDWIDTH_SHARE
from hil.control.puller.bench import SpanBench
from hil.control.puller.excitation import SpanExcitation
from hil.control.single_motor.excitation import STROKING, ReelExcitation, Strokes
from hil.loop.devices import columns
from hil.operations.benches.rig import Rig, writable
from hil.operations.feasibility.findings import bus_loads, refuse_any
from hil.operations.identification.reel_estimation import estimate
from hil.operations.identification.roughness import estimate_roughness
from hil.operations.identification.span_estimation import estimate_span
from hil.operations.results.result import Result
from hil.operations.session.connection import connect
from hil.operations.session.links import choose_clock
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.powered import line_off, operate, prepare
from hil.operations.session.recording import Output, Record, conclude, run_message
from hil.telemetry.log import Log, read_log

DISAGREEMENTS = ("motion-mismatch", "torque-shortfall")


def identify_bench(
    rig: Rig, only: str | None, clock: str | None, consent: RunPermissions, write: bool, output: Output
) -> Result:
    """A reel; or on a rig with a puller, the span and its load cell, unless `only` names one of its motors.

    The summary gains `estimates`, each with a value and its standard error, unless the run ended early.
    """
    path = writable(rig) if write else None
    whole = rig
    rig = rig.alone(only)
    refuse_any(bus_loads(rig), "identify")
    with connect(rig, choose_clock(rig, clock), rig.faults()) as connection:
        connection.warnings |= line_off(whole, rig)
        first = next(iter(connection.talks.values())).drive
        tuning = connection.tuning("velocity" if rig.span and first.lacks("torque") else "torque")
        program: Program
        if rig.span:
            bench = prepare(connection, tuning, consent)
            assert isinstance(bench, SpanBench)
            program = SpanExcitation(bench)
        else:
            tuning = structs.replace(tuning, bandwidth_rad_s=BANDWIDTH_SHARE * tuning.bandwidth_rad_s)
            strokes = Strokes(connection.rig.mechanics, rig.source)
            program = ReelExcitation(prepare(connection, tuning, consent), strokes)
        names = columns(program.bench.devices) + program.columns
        message = run_message("identify", f"identify-{rig.keys.name}", names, output)

        def finish(summary: dict[str, Any], record: Record) -> Result:
            # That the motion disagrees with the rig file is the reason for being here.
            warnings = {name: text for name, text in summary["warnings"].items() if name not in DISAGREEMENTS}
            return conclude(message["name"], {}, summary | {"warnings": warnings}, record)

        result = operate(connection, program, message, output, finish)
    if result.passed:
        log = read_log(result.log).flight()
        found = estimate_span(log) if rig.span else _of_reel(log, rig, tuning)
        result.summary["estimates"] = found
        if path:
            edit_text(path, lambda text: _with_span(text, found) if rig.span else _with_reel(text, found, only))
    return result


def _of_reel(log: Log, rig: Rig, tuning: Tuning) -> dict[str, dict[str, float]]:
    strokes_only = replace(log, columns={name: v[log["stage"] == STROKING] for name, v in log.columns.items()})
    found = estimate(strokes_only, rig.mechanics, tuning)
    return found | estimate_roughness(log, rig.mechanics, found)


def _with_span(text: str, found: dict[str, dict[str, float]]) -> str:
    document: Any = tomlkit.parse(text)
    for table, key in (("span", "stiffness_N_m"), ("load_cell", "lag_s"), ("load_cell", "noise_N")):
        document[table][key] = tomlkit.value(f"{max(found[key]['value'], 0.0):.3g}")
    return tomlkit.dumps(document)


def _with_reel(text: str, found: dict[str, dict[str, float]], part: str | None) -> str:
    whole: Any = tomlkit.parse(text)
    document = whole["puller"] if part == "puller" else whole
    for key in ("inertia_kg_m2", "viscous_Nm_s", "friction_Nm", "load_Nm", "lag_s"):
        value = found[key]["value"]
        table = document["drive" if key == "lag_s" else "reel"]
        if key != "load_Nm":
            value = max(value, 0.0)
        elif abs(value) < max(3 * found[key]["error"], 0.05 * found["friction_Nm"]["value"]):
            value = 0.0  # too small to tell from none
        if value or key in table:
            table[key] = tomlkit.value(f"{value:.4g}")
    floors = {"stiction_Nm": 1.1 * found["friction_Nm"]["value"], "cogging_Nm": 0.0, "speed_noise_rad_s": 0.01}
    for key in filter(found.__contains__, floors):
        value = found[key]["value"] if found[key]["value"] > floors[key] else 0.0  # less is as good as none
        if value or key in document["reel"]:
            document["reel"][key] = tomlkit.value(f"{value:.3g}")
    if "cogging_per_rev" in found and document["reel"].get("cogging_Nm"):
        document["reel"]["cogging_per_rev"] = round(found["cogging_per_rev"]["value"])
    return tomlkit.dumps(whole)
