"""A campaign's table and report."""

import csv
import json
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hil.analysis.page import figures, verdict, write_page
from hil.analysis.style import colour, flatten_crowds, plain
from hil.campaigns import envelopes
from hil.campaigns.correlation import rank_correlation
from hil.campaigns.file import Campaign
from hil.campaigns.journal import stored_curves
from hil.campaigns.risk_map import risk_maps
from hil.campaigns.risks import chance_text
from hil.campaigns.tally import (
    FinishedRuns,
    Tally,
    by_case,
    by_point,
    headline,
    passed,
    rate_text,
    tally,
    troubles,
    untrusted,
    was_judged,
)
from hil.campaigns.worker import CURVE_POINTS
from hil.helpers.files import replacing
from hil.helpers.markup import Markup, note, table, tag
from hil.operations.results.verdict import shown_status

MAX_WORST_RUNS = 10


def records(finished: FinishedRuns) -> Iterator[dict[str, Any]]:
    """Yield the table's rows: each run's number, case, seed and inputs, and then its summary."""
    return (
        {"run": row["run"], "case": run.case, "seed": run.job.seed, **run.inputs}
        | {key: value for key, value in row["summary"].items() if key not in run.inputs}
        | {"risks": "; ".join(name for name, came in row.get("risks", {}).items() if came)}
        for run, row in finished
    )


def write_table(finished: FinishedRuns, to: Path) -> None:
    def cell(value: Any) -> Any:
        value = json.dumps(value) if isinstance(value, dict | list) else value
        # A spreadsheet would take text that starts like this for a formula.
        return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value

    names = list(dict.fromkeys(name for row in records(finished) for name in row))
    with replacing(to) as partial_path, partial_path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        lines = chain([names], (map(row.get, names) for row in records(finished)))
        csv.writer(file).writerows(map(cell, line) for line in lines)


def write_report(campaign: Campaign, finished: FinishedRuns, notes: list[str], to: Path) -> None:
    """The page goes beside the journal, from which it takes the curves."""
    write_page(to, campaign.keys.name, _sections(campaign, finished, notes, to.parent))


def _sections(campaign: Campaign, finished: FinishedRuns, notes: list[str], folder: Path) -> Iterator[Markup]:
    keys = campaign.keys
    cases = by_case(finished)
    where = "the ideal model" if keys.model == "ideal" else f"the emulated rig {keys.rig}"
    counts = tally(finished)
    yield tag("p", f"On {where}, {headline(finished)}.")
    yield tag("p", f"In all, {rate_text(counts)}. Each share has its 95 % interval.")
    yield from map(note, notes)
    rows = [
        [
            name,
            rate_text(tally(part)),
            *_median_and_worst(_values(part, keys.worst_by)),
            ", ".join(f"{count} {end}" for end, count in _endings(part).most_common()),
            tally(part)["untrusted"],
        ]
        for name, part in cases.items()
    ]
    yield table(
        [
            "Case",
            "Passed" if was_judged(finished) else "Finished",
            f"Median size of {keys.worst_by}",
            "Worst",
            "How the rest ended",
            "Not trusted",
        ],
        rows,
    )
    if counts["risks"]:
        yield from _risks(cases, by_point(finished, campaign.swept_keys))
    if troubles(counts):
        yield tag("h2", "Warnings, faults and refusals")
        rows = [[name, *row] for name, part in cases.items() for row in _trouble_rows(part, tally(part))]
        yield table(["Case", "Runs", "Kind", "Name", "Words"], rows)

    yield tag("h2", "Envelopes")
    yield tag(
        "p",
        f"Lines are medians. Bands run from the lowest to the highest run at up to {CURVE_POINTS} moments, so a brief "
        "peak may fall between them. Dotted lines are the extremes of any run at any moment, "
        "and that of the pitch is drawn on both sides.",
    )
    bands = envelopes.gather(cases, stored_curves(folder))
    yield figures({label: partial(envelopes.draw, bands, label) for label in envelopes.CURVES})

    yield tag("h2", "Which inputs matter")
    yield tag(
        "p",
        f"Spearman's rank correlation of each input with {keys.worst_by}, sign and all, and with failing, "
        "strongest first. "
        "Each p is from a permutation test. "
        "The correlation misses an input that does harm on both sides of its best value, which the plots show.",
    )
    yield table(["Case", "Input", f"With {keys.worst_by}", "p", "With failing", "p"], _influences(cases, keys.worst_by))
    inputs = finished[0][0].inputs
    yield figures({key: partial(_scatter, cases, key, keys.worst_by) for key in inputs})

    yield tag("h2", "Worst runs")
    values = np.nan_to_num(np.abs(_values(finished, keys.worst_by)), nan=np.inf)
    ranks = [(passed(row), -value) for (_, row), value in zip(finished, values, strict=True)]
    for run, row in (finished[n] for n in sorted(range(len(finished)), key=ranks.__getitem__)[:MAX_WORST_RUNS]):
        summary = row["summary"]
        found = (
            f" Run {row['run']}, {run.case}: {keys.worst_by} ",
            summary.get(keys.worst_by),
            f". Its numbers are NOT TRUSTED ({', '.join(row.get('doubts', ()))})" if untrusted(row) else "",
            f". {summary['cause'] or ''}",
        )
        yield tag("p", verdict(shown_status(summary | {"expect": row.get("judged")})), *found)
        yield tag("pre", run.command())


def _risks(cases: dict[str, FinishedRuns], points: dict[str, FinishedRuns]) -> Iterator[Markup]:
    yield tag("h2", "Risks")
    yield table(
        ["Case", "Risk", "Came true in, with the 95 % interval"],
        (
            [point or "all", name, chance_text(chance)]
            for point, part in points.items()
            for name, chance in tally(part)["risks"].items()
        ),
    )
    yield tag("p", "A run that cannot tell, as one that is not trusted, counts toward the top of the interval.")
    maps = [risk_maps(part, case if len(cases) > 1 else "") for case, part in cases.items()]
    if any(maps):
        yield tag("p", "Where the failures lie, among the inputs that most set them apart:")
        yield figures({name: panel for each in maps for name, panel in each.items()})


def _trouble_rows(finished: FinishedRuns, counts: Tally) -> Iterator[list[Any]]:
    """Yield the count, kind, name and words of each thing that went wrong. A warning has the words of its first run."""
    words = {name: text for _, row in reversed(finished) for name, text in row.get("warnings", {}).items()}
    for kind, names in (("fault", counts["faults"]), ("warning", counts["warnings"])):
        for name, count in names.items():
            yield [count, f"{kind}, NOT TRUSTED" if name in counts["doubts"] else kind, name, words.get(name)]
    for status, causes in (("refused", counts["refused"]), ("crashed", counts["crashed"])):
        for cause, count in causes.items():
            yield [count, status, None, cause]


def _values(finished: FinishedRuns, key: str) -> Any:
    return np.array([row["summary"].get(key) for _, row in finished], dtype=float)


def _median_and_worst(values: Any) -> list[str | None]:
    values = values[np.isfinite(values)]
    return (
        [f"{np.median(np.abs(values)):.3g}", f"{values[np.abs(values).argmax()]:.3g}"] if len(values) else [None, None]
    )


def _endings(finished: FinishedRuns) -> Counter[str]:
    """Count the runs that did not pass, by their fault or else their status."""
    return Counter(row["summary"].get("fault") or row["summary"]["status"] for _, row in finished if not passed(row))


def _are_numbers(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def _influences(cases: dict[str, FinishedRuns], metric: str) -> list[list[str | None]]:
    """Return rows that correlate each numeric input with `metric` and with failing, by case and strength."""
    found = []
    for place, (name, part) in enumerate(cases.items()):
        outcomes = (_values(part, metric), np.array([not passed(row) for _, row in part], dtype=float))
        for key in part[0][0].inputs:
            if _are_numbers(values := [run.inputs[key] for run, _ in part]):
                tests = [rank_correlation(values, outcome) for outcome in outcomes]
                strength = max(np.nan_to_num(abs(correlation)) for correlation, _ in tests)
                cells = [
                    f"{number:{form}}" if np.isfinite(number) else None  # as when all passed
                    for test in tests
                    for number, form in zip(test, ("+.2f", ".2g"), strict=True)
                ]
                found.append(((place, -strength), [name, key, *cells]))
    return [row for _, row in sorted(found, key=lambda item: item[0])]


def _scatter(cases: dict[str, FinishedRuns], key: str, metric: str, axes: Axes) -> None:
    """Draw `metric` against the input `key`, with a cross for each run that did not pass."""
    numeric = _are_numbers([run.inputs[key] for part in cases.values() for run, _ in part])
    for index, part in enumerate(cases.values()):
        inputs = np.array([run.inputs[key] if numeric else plain(run.inputs[key]) for run, _ in part])
        passes = np.array([passed(row) for _, row in part])
        values = _values(part, metric)
        for chosen, marker in ((passes, "o"), (~passes, "x")):
            if chosen.any():
                axes.plot(inputs[chosen], values[chosen], marker, markersize=3, color=colour(index))
    flatten_crowds(axes)
    if numeric:
        axes.locator_params(axis="x", nbins=5)
    else:
        axes.tick_params(axis="x", labelrotation=20)
    axes.set(title="Crosses did not pass", xlabel=plain(key), ylabel=metric)
