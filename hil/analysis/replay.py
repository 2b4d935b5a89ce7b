"""`replay`: giving the host a log's times and readings again."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec import structs

from hil.analysis.settings import law_change, logged_scenario
from hil.config.document import changed_table, split_changes
from hil.config.rig import RigKeys
from hil.config.scenario import Scenario
from hil.config.validate import convert
from hil.control.axis.tuning import Tuning
from hil.control.host import Host
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import REVISION
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.span.cell import Cell
from hil.controllers.keys import OutsideLaw
from hil.drives.base import Drive
from hil.errors import Refused
from hil.operations.benches.choice import choose_kind
from hil.telemetry.reader import LogReader, LogWarning


class LoggedDrive(Drive[bytes]):
    """Stands in for the log's drive, whose plug-in need not be installed. It has readings, and sends nothing."""

    def __init__(self, keys: RigKeys) -> None:
        super().__init__(structs.replace(keys, drive=structs.replace(keys.drive, options={})))

    def replay(self, inputs: Sequence[Any]) -> None:
        """Take a tick's values of `Axis.inputs` from a log, in place of packets."""
        reading = self.reading
        reading.position_rev, reading.velocity_rev_s, reading.positions = inputs[:3]
        reading.state, reading.error, reading.reports, reading.temperature_C = inputs[3:7]
        if len(inputs) > 7:
            reading.torque_Nm = inputs[7]

    def _unwired(self, *_: Any, **__: Any) -> Any:
        raise NotImplementedError("a replay has no link")

    connect = _unwired
    configure = _unwired
    take = _unwired
    poll = _unwired
    command = _unwired
    arm = _unwired
    disarm = _unwired


@dataclass(frozen=True)
class Replayed:
    ticks: int
    """How many ticks matched."""
    difference: dict[str, Any] | None = None
    """The first command that differed, as `replay --json` prints it."""


def replay(path: Path, law_dir: Path | None = None, changes: Mapping[str, Any] | None = None) -> Replayed:
    """Replay a log up to the first difference. Raises Refused at the first tick that is missing from it."""
    log = LogReader(path)
    source = str(path)
    if log.run["kind"] != "run":
        raise Refused(f"{path}: is a log of `{log.run['kind']}`. Only a log of `run` can be replayed.")
    for_scenario, for_rig = split_changes(changes or {})
    tuning = convert(log.run.get("tuning"), Tuning, source, "tuning")
    setup = convert(log.run.get("staging"), CouplingSetup, source, "staging")
    kind = choose_kind(changed_table(log.run.get("rig", {}), source, for_rig)[0], source, "rig")
    drives = {part: LoggedDrive(motor.keys) for part, motor in kind.motors.items()}
    cell = kind.new_cell(None)
    scenario = logged_scenario(log, law_dir, for_scenario).answered_from(list(log.transcript()))
    if for_scenario and _outside_laws(scenario) != _outside_laws(logged_scenario(log, law_dir)):
        raise Refused(f"{path}: a replay takes the controller's answers from the log, so its keys cannot be changed.")
    bench = kind.assemble(tuning, drives, cell, [*kind.file_keys.faults, *scenario.keys.faults])
    with closing(scenario.flight()) as flight:
        host = Host(kind.couple(flight, setup, bench, Twin()), {})
        _warn_of_changes(log, law_dir)
        replayed = _compare(log, host, [*drives.values(), cell] if cell else [*drives.values()])
    deployer = flight.actuator.deployer
    if replayed.difference and deployer and not deployer.winds_in and "sensors" not in log.run["scenario"]:
        warnings.warn(
            f"{log.path}: the way that a brake stops and holds the line has been corrected since the release that "
            "wrote this log, which may be why they differ. The log itself is sound.",
            LogWarning,
            stacklevel=2,
        )
    return replayed


def _outside_laws(scenario: Scenario) -> list[OutsideLaw]:
    return [law for law in scenario.laws() if isinstance(law, OutsideLaw)]


def _warn_of_changes(log: LogReader, law_dir: Path | None) -> None:
    if change := law_change(log, law_dir):
        warnings.warn(change, LogWarning, stacklevel=3)
    if log.run.get("coupling", 1) != REVISION:
        warnings.warn(
            f"{log.path}: the coupling has changed since the release that wrote this log, so the commands will differ "
            "from the logged ones. The log itself is sound; replay it with that release to match it exactly.",
            LogWarning,
            stacklevel=3,
        )


def _compare(log: LogReader, host: Host, stand_ins: Sequence[LoggedDrive | Cell]) -> Replayed:
    bench = host.program.bench
    command_columns = ["state", *(name for axis in bench.axes for name in axis.output_columns[-2:])]
    # A log of release 0.2.0 lacks the puller's measured torque, which is the last of its inputs.
    logged_columns = log.run["columns"]
    input_columns = [[name for name in device.input_columns if name in logged_columns] for device in bench.devices]
    groups = [("seq", "bench_time_s", "halt"), command_columns, *input_columns]
    ticks = 0
    for (seq, time_s, halt), logged_commands, *inputs in _rows(log, groups):
        if seq != ticks:
            raise Refused(
                f"{log.path}: tick {ticks} is missing, and the host cannot go on without it. "
                f"The {ticks} ticks before it match."
            )
        for stand_in, values in zip(stand_ins, inputs, strict=True):
            stand_in.replay(values)
        host.tick(time_s, halt)
        commands: list[float] = [host.supervisor.state]
        for axis in bench.axes:
            commands += axis.servo.torque_Nm, axis.servo.velocity_rev_s
        for name, logged, now in zip(command_columns, logged_commands, commands, strict=True):
            if logged != now:
                return Replayed(
                    ticks, {"seq": seq, "bench_time_s": time_s, "column": name, "logged": logged, "now": now}
                )
        ticks += 1
    return Replayed(ticks)


def _rows(log: LogReader, groups: Sequence[Sequence[str]]) -> Iterator[tuple[tuple[Any, ...], ...]]:
    """Each row of the log, as one tuple of values for each group of columns."""
    for batch in log.batches([name for group in groups for name in group]):
        yield from zip(*(zip(*(batch[name].tolist() for name in group), strict=True) for group in groups), strict=True)
