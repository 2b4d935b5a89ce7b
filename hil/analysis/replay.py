"""`replay`: giving the host a log's times and readings again."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hil.analysis.settings import logged_scenario
from hil.bench.mechanics import Tuning
from hil.config.document import changed_table, split_changes
from hil.config.rig import RigKeys
from hil.config.validate import convert
from hil.drives.base import Reading
from hil.errors import Refused
from hil.loop.coupling import Coupling, Staging
from hil.loop.host import Host
from hil.telemetry.reader import LogReader

# In the order of `Reading`'s fields
READING = ("motor_rev", "motor_rev_s", "positions", "drive_state", "drive_error", "reports", "temperature_C")
COMMANDS = ("state", "torque_cmd_Nm", "velocity_cmd_rev_s")


@dataclass
class Replayed:
    ticks: int = 0
    """How many matched."""
    difference: dict[str, Any] | None = None


def replay(path: Path, law_dir: Path | None = None, changes: Mapping[str, Any] | None = None) -> Replayed:
    """Up to the first difference, or the first missing tick."""
    log, source = LogReader(path), str(path)
    if log.run["kind"] != "run":
        raise Refused(f"{path}: is a log of `{log.run['kind']}`. Only a log of `run` can be replayed.")
    for_scenario, for_rig = split_changes(changes or {})
    tuning = convert(log.run.get("tuning"), Tuning, source, "tuning")
    staging = convert(log.run.get("staging"), Staging, source, "staging")
    rig = convert(changed_table(log.run.get("rig", {}), source, for_rig)[0], RigKeys, source, "rig")
    host = Host(rig, tuning, Coupling(logged_scenario(log, law_dir, for_scenario).flight(), staging, tuning), hex, {})

    found, names = Replayed(), ("seq", "bench_time_s", "halt", *COMMANDS, *READING)
    for batch in log.batches(names):
        for seq, time_s, halt, *values in zip(*(batch[name].tolist() for name in names), strict=True):
            if seq != found.ticks:
                raise Refused(
                    f"{path}: tick {found.ticks} is missing, and the host cannot go on without it. "
                    f"The {found.ticks} ticks before it match."
                )
            host.tick(time_s, Reading(*values[len(COMMANDS) :]), halt)
            commands = (host.supervisor.state, host.servo.torque_Nm, host.servo.velocity_rev_s)
            for name, logged, now in zip(COMMANDS, values, commands, strict=False):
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
