"""What `check` gives back, and how it reads to people."""

from typing import Any

from msgspec import to_builtins

from hil.helpers.display import Sheet, Summarised
from hil.helpers.rounding import significant
from hil.operations.check import CheckOutcome
from tethercore.coupling.scale import FRICTION_MARGIN


class CheckResult(Summarised):
    """What `check` gives back. It is true if the scenario fits, and `result[key]` reads its summary.

    Args:
        outcome: What the check found. Only `check` makes one.

    Attributes:
        fits: Whether the run would be accepted, and would reach its end.
        problems: Why it does not fit, each with its remedy.
        warnings: What the run would be warned of, by the name of the warning.
        summary: The figures, as `check --json` prints them. docs/accuracy.md lists its keys.
    """

    def __init__(self, outcome: CheckOutcome) -> None:
        self._shown = sheet(outcome)
        self.fits = outcome.fits
        self.problems = outcome.problems
        self.warnings = dict(outcome.warnings)
        if outcome.connection_problem:
            self.warnings["not-connected"] = outcome.connection_problem
        self.summary = _summary(outcome)

    def __bool__(self) -> bool:
        return self.fits

    def _sheet(self) -> Sheet:
        title, tables, _ = self._shown
        notes = [*self.problems, *(f"warning ({name}): {text}" for name, text in self.warnings.items())]
        return Sheet(f"{title}: {'fits' if self.fits else 'does not fit'}", tables, notes)


def sheet(outcome: CheckOutcome) -> Sheet:
    """A table of facts, and one of the predicted figures against their limits."""
    limits = [
        [finding.name, f"{finding.predicted:.3g}", f"{finding.limit:.3g}", finding.unit, finding.verdict]
        for finding in outcome.findings
    ]
    sections = (_bench_rows, _controller_rows, _jam_rows, _rehearsal_rows, _unchecked_rows)
    title = f"{outcome.feasibility.scenario.keys.name} on {outcome.feasibility.rig.keys.name}"
    return Sheet(
        title, [[row for rows in sections for row in rows(outcome)], [["", "at most", "limit", "", ""], *limits]]
    )


def _summary(outcome: CheckOutcome) -> dict[str, Any]:
    tuning = outcome.tuning
    rehearsal = outcome.rehearsal
    return {
        "fits": outcome.fits,
        "drive": outcome.identity,
        "scale": to_builtins(outcome.feasibility.scale),
        "better_scale": to_builtins(outcome.better and outcome.better.scale),
        "bench_time_s": outcome.feasibility.bench_time_s,
        "log_bytes": outcome.room and outcome.room.log_bytes,
        "free_bytes": outcome.room and outcome.room.free_bytes,
        "round_trip_s": tuning.round_trip_s,
        "delay_s": tuning.delay_s,
        "bandwidth_rad_s": tuning.bandwidth_rad_s,
        "expected_error_percent": rehearsal and rehearsal.error_percent,
        "expected_error_deg": rehearsal and rehearsal.error_deg,
        "peak_torque_Nm": rehearsal and rehearsal.peak_torque_Nm,
        "fault": rehearsal.fault.name if rehearsal and rehearsal.fault else None,
        "findings": [to_builtins(finding) | {"verdict": finding.verdict} for finding in outcome.findings],
        "jam": to_builtins(outcome.feasibility.jam(tuning)),
        "unchecked": outcome.feasibility.unchecked(tuning),
        "warnings": list(outcome.warnings.values()),
    }


def _bench_rows(outcome: CheckOutcome) -> list[list[str]]:
    feasibility = outcome.feasibility
    drive = outcome.identity or "not connected"
    if outcome.identity and feasibility.rig.emulated:
        drive += " (emulated)"
    round_trip = f"within {1000 * outcome.tuning.round_trip_s:.3g} ms, {'measured' if outcome.identity else 'assumed'}"
    return [
        ["drive", drive],
        ["round trip", round_trip],
        ["scale", str(feasibility.scale)],
        ["duration", f"{feasibility.bench_time_s:.4g} s on the bench"],
        *([["log", outcome.room.describe()]] if outcome.room else []),
        *feasibility.rig.kind.describe_coupling(outcome.tuning),
    ]


def _controller_rows(outcome: CheckOutcome) -> list[list[str]]:
    time_scale = outcome.feasibility.scale.time
    return [
        [
            "controller",
            f"answers within {significant(1000 * timing.answer_s, 2):,g} ms, and in real time has "
            f"{1000 * timing.deadline_s / time_scale:,.4g} ms",
        ]
        for timing in outcome.feasibility.envelope.timings.values()
    ]


def _jam_rows(outcome: CheckOutcome) -> list[list[str]]:
    jam = outcome.feasibility.jam(outcome.tuning)
    if not jam:
        return []
    return [
        ["a jam", f"pulls up to {jam.peak_N:.3g} N, and the spring must give {jam.travel_m:.2g} m"],
        ["with no host", f"up to {jam.unbraked_peak_N:.3g} N, from a motor that stalls at {jam.stall_N:.3g} N"],
    ]


def _unchecked_rows(outcome: CheckOutcome) -> list[list[str]]:
    return [["not checked", text] for text in outcome.feasibility.unchecked(outcome.tuning).values()]


def _rehearsal_rows(outcome: CheckOutcome) -> list[list[str]]:
    rehearsal = outcome.rehearsal
    if not rehearsal:
        return [["expected error", "unknown, with no rehearsal"]]
    ending = f"ended in the fault {rehearsal.fault.name}" if rehearsal.fault else "no fault"
    if outcome.feasibility.rig.kind.commands_deployer:
        ending = f"friction {100 * FRICTION_MARGIN:g} % lower and higher: {ending}"
    error = "unknown"
    if rehearsal.error_percent is not None and not rehearsal.fault:
        error = f"{rehearsal.error_percent:.2g} % of the target length and {rehearsal.error_deg:.2g} deg from the twin"
    return [
        ["rehearsal", ending],
        ["expected error", error],
        ["peak torque", f"{rehearsal.peak_torque_Nm:.2g} Nm in rehearsal"],
    ]
