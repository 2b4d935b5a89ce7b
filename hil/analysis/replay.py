"""`replay`: giving the host a log's times and readings again."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec import structs

from hil.analysis.settings import law_change, logged_scenario
from hil.config.document import changed_table, split_changes
from hil.config.faults import Part
from hil.config.rig import RigKeys
from hil.config.span_rig import SpanRigKeys
from hil.config.validate import convert
from hil.control.assembly import assemble, couple
from hil.control.axis.tuning import Tuning
from hil.control.host import Host
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import REVISION
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.span.cell import Cell
from hil.drives.base import Drive
from hil.errors import Refused
from hil.telemetry.reader import LogReader, LogWarning


class LoggedDrive(Drive[bytes]):
    """Stands in for the log's drive, whose plug-in need not be installed. It has readings, and says nothing."""

    def __init__(self, rig: RigKeys) -> None:
        super().__init__(structs.replace(rig, drive=structs.replace(rig.drive, options={})))

    def recall(self, inputs: list[Any]) -> None:
        r = self.reading
        r.position_rev, r.velocity_rev_s, r.positions, r.state, r.error, r.reports, r.temperature_C = inputs

    def _unwired(self, *_: Any, **__: Any) -> Any:
        raise NotImplementedError("a replay has no link")

    connect = _unwired
    configure = connect
    take = connect
    poll = connect
    command = connect
    arm = connect
    disarm = connect


class LoggedCell(Cell):
    def recall(self, inputs: list[Any]) -> None:
        self.tension_N, self.readings = inputs


@dataclass
class Replayed:
    ticks: int = 0
    """How many matched."""
    difference: dict[str, Any] | None = None


def replay(path: Path, law_dir: Path | None = None, changes: Mapping[str, Any] | None = None) -> Replayed:
    """Up to the first difference, or the first missing tick."""
    log = LogReader(path)
    source = str(path)
    if log.run["kind"] != "run":
        raise Refused(f"{path}: is a log of `{log.run['kind']}`. Only a log of `run` can be replayed.")
    for_scenario, for_rig = split_changes(changes or {})
    tuning = convert(log.run.get("tuning"), Tuning, source, "tuning")
    staging = convert(log.run.get("staging"), CouplingSetup, source, "staging")
    table = changed_table(log.run.get("rig", {}), source, for_rig)[0]
    rig = convert(table, SpanRigKeys, source, "rig") if "puller" in table else convert(table, RigKeys, source, "rig")
    motors: dict[Part, RigKeys] = rig.motors() if isinstance(rig, SpanRigKeys) else {"deployer": rig}
    drives = {part: LoggedDrive(keys) for part, keys in motors.items()}
    cell = LoggedCell(rig, None) if isinstance(rig, SpanRigKeys) else None
    scenario = logged_scenario(log, law_dir, for_scenario)
    bench = assemble(rig, tuning, drives, cell, [*rig.faults, *scenario.keys.faults])
    host = Host(couple(scenario.flight(), staging, bench, Twin()), {})
    if change := law_change(log, law_dir):
        warnings.warn(change, LogWarning, stacklevel=2)
    if log.run.get("coupling", 1) != REVISION:
        warnings.warn(
            f"{path}: the coupling has changed since the release that wrote this log, so the commands will differ "
            "from the logged ones. The log itself is sound; replay it with that release to match it exactly.",
            LogWarning,
            stacklevel=2,
        )
    commands = ["state", *(name for axis in bench.axes for name in axis.output_columns[-2:])]
    places = []
    names = ["seq", "bench_time_s", "halt", *commands]
    stand_ins: list[LoggedDrive | LoggedCell] = [*drives.values(), *([cell] if cell else [])]
    for device, logged_device in zip(bench.devices, stand_ins, strict=True):
        places.append((logged_device, slice(len(names) - 3, len(names) - 3 + len(device.input_columns))))
        names += device.input_columns
    found = Replayed()
    for batch in log.batches(names):
        for seq, time_s, halt, *values in zip(*(batch[name].tolist() for name in names), strict=True):
            if seq != found.ticks:
                raise Refused(
                    f"{path}: tick {found.ticks} is missing, and the host cannot go on without it. "
                    f"The {found.ticks} ticks before it match."
                )
            for logged_device, place in places:
                logged_device.recall(values[place])
            host.tick(time_s, halt)
            given: list[float] = [host.supervisor.state]
            for axis in bench.axes:
                given += axis.servo.torque_Nm, axis.servo.velocity_rev_s
            for name, logged, now in zip(commands, values, given, strict=False):
                if logged != now:
                    found.difference = {
                        "seq": seq,
                        "bench_time_s": time_s,
                        "column": name,
                        "logged": logged,
                        "now": now,
                    }
                    return found
            found.ticks += 1
    return found
