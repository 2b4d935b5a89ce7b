"""A deployer's measurements, from a log of `characterise` or from a lab's own table."""

import hashlib
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import MCAP0_MAGIC

from hil.analysis.fitting import steady
from hil.analysis.trace import Floats
from hil.config.tabular.headings import Quantity
from hil.config.tabular.long_table import read_long_table
from hil.config.tabular.units import FORCE, LENGTH, SPEED, TURNS
from hil.control.characterising.program import MEASURING, ZEROING
from hil.control.states import RUNNING
from hil.errors import Refused
from hil.telemetry.reader import LogReader, LogWarning

MEASURED = (
    Quantity("rate", "rate_m_s", SPEED, synonyms=("speed", "velocity")),
    Quantity("tension", "tension_N", FORCE, synonyms=("force", "load")),
    Quantity(
        *("turns", "brake_turns", TURNS, False, "turn|wrap|brake|step|angle"),
        synonyms=("brake[ _]turns", "brake", "wraps", "wrap[ _]angle", "wrap"),
        counting=("turns", "wraps"),
    ),
    Quantity("length", "length_m", LENGTH, False, r"length|distance|deployed|released|position|[(\[_]k?m[)\]]?$"),
)
DOUBTS = (
    *("tension-uncertain", "length-uncertain", "line-unwatched", "speed-limited", "shared-link"),
    *("cell-mismatch", "cell-reversed", "cell-frozen", "slip", "miscount"),
)
"""A run that had one of these may have mismeasured its earlier points too."""
MAX_PLAIN_ROWS = 400  # a table with no more rows than this has one point in each
RESTING_SHARE = 0.01  # of the top speed


@dataclass
class Readings:
    """Arrays of equal length, and what is known of where they came from."""

    rate_m_s: Floats
    tension_N: Floats
    turns: Floats | None
    length_m: Floats | None
    point: Any
    """The number of the steady point that each belongs to."""
    series: str
    """Readings of one winding share it."""
    sources: list[dict[str, str]]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    stepper: dict[str, float] = field(default_factory=dict)
    """What the rig's file says of the brake's reach and speed."""


def read_measurements(path: Path) -> Readings:
    try:
        with path.open("rb") as file:
            is_log = file.read(len(MCAP0_MAGIC)) == MCAP0_MAGIC
            file.seek(0)
            digest = hashlib.file_digest(file, "sha256").hexdigest() if path.is_file() else ""
    except OSError as error:
        raise Refused(f"{path}: cannot be read: {error.strerror}. Check the path.") from error
    source = {"path": str(path), "sha256": digest}
    return _from_log(path, source) if is_log else _from_table(path, source)


def _from_log(path: Path, source: dict[str, str]) -> Readings:
    log = LogReader(path)
    if log.run["kind"] != "characterise":
        raise Refused(f"{path}: is a log of `{log.run['kind']}`. Give one of `characterise`, or a table.")
    names = ("points", "rate_m_s", "tension_N", "brake_turns", "length_m", "time_s")
    zeroing = [np.empty((2, 0))]
    parts = [np.empty((len(names) + 1, 0))]
    complete = 0
    windows = 0  # how many times measuring has begun
    was_measuring = False
    last_reading = -1
    with warnings.catch_warnings(action="ignore", category=LogWarning):  # its problems become notes
        for batch in log.batches([*names, "state", "stage", "cell_readings"]):
            measuring = (batch["stage"] == MEASURING) & (batch["state"] == RUNNING)
            window = windows + np.cumsum(measuring & ~np.append(was_measuring, measuring[:-1]))
            is_fresh = np.diff(batch["cell_readings"], prepend=last_reading) != 0
            parts.append(np.array([window, *(batch[name] for name in names)])[:, measuring & is_fresh])
            is_zeroing = (batch["stage"] == ZEROING) & (batch["state"] == RUNNING)
            zeroing.append(np.array([batch["time_s"], batch["tension_N"]])[:, is_zeroing & is_fresh])
            windows = window[-1]
            was_measuring = measuring[-1]
            last_reading = batch["cell_readings"][-1]
            complete = int(batch["points"][-1])
    window, point, *values = np.concatenate(parts, axis=1)
    # Of the windows that were tried for one point, only the last came to its end.
    last_window = np.zeros(complete + 1)
    np.maximum.at(last_window, point.astype(int), window)
    kept = (point < complete) & (window == last_window[point.astype(int)])
    rate_m_s, tension_N, turns, length_m, time_s = (each[kept] for each in values)
    tension_N -= _zero_N(time_s, *np.concatenate(zeroing, axis=1))
    summary = log.summary or {}
    brake = log.run["rig"].get("brake") or {}
    notes = [f"{path} is not whole: {problem}." for problem in log.problems]
    if summary.get("cause"):
        notes.append(f"{path} ended early, and has {complete} points. {summary['cause']}")
    notes += [f"Not checked ({name}): {text}" for name, text in summary.get("unchecked", {}).items()]
    if held_N := log.run["held_N"]:
        notes.append(f"The deployer's motor held the line back with {held_N:.3g} N, which is part of min_tension_N.")
    return Readings(
        rate_m_s,
        tension_N,
        turns if log.run["has_turns"] else None,
        length_m,
        point[kept].astype(int),
        series=str(log.run["series"]),
        sources=[source],
        notes=notes,
        doubts=[name for name in summary.get("doubts", ()) if name in DOUBTS],
        stepper={key: brake[key] for key in ("max_turns", "turns_s")[: 1 + bool(brake.get("link"))] if brake},
    )


def _zero_N(time_s: Floats, read_at_s: Floats, read_N: Floats) -> Floats:
    """The load cell's zero at these times, taken to drift evenly from its reading before them to any after them."""
    sides = [read_at_s < time_s.min(initial=np.inf), read_at_s > time_s.max(initial=0.0)]
    means = [(read_at_s[side].mean(), read_N[side].mean()) for side in sides if side.any()] or [(0.0, 0.0)]
    found: Floats = np.interp(time_s, *np.array(means).T)
    return found


def _from_table(path: Path, source: dict[str, str]) -> Readings:
    table = read_long_table(path, MEASURED)
    notes = [f"In {path}, {name} was not read: {reason}." for name, reason in table.passed_over.items()]
    if table.gaps:
        notes.append(f"{table.gaps:,} rows of {path} have no reading, and were left out.")
    columns = table.columns
    rows = len(columns["rate_m_s"])
    for key in ("rate_m_s", "tension_N"):
        if not rows or np.percentile(columns[key], 99) <= 0 or columns[key].mean() <= 0:
            raise Refused(f"{path}: its {key} is not above zero. Paying out, and pulling, must both be positive.")
    if "brake_turns" in columns and not -0.1 <= columns["brake_turns"].min() <= columns["brake_turns"].max() <= 50:
        raise Refused(f"{path}: its turns are not within 0 to 50. If they are degrees, head them wrap (deg).")
    is_logged = rows > MAX_PLAIN_ROWS
    in_order = is_logged and steady.follows_on(columns)
    if is_logged:
        order = (
            np.arange(rows)
            if in_order
            else np.lexsort((columns["rate_m_s"], columns.get("brake_turns", np.zeros(rows)).round(1)))
        )
        if len(wild := order[steady.is_wild(columns["tension_N"][order])]):
            example_N = columns["tension_N"][wild[len(wild) // 2]]
            notes.append(f"{len(wild):,} wild tensions of {path} were left out, such as {example_N:g} N.")
            columns = {key: np.delete(each, wild) for key, each in columns.items()}
    if in_order:
        columns, held_share = steady.settled(steady.calmed(steady.averaged_down(columns)))
        if held_share < 0.5:
            notes.append(
                f"In most of {path} the settings keep changing. Any lag of the load cell is then an error that the "
                "intervals do not cover. Hold each setting for some seconds."
            )
    moving = columns["rate_m_s"] > RESTING_SHARE * np.percentile(columns["rate_m_s"], 99)
    if not moving.all():
        notes.append(f"The line is at rest or running back in {1 - moving.mean():.1%} of {path}, which was left out.")
    columns = steady.chosen(columns, moving)
    point = steady.steady_points(columns, in_order) if is_logged else np.arange(moving.sum())
    kept = steady.chosen(columns, point >= 0)
    arrays = (kept["rate_m_s"], kept["tension_N"], kept.get("brake_turns"), kept.get("length_m"), point[point >= 0])
    return Readings(*arrays, series=source["sha256"], sources=[source], notes=notes)


def refuse_mixed(parts: list[Readings]) -> None:
    """Raise Refused unless all have the brake's turns, or none."""
    if len({part.turns is None for part in parts}) > 1:
        lacking = next(part for part in parts if part.turns is None).sources[0]["path"]
        raise Refused(f"{lacking}: has no turns, and the other files do. Give it a column of them.")


def joined(parts: list[Readings]) -> Readings:
    """Put several files' readings together, unless `refuse_mixed` refuses them."""
    refuse_mixed(parts)
    firsts = np.cumsum([0, *(part.point.max(initial=-1) + 1 for part in parts)])

    def together(name: str) -> Any:
        arrays = [getattr(part, name) for part in parts]
        return None if any(each is None for each in arrays) else np.concatenate(arrays)

    return Readings(
        together("rate_m_s"),
        together("tension_N"),
        together("turns"),
        together("length_m"),
        np.concatenate([part.point + first for part, first in zip(parts, firsts, strict=False)]),
        series=parts[0].series,
        sources=[source for part in parts for source in part.sources],
        notes=list(dict.fromkeys(note for part in parts for note in part.notes)),
        doubts=list(dict.fromkeys(name for part in parts for name in part.doubts)),
        stepper=parts[0].stepper,
    )
