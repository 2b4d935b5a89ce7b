"""Counting how a campaign's runs ended, and wording that."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import TypedDict

from hil.campaigns.file import Run
from hil.campaigns.journal import Row
from hil.campaigns.risks import Chance, chances, share_text, wilson_interval

MAX_CAUSE_LETTERS = 400  # in a headline
NUMBER = re.compile(r"(?<![\w./-])(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w/]|\.\w)")
FinishedRuns = list[tuple[Run, Row]]


class Tally(TypedDict):
    """The counts of some runs. `low` and `high` bound the share that passed, by Wilson's 95 % interval.

    A run that was refused or crashed has no numbers, and is neither trusted nor untrusted. Each dictionary counts
    runs by a name or a cause, with the commonest first.
    """

    runs: int
    passed: int
    rate: float
    low: float
    high: float
    trusted: int
    untrusted: int
    doubts: dict[str, int]
    warnings: dict[str, int]
    faults: dict[str, int]
    refused: dict[str, int]
    crashed: dict[str, int]
    risks: dict[str, Chance]


def passed(row: Row) -> bool:
    return bool(row["summary"]["status"] == "passed")


def flew(row: Row) -> bool:
    return row["summary"]["status"] not in ("refused", "crashed")


def untrusted(row: Row) -> bool:
    return flew(row) and not row["summary"]["trusted"]


def was_judged(finished: FinishedRuns) -> bool:
    return any(row.get("judged") for _, row in finished)


def by_case(finished: FinishedRuns) -> dict[str, FinishedRuns]:
    cases: dict[str, FinishedRuns] = {}
    for run, row in finished:
        cases.setdefault(run.case, []).append((run, row))
    return cases


def by_point(finished: FinishedRuns, swept_keys: list[str]) -> dict[str, FinishedRuns]:
    """Return the runs by their case, if there are several, and their swept values. A chance belongs to one of these.

    With one run to a point there is no chance to give but that of the whole sweep.
    """
    has_cases = len(by_case(finished)) > 1
    points: dict[str, FinishedRuns] = {}
    for run, row in finished:
        words = [*[run.case] * has_cases, *(f"{key} = {run.inputs[key]}" for key in swept_keys)]
        points.setdefault(", ".join(words), []).append((run, row))
    return by_point(finished, []) if swept_keys and len(points) == len(finished) else points


def tally(finished: FinishedRuns) -> Tally:
    rows = [row for _, row in finished]
    passes = sum(map(passed, rows))
    low, high = wilson_interval(passes, len(rows))
    return {
        "runs": len(rows),
        "passed": passes,
        "rate": passes / len(rows),
        "low": low,
        "high": high,
        "trusted": sum(flew(row) and not untrusted(row) for row in rows),
        "untrusted": sum(map(untrusted, rows)),
        "doubts": _count(name for row in rows for name in row.get("doubts", ())),
        "warnings": _count(name for row in rows for name in row.get("warnings", ())),
        "faults": _count(name for row in rows for name in row.get("faults", ())),
        "refused": count_causes(row["summary"]["cause"] for row in rows if row["summary"]["status"] == "refused"),
        "crashed": count_causes(row["summary"]["cause"] for row in rows if row["summary"]["status"] == "crashed"),
        "risks": chances([row.get("risks", {}) for row in rows]),
    }


def _count(names: Iterable[str]) -> dict[str, int]:
    return dict(Counter(names).most_common())


def count_causes(causes: Iterable[str]) -> dict[str, int]:
    """Count together the causes that differ only in their numbers. A number that differs is given as its range."""
    groups: dict[tuple[str, ...], list[list[str]]] = {}
    for cause in causes:
        parts = NUMBER.split(" ".join(cause.split()))  # words and numbers take turns
        groups.setdefault(tuple(parts[::2]), []).append(parts)
    ranked = sorted(groups.values(), key=len, reverse=True)
    return {"".join(map(_span, zip(*group, strict=True))): len(group) for group in ranked}


def _span(texts: tuple[str, ...]) -> str:
    if len(set(texts)) == 1:
        return texts[0]
    ordered = sorted(texts, key=lambda text: float(text.replace(",", "")))
    return f"[{ordered[0]} to {ordered[-1]}]"


def rate_text(counts: Tally) -> str:
    share = share_text(counts["rate"], counts["low"], counts["high"], counts["runs"], 0)
    return f"{counts['passed']} of {counts['runs']}: {share}"


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} in {count}" for name, count in counts.items())


def troubles(counts: Tally) -> list[str]:
    """Return a phrase for the runs that are not trusted, for the faults, for the warnings, and for each cause."""
    phrases = []
    if counts["untrusted"]:
        phrases.append(f"{counts['untrusted']} NOT TRUSTED ({_listed(counts['doubts'])})")
    for kind, names in (("faults", counts["faults"]), ("warnings", counts["warnings"])):
        if names:
            phrases.append(f"{kind}: {_listed(names)}")
    for status, causes in (("refused", counts["refused"]), ("crashed", counts["crashed"])):
        for cause, count in causes.items():
            words = textwrap.shorten(cause, MAX_CAUSE_LETTERS, placeholder=" ...", break_on_hyphens=False)
            phrases.append(f'{count} {status}: "{words}"')
    return phrases


def headline(finished: FinishedRuns) -> str:
    """Return the verdict on one line, with all that could make it misleading."""
    counts = tally(finished)
    rows = [row for _, row in finished]
    verdict = f"{counts['passed']} of {counts['runs']} runs"
    unjudged = sum(passed(row) and not row.get("judged") for row in rows)
    if was_judged(finished):
        verdict += " met their expectations" + (f", though {unjudged} of those had none judged" if unjudged else "")
    elif all(flew(row) and not row.get("has_expectations") for row in rows):
        verdict += " finished, with no expectations to judge them by"
    else:
        verdict += " finished" + (", and none was judged" if unjudged else "")
    return "; ".join([verdict, *troubles(counts)])
