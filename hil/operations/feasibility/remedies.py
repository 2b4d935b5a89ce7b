"""Finding settings under which a scenario fits. A number reaches the user only once it has been tried."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from msgspec import structs

from hil.control.axis.tuning import Tuning
from hil.errors import Refused
from hil.helpers.rounding import significant
from hil.operations.benches.tuning import retuned
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.feasibility.findings import Finding
from tethercore.config.scale import ScaleKeys

MAX_ROUNDS = 6
FACTORS = ("length", "time", "force")


def refusals(fit: Feasibility, measured: Tuning) -> list[Finding]:
    return [finding for finding in fit.findings(retuned(fit.rig, measured)) if finding.verdict == "refused"]


def fitting(fit: Feasibility, measured: Tuning, **changes: float | None) -> Feasibility | None:
    """With these factors or this `rate_hz`, and then whatever else the limits ask for, if that ends in a fit."""
    with suppress(Refused):
        for _ in range(MAX_ROUNDS):
            rate_hz = changes.pop("rate_hz", None)
            rig = fit.rig.changed({"rate_hz": rate_hz}) if rate_hz else fit.rig
            factors = {name: value and significant(value, 2) for name, value in changes.items()}
            fit = type(fit)(fit.scenario, rig, structs.replace(fit.given, **factors), fit.survey)
            if not (refused := refusals(fit, measured)):
                return fit
            changes = dict(refused[0].change)
    return None


def candidates(fit: Feasibility, measured: Tuning) -> Iterator[Feasibility]:
    """Those that pass every limit, the nearest to what was given first."""
    for changes in ({}, dict.fromkeys(ScaleKeys.__struct_fields__)):
        if found := fitting(fit, measured, **changes):
            yield found


def advice(fit: Feasibility, better: Feasibility) -> str:
    """What to type to get from one to the other. A factor that is left out and stays so is not named."""
    steps = []
    for name in FACTORS:
        old = getattr(fit.scale, name)
        new = getattr(better.scale, name)
        given = getattr(fit.given, name)
        if given != getattr(better.given, name) and (new != old or not given):
            verb = "raise" if new > old else "lower" if new < old else "keep"
            steps.append(f"{verb} scale.{name} {'at' if new == old else 'to'} {new:.12g}")
    text = " and ".join(steps)
    return text[:1].upper() + text[1:] + "." if text else ""


def with_remedies(
    fit: Feasibility, tuning: Tuning, works: Callable[[Feasibility], bool] = lambda _: True
) -> list[Finding]:
    """The findings. If any refuses the run, they name settings that pass them all, and of which `works` is true."""
    findings = fit.findings(tuning)
    if not any(finding.verdict == "refused" and finding.change for finding in findings):
        return findings
    better = next(filter(works, candidates(fit, tuning)), None)
    remedy = advice(fit, better) if better else "No scale that was tried fits this rig."
    return [
        replace(finding, remedy=f"{finding.remedy} {remedy}".strip())
        if finding.verdict == "refused" and finding.change
        else finding
        for finding in findings
    ]
