"""A report's numbers, in words and with their units."""

from collections.abc import Sequence
from math import degrees
from typing import Any

from hil.analysis.digest import Digest
from hil.config.scenario import longest_target_m
from hil.helpers.markup import Markup, table, tag
from hil.helpers.nesting import flatten
from hil.operations.results.expectations import RUN_KEYS
from hil.operations.results.words import with_unit, worded

SHOWN_ELSEWHERE = (
    *("status", "fault", "cause", "remedy", "warnings", "expect", "name", "log", "rig", "faults", "doubts"),
    *("unchecked", "trusted", "unused", "seed"),
)
OF_THE_BENCH = {*(key.partition(".")[0] for key in RUN_KEYS), "disarmed", "released_known", "count_key"}
DIFFERENCE_HEADINGS = ("Run less measured", "Worst", "At", "Root mean square", "Points")


def summary_table(digests: Sequence[Digest], labels: Sequence[str], of_bench: bool) -> Markup:
    """Return the flight's numbers or the bench's. Each has its key, by which `[expect]` and a script know it."""
    numbers = [_numbers(digest) for digest in digests]
    keys = dict.fromkeys(key for found in numbers for key in found)
    rows = []
    for key in keys:
        if (key.partition(".")[0] in OF_THE_BENCH) == of_bench:
            words, unit = worded(key)
            rows.append([words, *(_cell(found.get(key), unit) for found in numbers), tag("code", key)])
    return table(["", *labels, "Key"], rows) if rows else Markup()


def _cell(value: Any, unit: str) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,} {unit}".strip()
    if isinstance(value, list):
        return ", ".join(map(str, value)) or None
    return with_unit(value, unit, 6) if isinstance(value, float) else value


def _numbers(digest: Digest) -> dict[str, Any]:
    found: dict[str, Any] = {}
    # An older log has no rig error of its own, and nor has one that was cut short.
    if (length_m := digest.worst("error_length_m")) is not None:
        found["rig_error_percent"] = 100 * length_m / longest_target_m(digest.log.run["scenario"])
        found["rig_error_deg"] = degrees(digest.worst("error_pitch_rad") or 0.0)
    return found | flatten(
        {key: value for key, value in (digest.log.summary or {}).items() if key not in SHOWN_ELSEWHERE}
    )


def difference_rows(digests: Sequence[Digest], labels: Sequence[str]) -> list[list[str]]:
    """Return the rows that go under `DIFFERENCE_HEADINGS`."""
    rows = []
    for label, digest in zip(labels, digests, strict=True):
        for key, each in digest.differences.items():
            words, unit = ("brake", "turns") if key == "brake_turns" else worded(key)
            sizes = with_unit(each["worst"], unit), with_unit(each["worst_at_s"], "s", 6), with_unit(each["rms"], unit)
            rows.append([f"{label}: {words}" if len(labels) > 1 else words, *sizes, f"{each['points']:,}"])
    return rows
