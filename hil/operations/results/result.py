"""What a run gives back, and how it reads to people."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hil.helpers.display import Sheet, Summarised
from hil.helpers.rounding import significant
from hil.operations.results.verdict import RUN_KEYS, describe, headline
from tethercore.laws.base import Law

# Any other number is the law's or the robot's own, and is shown under its key.
USUAL_KEYS = (
    *("final_length_m", "final_pitch_deg", "peak_pitch_deg", "peak_tension_N", "min_tension_N", "slack_s"),
    *("settle_s", "energy_error_J", "vertical_deg", *RUN_KEYS),
)


@dataclass(frozen=True, repr=False)
class Result(Summarised):
    """What `run`, `simulate` and `identify` give. `result["peak_pitch_deg"]` reads the summary."""

    summary: dict[str, Any]
    _law: Law | None = field(default=None, compare=False)
    """The one that was given as `law=`, which a report needs to fly the twin."""

    @property
    def passed(self) -> bool:
        return bool(self.summary["status"] == "passed")

    @property
    def log(self) -> Path:
        return Path(self.summary["log"])

    def __str__(self) -> str:
        """The status and its reasons, to serve as an assertion's message."""
        summary = self.summary
        reasons = [summary["cause"], summary["remedy"], *(describe(e) for e in summary["expect"] if not e["passed"])]
        return " ".join(filter(None, [f"{summary['name']}: {headline(summary)}.", *reasons]))

    def _sheet(self) -> Sheet:
        found = sheet(self)
        return found._replace(notes=[*alarms(self), *found.notes])


def sheet(result: Result) -> Sheet:
    where = f" on {result['rig']}" if "rig" in result.summary else ""
    tables = [_rows(result)]
    if estimates := result.summary.get("estimates"):
        tables.append([[key, f"{each['value']:.4g}", f"+/- {each['error']:.1g}"] for key, each in estimates.items()])
    notes = [f"{'ok' if each['passed'] else 'FAILED'}: {describe(each)}" for each in result["expect"]]
    notes += [f"warning ({name}): {text}" for name, text in result["warnings"].items()]
    return Sheet(f"{result['name']}{where}: {headline(result.summary)}", tables, notes)


def alarms(result: Result) -> list[str]:
    """What ended it early, and whether the motor may still be driven."""
    found = []
    if result["cause"]:
        found.append(f"{result['fault'] or 'stop'}: {result['cause']} {result['remedy'] or ''}".strip())
    if result.summary.get("disarmed") is False:
        found.append("The drive did not confirm the disarm. Its watchdog should end the drive; use the emergency stop.")
    return found


def _number(value: float | None, unit: str, digits: int = 4) -> str:
    return "none" if value is None else f"{significant(value, digits):,.10g} {unit}".strip()


def _rows(s: Result) -> list[list[str]]:
    rows = []
    keys = list(s.summary)
    spanned = "span_delay_s" in keys
    if "final_length_m" in keys:
        rows += [
            ["final length", _number(s["final_length_m"], "m", 6)],
            ["peak pitch", _number(s["peak_pitch_deg"], "deg from straight down" if s["vertical_deg"] else "deg")],
            ["tension", f"{_number(s['min_tension_N'], '', 3)} to {_number(s['peak_tension_N'], 'N', 3)}"],
            ["settled", "no" if s["settle_s"] is None else f"after {_number(s['settle_s'], 's')}"],
        ]
        own = {key: value for key, value in s.summary.items() if isinstance(value, float) and key not in USUAL_KEYS}
        rows += [[key, _number(value, "")] for key, value in own.items()]
    if "scale" in keys:
        error = f"{_number(s['rig_error_percent'], '%', 2)} of the target and {_number(s['rig_error_deg'], 'deg', 2)}"
        pace = (
            f"{1000 * s['span_delay_s']:.0f} ms of delay" if spanned else f"bandwidth {s['bandwidth_rad_s']:.0f} rad/s"
        )
        rows += [
            ["rig error", "none: it never flew" if s["rig_error_percent"] is None else f"{error}, against the twin"],
            ["scale", ", ".join(f"{name} x{factor:g}" for name, factor in s["scale"].items())],
            ["coupling", f"{pace}; the line's stretch was off by up to {_number(s['extra_stretch_m'], 'm', 2)}"],
        ]
    if "ticks" in keys:
        timing = f"tick {s['tick_us']['p50']:.0f} us (p99 {s['tick_us']['p99']:.0f})"
        rows.append(
            [
                "loop",
                f"{s['ticks']:,} ticks, {s['overruns']:,} overruns, {timing}, {s['realtime_factor']:.1f}x real time",
            ]
        )
        if spanned:
            rows.append(["load cell", f"up to {_number(s['peak_measured_tension_N'], 'N', 3)} on the bench"])
        rows.append(["motor", "disarmed" if s["disarmed"] else "DISARM NOT CONFIRMED"])
        line = f"{s['released_m']:z.2f} m off the spool"
        advice = "" if s["emulator"] else f"; for the next run, {s['count_key']} = {max(0.0, s['released_m']):.2f}"
        rows.append(
            ["line", line + advice if s["released_known"] else f"unknown, so measure it; last seen with {line}"]
        )
    return [*rows, ["log", s["log"]]]
