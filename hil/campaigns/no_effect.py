"""Noticing, from a campaign's rows, that something which it varied made no difference."""

import hashlib
from collections.abc import Callable, Iterator
from functools import partial

from hil.campaigns.file import Run
from hil.campaigns.journal import Row
from hil.campaigns.messages import encode
from hil.campaigns.tally import FinishedRuns, by_case, flew

Flights = list[tuple[Run, bytes]]
"""Each run that flew, with a digest of all that came of it."""


def without_effect(finished: FinishedRuns, swept_keys: list[str]) -> Iterator[str]:
    """Yield a sentence for each swept key whose values all gave the same, and one if the repeats did."""
    cases = {
        case: [
            (run, hashlib.sha256(encode({**row, "run": 0, "notes": []})).digest())
            for run, row in part
            if _flew_out(row)
        ]
        for case, part in by_case(finished).items()
    }
    for key in swept_keys:
        if where := _where_identical(cases, partial(_apart_from_key, key)):
            yield f"sweep.{key} had no effect {where}: the runs came out identical whatever its value."
    if where := _where_identical(cases, partial(_apart_from_repeat, swept_keys)):
        yield (
            f"runs had no effect {where}: they came out identical whatever their seeds and draws. They are one "
            "flight repeated, so the interval of the share that passed is too narrow."
        )


def _flew_out(row: Row) -> bool:
    """Runs that all end in the same fault say nothing of what was varied."""
    return flew(row) and row["summary"]["status"] != "faulted"


def _apart_from_key(key: str, run: Run) -> tuple[object, object]:
    return run.inputs[key], (run.job.seed, [value for other, value in run.inputs.items() if other != key])


def _apart_from_repeat(swept_keys: list[str], run: Run) -> tuple[object, object]:
    return run.job.seed, [run.inputs[key] for key in swept_keys]


def _where_identical(cases: dict[str, Flights], split: Callable[[Run], tuple[object, object]]) -> str | None:
    names = [case for case, flights in cases.items() if _identical(flights, split)]
    if not names:
        return None
    return "in this campaign" if len(names) == len(cases) else f"in {', '.join(names)}"


def _identical(flights: Flights, split: Callable[[Run], tuple[object, object]]) -> bool:
    """Return whether runs that differ only in one thing exist, and all came out alike.

    `split` gives that thing of a run, and then all else that sets the run apart.
    """
    values: dict[str, set[str]] = {}
    digests: dict[str, set[bytes]] = {}
    for run, digest in flights:
        value, rest = map(repr, split(run))
        values.setdefault(rest, set()).add(value)
        digests.setdefault(rest, set()).add(digest)
    return any(len(group) > 1 for group in values.values()) and all(len(group) == 1 for group in digests.values())
