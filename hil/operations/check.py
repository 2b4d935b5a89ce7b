"""`check`: whether a scenario fits a rig, and how true its run would be. It never arms the rig's motor."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from pathlib import Path

from msgspec import structs

from hil.config.scenario import Scenario
from hil.control.axis.tuning import Tuning
from hil.control.programs.comparison import ERROR_DEG, ERROR_PERCENT, Twin
from hil.control.safety.faults import FAULTS
from hil.errors import Refused
from hil.operations.benches.rig import Rig
from hil.operations.benches.tuning import drive_modes, retune
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.feasibility.remedies import adjust_to_fit, findings_with_remedies, scale_advice
from hil.operations.log_room import LogRoom, log_room, why_unwritable
from hil.operations.outside import refuse_rigs_port, slow_controllers, start_controllers
from hil.operations.preflight.envelope import failure_in_ideal_flight
from hil.operations.preflight.twin import Progress, fly_twin
from hil.operations.rehearsal import Rehearsal, can_rehearse, rehearse
from hil.operations.results.finding import Finding, refusals
from hil.operations.session.connection import CLEAR_REMEDY, connect, latched_error
from hil.operations.session.links import choose_clock
from hil.operations.unused.keys import unused_keys

WORTH_NAMING = 0.7  # another scale is named if its error is under this share of the present one's
BRAKE_ERROR = 0.5  # in percent and in degrees: a flight through a brake that strays further is told why
SCALE_STEP = 3.0  # a factor is changed by this much to try another scale


@dataclass(frozen=True)
class CheckOutcome:
    feasibility: Feasibility
    tuning: Tuning
    identity: str | None
    """What the drives are. None if they could not be reached, and the round trip is then an assumed one."""
    connection_problem: str | None = None
    warnings: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    """Why the run would be refused, or would not reach its end."""
    findings: list[Finding] = field(default_factory=list)
    rehearsal: Rehearsal | None = None
    better: Feasibility | None = None
    """The same run at a scale that did better in rehearsal."""
    room: LogRoom | None = None

    @property
    def fits(self) -> bool:
        return not self.problems


class Rehearser:
    """Rehearses one scenario at any scale. Its rehearsals share one twin."""

    def __init__(self, scenario: Scenario, tuning: Tuning, progress: Progress) -> None:
        self._scenario = scenario
        self._tuning = tuning
        self._progress = progress

    @cached_property
    def _twin(self) -> Twin:
        return fly_twin(self._scenario, self._progress)

    def rehearse(self, feasibility: Feasibility) -> Rehearsal:
        def progress(doing: str, share: float) -> None:
            self._progress(f"{doing} ({feasibility.scale})", share)

        return rehearse(feasibility, retune(feasibility.rig, self._tuning), self._twin, progress)

    def search(self, present: Feasibility, rehearsal: Rehearsal) -> tuple[Feasibility | None, str]:
        """After a poor rehearsal, try other scales. Returns the best if it is much better, and the advice to give."""
        best_error = self._relative_error(rehearsal)
        if not best_error > 1.0:
            return None, ""
        best = None
        advice = "No other scale that was tried does much better on this rig."
        for other in self._other_scales(present):
            tried = self.rehearse(other)
            if self._relative_error(tried) < WORTH_NAMING * best_error:
                best = other
                best_error = self._relative_error(tried)
                advice = (
                    f"{scale_advice(present, other)} In rehearsal that stayed within {tried.error_percent:.2g} % and "
                    f"{tried.error_deg:.2g} deg of the twin{'' if 'slack' in tried.warnings else ', never slack'}."
                )
            if best_error <= 1.0:
                break
        return best, advice

    def _relative_error(self, rehearsal: Rehearsal) -> float:
        """It is over 1 where a run would be warned of its error, or of slack that its twin does not have."""
        if rehearsal.fault:
            return inf
        false_slack = "slack" in rehearsal.warnings and "slack" not in self._twin.warnings
        errors = ((rehearsal.error_percent or 0.0) / ERROR_PERCENT, (rehearsal.error_deg or 0.0) / ERROR_DEG)
        return max(errors) + false_slack

    def _other_scales(self, present: Feasibility) -> Iterator[Feasibility]:
        """The scale that would be chosen, and then neighbours of the present one. Each passes the rig's limits."""
        scale = present.scale
        seen = {scale}
        factors: dict[str, float | None] = structs.asdict(scale)
        for changes in (
            dict.fromkeys(factors),
            factors | {"force": scale.force / SCALE_STEP},
            factors | {"force": scale.force * SCALE_STEP},
            factors | {"time": scale.time / SCALE_STEP},
        ):
            if (other := adjust_to_fit(present, self._tuning, **changes)) and other.scale not in seen:
                seen.add(other.scale)
                yield other


def check_scenario(
    scenario: Scenario,
    rig: Rig,
    progress: Progress,
    rehearsing: bool = True,
    searching: bool = True,
    out: Path | None = None,
) -> CheckOutcome:
    """With `searching`, a poor rehearsal is followed by ones at other scales. `out` is where the log is to go."""
    refuse_rigs_port(scenario, rig)
    connected = _check_connection(Feasibility(scenario, rig))
    feasibility = connected.feasibility
    problems = list(connected.problems)
    if law_error := feasibility.envelope.extremes.law_error:
        problems.append(failure_in_ideal_flight(scenario, law_error))
        rehearsing = False
    if scenario.with_stand_ins() is not scenario:  # so the board itself has yet to be tried
        with closing(scenario.flight()) as flight:
            start_controllers(scenario, flight)
    rehearsing = rehearsing and can_rehearse(feasibility)
    searching = searching and rig.kind.commands_deployer  # a passive deployer's scale is its own
    rehearser = Rehearser(scenario, connected.tuning, progress)

    def works(other: Feasibility) -> bool:
        return not (rehearsing and rehearser.rehearse(other).fault)

    findings = findings_with_remedies(feasibility, connected.tuning, works)
    problems += refusals(findings, scenario.source)
    warnings = connected.warnings | feasibility.warnings(connected.tuning) | unused_keys(scenario, rig).warning()
    warnings |= slow_controllers(feasibility)
    if out and (unwritable := why_unwritable(out)):
        problems.append(unwritable)
    room = log_room(feasibility, not rig.emulated, out)
    if room.is_short:
        problems += room.warning().values()
    else:
        warnings |= room.warning()
    outcome = replace(connected, findings=findings, problems=problems, warnings=warnings, room=room)
    if rehearsing and outcome.fits:
        return _with_rehearsal(outcome, rehearser, searching)
    ideal_warnings = {name: text for name, text in feasibility.envelope.warnings.items() if name != "slack"}
    return replace(outcome, warnings=outcome.warnings | ideal_warnings)


def _check_connection(feasibility: Feasibility) -> CheckOutcome:
    """Measure the bench if it can be reached, and ask its drives whether they could run."""
    rig = feasibility.rig
    mode = feasibility.assumed_tuning.mode
    faults = rig.faults(feasibility.scenario)
    try:
        with connect(rig, choose_clock(rig, None), faults, 0, feasibility.released_m) as connection:
            within_own_limits = feasibility.on(connection.rig)
            problems = []
            for part, drive_mode in drive_modes(rig, mode).items():
                session = connection.sessions[part]
                latched = latched_error(session)
                reasons = (session.drive.lacks(drive_mode), latched and f"{latched} {CLEAR_REMEDY}")
                problems += [f"{rig.where(part)}: {reason}" for reason in reasons if reason]
            warnings = connection.warnings()
            if not rig.emulated and (notices := connection.notices()):
                warnings["drive-settings"] = " ".join(notices)
            tuning = connection.tuning(mode)
            return CheckOutcome(within_own_limits, tuning, connection.identity, warnings=warnings, problems=problems)
    except Refused as error:
        return CheckOutcome(feasibility, feasibility.assumed_tuning, None, connection_problem=str(error))


def _with_rehearsal(outcome: CheckOutcome, rehearser: Rehearser, searching: bool) -> CheckOutcome:
    scenario = outcome.feasibility.scenario
    rehearsal = rehearser.rehearse(outcome.feasibility)
    better, advice = rehearser.search(outcome.feasibility, rehearsal) if searching else (None, "")
    warnings = outcome.warnings | rehearsal.warnings | outcome.feasibility.envelope.repeatability.check_again()
    warnings |= _why_a_brake_strays(scenario, rehearsal)
    problems = []
    if (fault := rehearsal.fault) and scenario.expect.get("fault") != fault.name:
        remedy = advice if better else f"{FAULTS[fault.name].remedy} {advice}"
        problems.append(
            f"{scenario.source}: the rehearsal ended in the fault {fault.name}: {fault.cause} {remedy}".strip()
        )
    elif advice:
        warnings["scale"] = advice
    return replace(outcome, rehearsal=rehearsal, better=better, warnings=warnings, problems=problems)


def _why_a_brake_strays(scenario: Scenario, rehearsal: Rehearsal) -> dict[str, str]:
    deployer = scenario.keys.deployer
    percent = rehearsal.error_percent or 0.0
    angle_deg = rehearsal.error_deg or 0.0
    if not (deployer and deployer.brake) or max(percent, angle_deg) <= BRAKE_ERROR:
        return {}
    why = (
        "The bench's own friction and noise act as an error in the deployer's friction does, and this flight does not "
        "take such an error out."
    )
    if "end-of-line" in rehearsal.warnings:
        why += " The rebound at the line's end also turns a small difference in timing into a large one in length."
    return {"sensitive-flight": f"It may stray by {percent:.2g} % and {angle_deg:.2g} deg from its twin. {why}"}
