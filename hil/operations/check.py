"""`check`: whether a scenario fits a rig, and how true its run would be. It never arms the rig's motor."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

from msgspec import structs

from hil.config.scenario import Scenario
from hil.control.axis.tuning import Tuning
from hil.control.programs.comparison import ERROR_DEG, ERROR_PERCENT, Twin
from hil.errors import Refused
from hil.operations.benches.rig import Rig
from hil.operations.benches.tuning import modes, retuned
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.feasibility.findings import Finding
from hil.operations.feasibility.remedies import advice, fitting, with_remedies
from hil.operations.feasibility.span import fit_to
from hil.operations.preflight.twin import Progress, fly_twin
from hil.operations.rehearsal import Rehearsal, rehearse
from hil.operations.session.connection import connect, latched_error
from hil.operations.session.links import choose_clock
from hil.operations.session.powered import CLEAR_REMEDY, cautions

WORTH_NAMING = 0.7  # another scale's error over this one's
STEP = 3.0  # by which a factor is changed to try another scale


@dataclass
class Checked:
    fit: Feasibility
    tuning: Tuning
    identity: str | None
    """None if the drive could not be reached. The round trip is then an assumed one."""
    findings: list[Finding] = field(default_factory=list)
    rehearsal: Rehearsal | None = None
    warnings: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    """Why the run would be refused, or would not reach its end."""
    connection_problem: str | None = None
    better: Feasibility | None = None
    """A scale that did better in rehearsal."""

    @property
    def fits(self) -> bool:
        return not self.problems


def check_scenario(
    scenario: Scenario, rig: Rig, progress: Progress, rehearsing: bool = True, searching: bool = True
) -> Checked:
    """With `searching`, a poor rehearsal is followed by ones at other scales."""
    fit = fit_to(scenario, rig)
    found = _connected(fit)
    fit = found.fit
    cautioned = dict(found.warnings)
    found.warnings |= {name: text for name, text in fit.survey.warnings.items() if name != "slack"}
    if fit.envelope.law_error:
        found.problems.append(f"{scenario.source}: control.law: in the ideal flight, {fit.envelope.law_error}")
        rehearsing = False
    if rig.passive:  # nothing says how that deployer behaves, unless it is emulated; and its scale is its own
        rehearsing = rehearsing and rig.emulated
        searching = False
    trials = _Trials(found.tuning, progress)
    found.findings = with_remedies(fit, found.tuning, lambda other: not (rehearsing and trials.run(other).faulted))
    found.problems += [f"{scenario.source}: {finding}" for finding in found.findings if finding.verdict == "refused"]
    if rehearsing and found.fits:
        found.rehearsal = trials.run(fit)
        found.warnings = cautioned | found.rehearsal.warnings
        _judge(found, found.rehearsal, trials if searching else None)
    return found


def _connected(fit: Feasibility) -> Checked:
    rig = fit.rig
    faults = rig.faults(fit.scenario)
    try:
        with connect(rig, choose_clock(rig, None), faults, 0, fit.released_m) as connection:
            found = Checked(fit.on(connection.rig), connection.tuning(fit.tuning.mode), connection.identity)
            for part, mode in modes(rig, fit.tuning.mode).items():
                latched = latched_error(talk := connection.talks[part])
                reasons = (talk.drive.lacks(mode), latched and f"{latched} {CLEAR_REMEDY}")
                found.problems += [f"{rig.where(part)}: {reason}" for reason in reasons if reason]
            found.warnings = cautions(connection)
            if not rig.emulated and (notices := connection.notices()):
                found.warnings["drive-settings"] = " ".join(notices)
            return found
    except Refused as error:
        return Checked(fit, fit.tuning, None, connection_problem=str(error))


class _Trials:
    """Rehearsals of one scenario, which share its twin."""

    def __init__(self, tuning: Tuning, progress: Progress) -> None:
        self._tuning = tuning
        self._progress = progress
        self.twin: Twin | None = None

    def run(self, fit: Feasibility) -> Rehearsal:
        self.twin = self.twin or fly_twin(fit.scenario, self._progress)
        tuning = retuned(fit.rig, self._tuning)
        return rehearse(fit, tuning, self.twin, lambda doing, share: self._progress(f"{doing} ({fit.scale})", share))


def _badness(rehearsal: Rehearsal, twin: Twin | None) -> float:
    """Over 1 where a run would be warned of its error, or of slack that its twin does not have."""
    if rehearsal.faulted:
        return inf
    false_slack = "slack" in rehearsal.warnings and twin is not None and "slack" not in twin.warnings
    errors = ((rehearsal.error_percent or 0.0) / ERROR_PERCENT, (rehearsal.error_deg or 0.0) / ERROR_DEG)
    return max(errors) + false_slack


def _others(fit: Feasibility, measured: Tuning) -> Iterator[Feasibility]:
    """The scale that would be chosen, and then neighbours of this one. Each passes the rig's limits."""
    scale = fit.scale
    seen = {fit.scale}
    whole: dict[str, float | None] = structs.asdict(scale)
    for changes in (
        dict.fromkeys(whole),
        whole | {"force": scale.force / STEP},
        whole | {"force": scale.force * STEP},
        whole | {"time": scale.time / STEP},
    ):
        if (other := fitting(fit, measured, **changes)) and other.scale not in seen:
            seen.add(other.scale)
            yield other


def _judge(found: Checked, rehearsal: Rehearsal, trials: _Trials | None) -> None:
    remedy = ""
    if trials and (badness := _badness(rehearsal, trials.twin)) > 1.0:
        remedy = "No other scale that was tried does much better on this rig."
        for other in _others(found.fit, found.tuning):
            tried = trials.run(other)
            if _badness(tried, trials.twin) < WORTH_NAMING * badness:
                found.better = other
                badness = _badness(tried, trials.twin)
                remedy = (
                    f"{advice(found.fit, other)} In rehearsal that stayed within {tried.error_percent:.2g} % and "
                    f"{tried.error_deg:.2g} deg of the twin{'' if 'slack' in tried.warnings else ', never slack'}."
                )
            if badness <= 1.0:
                break
    if (faulted := rehearsal.faulted) and found.fit.scenario.expect.get("fault") != faulted["fault"]:
        remedy = remedy if found.better else f"{faulted['remedy']} {remedy}"
        found.problems.append(
            f"{found.fit.scenario.source}: the rehearsal ended in the fault {faulted['fault']}: "
            f"{faulted['cause']} {remedy}".strip()
        )
    elif remedy:
        found.warnings["scale"] = remedy
