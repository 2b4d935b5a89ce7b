"""What `check` gives back, and how it reads to people."""

from typing import Any

from msgspec import to_builtins

from hil.control.span.params import TensionLoop
from hil.helpers.display import Sheet, Summarised
from hil.operations.check import Checked
from tethercore.coupling.scale import FRICTION_MARGIN


class CheckResult(Summarised):
    """True if it `fits`. `result["expected_error_percent"]` reads the summary, which is that of `check --json`."""

    def __init__(self, found: Checked) -> None:
        self._found = found
        self.fits = found.fits
        self.problems = found.problems
        """Why it does not, each with its remedy."""
        self.warnings = found.warnings | (
            {"not-connected": found.connection_problem} if found.connection_problem else {}
        )
        self.summary = _summary(found)

    def __bool__(self) -> bool:
        return self.fits

    def _sheet(self) -> Sheet:
        title, tables, _ = sheet(self._found)
        notes = [*self.problems, *(f"warning ({name}): {text}" for name, text in self.warnings.items())]
        return Sheet(f"{title}: {'fits' if self.fits else 'does not fit'}", tables, notes)


def sheet(found: Checked) -> Sheet:
    limits = [[f.name, f"{f.predicted:.3g}", f"{f.limit:.3g}", f.unit, f.verdict] for f in found.findings]
    title = f"{found.fit.scenario.keys.name} on {found.fit.rig.keys.name}"
    return Sheet(title, [_facts(found), [["", "at most", "limit", "", ""], *limits]])


def _summary(found: Checked) -> dict[str, Any]:
    fit = found.fit
    tuning = found.tuning
    rehearsal = found.rehearsal
    return {
        "fits": found.fits,
        "drive": found.identity,
        "scale": to_builtins(fit.scale),
        "better_scale": to_builtins(found.better and found.better.scale),
        "bench_time_s": fit.bench_time_s,
        "round_trip_s": tuning.round_trip_s,
        "delay_s": tuning.delay_s,
        "bandwidth_rad_s": tuning.bandwidth_rad_s,
        "expected_error_percent": rehearsal and rehearsal.error_percent,
        "expected_error_deg": rehearsal and rehearsal.error_deg,
        "peak_torque_Nm": rehearsal and rehearsal.peak_torque_Nm,
        "fault": rehearsal.faulted["fault"] if rehearsal and rehearsal.faulted else None,
        "findings": [to_builtins(finding) | {"verdict": finding.verdict} for finding in found.findings],
        "warnings": list(found.warnings.values()),
    }


def _facts(found: Checked) -> list[list[str]]:
    fit = found.fit
    tuning = found.tuning
    rehearsal = found.rehearsal
    facts = [
        ["drive", f"{found.identity}{' (emulated)' * fit.rig.emulated}" if found.identity else "not connected"],
        ["round trip", f"within {1000 * tuning.round_trip_s:.3g} ms, {'measured' if found.identity else 'assumed'}"],
        ["scale", str(fit.scale)],
        ["duration", f"{fit.bench_time_s:.4g} s on the bench"],
    ]
    if fit.rig.span:
        loop = TensionLoop(fit.rig.span, tuning)
        facts.append(
            ["load cell", f"{1 / loop.cell.period_s:.3g} readings a second, with {loop.cell.noise_N:.2g} N of noise"]
        )
        facts.append(
            ["coupling", f"a delay of {1000 * loop.delay_s:.3g} ms, {1000 * loop.cell_delay_s:.3g} of it the cell's"]
        )
    else:
        delay = f"a loop delay of {1000 * tuning.delay_s:.3g} ms"
        facts.append(["coupling", f"bandwidth {tuning.bandwidth_rad_s:.0f} rad/s at {delay}"])
    if not rehearsal:
        return [*facts, ["expected error", "unknown, with no rehearsal"]]
    ending = f"ended in the fault {rehearsal.faulted['fault']}" if rehearsal.faulted else "no fault"
    error = "unknown"
    if rehearsal.error_percent is not None and not rehearsal.faulted:
        error = f"{rehearsal.error_percent:.2g} % of the target length and {rehearsal.error_deg:.2g} deg from the twin"
    return [
        *facts,
        [
            "rehearsal",
            ending if fit.rig.passive else f"friction {100 * FRICTION_MARGIN:g} % lower and higher: {ending}",
        ],
        ["expected error", error],
        ["peak torque", f"{rehearsal.peak_torque_Nm:.2g} Nm in rehearsal"],
    ]
