"""How large a run's log will be, and whether the disk has room for it."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from hil.helpers.rounding import significant
from hil.operations.feasibility.feasibility import Feasibility
from hil.telemetry.pipe import DEFAULT_FOLDER
from tethercore.sim.flight import COLUMNS

# The bytes of one tick, as measured on the emulated benches while the line runs. A line at rest takes a quarter less.
TICK_BYTES = 115
MOTOR_BYTES = 70
COLUMN_BYTES = 8  # for each that a flight adds
TIMING_BYTES = 25  # in real time
ROLL_BYTES = 18
START_AND_STOP_S = 3.0
TIGHT = 1.5  # with less room than this many times the estimate, it may not be enough


@dataclass(frozen=True)
class LogRoom:
    log_bytes: int
    folder: Path
    free_bytes: int | None
    """None if the system does not tell."""

    @property
    def is_short(self) -> bool:
        return self.free_bytes is not None and self.free_bytes < self.log_bytes

    def describe(self) -> str:
        free = "an unknown amount" if self.free_bytes is None else _size(self.free_bytes)
        return f"about {_size(self.log_bytes)}, and the disk of {self.folder} has {free} free"

    def warning(self) -> dict[str, str]:
        if self.free_bytes is None or self.free_bytes >= TIGHT * self.log_bytes:
            return {}
        return {
            "disk-room": f"The log will be {self.describe()}. A run whose disk fills is braked to a stop. Make room, "
            "or put the log on another disk with --out."
        }


def log_room(feasibility: Feasibility, real_time: bool, out: Path | None) -> LogRoom:
    """`out` is the log's path, or a folder, or None for the usual folder."""
    rig = feasibility.rig
    keys = feasibility.scenario.keys
    added_columns = feasibility.envelope.column_count - len(COLUMNS)
    leaves_plane = bool(keys.initial.roll_deg or keys.initial.roll_rate_deg_s or keys.disturbances)
    tick_bytes = TICK_BYTES + MOTOR_BYTES * len(rig.motors) + COLUMN_BYTES * added_columns
    tick_bytes += TIMING_BYTES * real_time + ROLL_BYTES * leaves_plane
    ticks = (feasibility.bench_time_s + START_AND_STOP_S) * rig.keys.rate_hz
    folder = Path(os.path.realpath(DEFAULT_FOLDER if out is None else out))
    folder = next((each for each in (folder, *folder.parents) if os.path.isdir(each)), folder)
    try:
        free_bytes = shutil.disk_usage(folder).free
    except OSError:
        free_bytes = None
    return LogRoom(round(ticks * tick_bytes), folder, free_bytes)


def why_unwritable(out: Path) -> str | None:
    """Return why a run could not create this log. A folder stands for any log in it."""
    nearest = next(each for each in (out, *out.absolute().parents) if os.path.lexists(each))
    if not os.path.isdir(nearest):
        cause = "exists already, and a log is never overwritten" if nearest == out else "is a file, and no folder"
        return f"{nearest}: {cause}. Choose another --out."
    return None if os.access(nearest, os.W_OK) else f"{nearest}: cannot be written. Choose another --out."


def _size(size_bytes: int) -> str:
    unit, per = ("GB", 1e9) if size_bytes >= 1e9 else ("MB", 1e6)
    return f"{significant(size_bytes / per, 2):,g} {unit}"
