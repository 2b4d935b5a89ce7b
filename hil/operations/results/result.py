"""What an operation gives back, and how its summary reads to people."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hil.helpers.display import Sheet, Summarised
from hil.helpers.rounding import significant
from hil.operations.results.verdict import RUN_KEYS, describe, headline
from tethercore.laws.base import Law

# Any number that is not among these is a law's or the robot's own, and is shown under its key.
USUAL_KEYS = (
    *("final_length_m", "final_pitch_deg", "peak_pitch_deg", "peak_tension_N", "min_tension_N", "slack_s"),
    *("settle_s", "energy_error_J", "vertical_deg", *RUN_KEYS),
)

Rows = list[list[str]]


@dataclass(frozen=True, repr=False)
class Result(Summarised):
    """What `run`, `simulate` and `identify` give back.

    `result[key]` reads the summary, and `key in result` says whether it has that key. In a terminal or a notebook
    it shows as a table. `str(result)` gives the verdict with its reasons, to serve as an assertion's message.

    Attributes:
        summary: Everything that is known of the run, as `--json` prints it. docs/telemetry.md lists its keys.

    Example:
        >>> import hil
        >>> result = hil.simulate("energy-deploy", changes={"duration_s": 300, "expect": None})
        >>> result.passed, result["fault"]
        (True, None)
    """

    summary: dict[str, Any]
    _law: Law | None = field(default=None, compare=False)
    """The law that was given as `law=`, which a report needs to fly the twin."""

    @property
    def passed(self) -> bool:
        """Whether it met every expectation, and had no stop and no fault other than an expected one."""
        return bool(self.summary["status"] == "passed")

    @property
    def log(self) -> Path:
        """The path of its log, for `read_log` or `report`."""
        return Path(self.summary["log"])

    def __str__(self) -> str:
        summary = self.summary
        reasons = [summary["cause"], summary["remedy"]]
        reasons += [describe(each) for each in summary["expect"] if not each["passed"]]
        return " ".join(filter(None, [f"{summary['name']}: {headline(summary)}.", *reasons]))

    def _sheet(self) -> Sheet:
        found = sheet(self)
        return found._replace(notes=[*alarms(self), *found.notes])


def sheet(result: Result) -> Sheet:
    """The result's table, with its expectations and warnings below it."""
    where = f" on {result['rig']}" if "rig" in result else ""
    tables = [[row for key, rows in _SECTIONS if key in result for row in rows(result)]]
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


def _flight_rows(result: Result) -> Rows:
    pitch_unit = "deg from straight down" if result["vertical_deg"] else "deg"
    own = {key: value for key, value in result.summary.items() if isinstance(value, float) and key not in USUAL_KEYS}
    return [
        ["final length", _number(result["final_length_m"], "m", 6)],
        ["peak pitch", _number(result["peak_pitch_deg"], pitch_unit)],
        ["tension", f"{_number(result['min_tension_N'], '', 3)} to {_number(result['peak_tension_N'], 'N', 3)}"],
        ["settled", "no" if result["settle_s"] is None else f"after {_number(result['settle_s'], 's')}"],
        *([key, _number(value, "")] for key, value in own.items()),
    ]


def _coupling_rows(result: Result) -> Rows:
    error = "none: it never flew"
    if (percent := result["rig_error_percent"]) is not None:
        angle = _number(result["rig_error_deg"], "deg", 2)
        error = f"{_number(percent, '%', 2)} of the target and {angle}, against the twin"
    response = f"bandwidth {result['bandwidth_rad_s']:.0f} rad/s"
    if "span_delay_s" in result:
        response = f"{1000 * result['span_delay_s']:.0f} ms of delay"
    return [
        ["rig error", error],
        ["scale", ", ".join(f"{name} x{factor:g}" for name, factor in result["scale"].items())],
        ["coupling", f"{response}; the line's stretch was off by up to {_number(result['extra_stretch_m'], 'm', 2)}"],
    ]


def _loop_rows(result: Result) -> Rows:
    counts = f"{result['ticks']:,} ticks, {result['overruns']:,} overruns"
    timing = f"tick {result['tick_us']['p50']:.0f} us (p99 {result['tick_us']['p99']:.0f})"
    return [["loop", f"{counts}, {timing}, {result['realtime_factor']:.1f}x real time"]]


def _cell_rows(result: Result) -> Rows:
    return [["load cell", f"up to {_number(result['peak_measured_tension_N'], 'N', 3)} on the bench"]]


def _bench_rows(result: Result) -> Rows:
    line = f"{result['released_m']:z.2f} m off the spool"
    if not result["released_known"]:
        line = f"unknown, so measure it; last seen with {line}"
    elif not result["emulator"]:
        line += f"; for the next run, {result['count_key']} = {max(0.0, result['released_m']):.2f}"
    return [["motor", "disarmed" if result["disarmed"] else "DISARM NOT CONFIRMED"], ["line", line]]


_SECTIONS: tuple[tuple[str, Callable[[Result], Rows]], ...] = (
    ("final_length_m", _flight_rows),
    ("scale", _coupling_rows),
    ("ticks", _loop_rows),
    ("peak_measured_tension_N", _cell_rows),
    ("disarmed", _bench_rows),
    ("log", lambda result: [["log", result["log"]]]),
)
"""The parts of the table, in order. Each is shown if the summary has the first figure that it shows."""
