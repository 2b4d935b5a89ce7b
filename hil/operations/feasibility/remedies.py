"""Finding settings under which a scenario fits. A number reaches the user only once it has been tried."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from msgspec import structs

from hil.control.axis.tuning import Tuning
from hil.errors import Refused
from hil.helpers.rounding import significant
from hil.operations.benches.tuning import retune
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.results.finding import Finding

MAX_ROUNDS = 6
FACTORS = ("length", "time", "force")


def adjust_to_fit(trial: Feasibility, measured: Tuning, **changes: float | None) -> Feasibility | None:
    """Set these factors or this `rate_hz`, and then whatever else the limits ask for. None if that never fits."""
    with suppress(Refused):
        for _ in range(MAX_ROUNDS):
            rate_hz = changes.pop("rate_hz", None)
            rig = trial.rig.changed({"rate_hz": rate_hz}) if rate_hz else trial.rig
            factors = {name: value and significant(value, 2) for name, value in changes.items()}
            trial = Feasibility(trial.scenario, rig, structs.replace(trial.given, **factors), trial.envelope)
            refused = [finding for finding in trial.findings(retune(rig, measured)) if finding.verdict == "refused"]
            if not refused:
                return trial
            changes = dict(refused[0].change)
    return None


def scale_advice(present: Feasibility, better: Feasibility) -> str:
    """What to type to get from one scale to the other. A factor that is left out and stays so is not named."""
    steps = []
    for name in FACTORS:
        old = getattr(present.scale, name)
        new = getattr(better.scale, name)
        given = getattr(present.given, name)
        if given != getattr(better.given, name) and (new != old or not given):
            verb = "raise" if new > old else "lower" if new < old else "keep"
            steps.append(f"{verb} scale.{name} {'at' if new == old else 'to'} {new:.12g}")
    text = " and ".join(steps)
    return text[:1].upper() + text[1:] + "." if text else ""


def findings_with_remedies(
    feasibility: Feasibility, tuning: Tuning, works: Callable[[Feasibility], bool] = lambda _: True
) -> list[Finding]:
    """Any finding that refuses the run names settings that pass every limit, and of which `works` is true."""
    findings = feasibility.findings(tuning)
    if not any(map(_can_be_remedied, findings)):
        return findings
    better = next(filter(works, _candidates(feasibility, tuning)), None)
    advice = scale_advice(feasibility, better) if better else "No scale that was tried fits this rig."
    return [
        replace(finding, remedy=f"{finding.remedy} {advice}".strip()) if _can_be_remedied(finding) else finding
        for finding in findings
    ]


def _can_be_remedied(finding: Finding) -> bool:
    return finding.verdict == "refused" and bool(finding.change)


def _candidates(feasibility: Feasibility, measured: Tuning) -> Iterator[Feasibility]:
    """Settings that pass every limit: first the nearest to what was given, and then with the whole scale chosen."""
    for changes in ({}, dict.fromkeys(FACTORS)):
        if found := adjust_to_fit(feasibility, measured, **changes):
            yield found
