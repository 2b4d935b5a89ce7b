"""How a run's summary reads to people."""

from collections.abc import Callable, Mapping
from typing import Any

from hil.control.safety.faults import FAULTS
from hil.helpers.display import Sheet
from hil.operations.results.expectations import RUN_KEYS
from hil.operations.results.verdict import describe, headline
from hil.operations.results.words import with_unit, worded

# Any number that is not among these gets a row of its own.
USUAL_KEYS = (
    *("final_length_m", "final_pitch_deg", "peak_pitch_deg", "peak_tension_N", "min_tension_N", "slack_s"),
    *("settle_s", "energy_error_J", "vertical_deg", *RUN_KEYS),
    *("peak_rate_m_s", "arrival_rate_m_s", "peak_roll_deg", "lowest_altitude_km"),
    *("peak_length_m", "final_swing_deg", "final_seen_length_m", "end_of_line_m_s", "answer_delay_s"),
    *("step_error_percent", "step_error_deg"),
)

Rows = list[list[str]]

Summary = Mapping[str, Any]


def sheet(summary: Summary) -> Sheet:
    """The result's table, with its expectations and warnings below it."""
    where = f" on {summary['rig']}" if "rig" in summary else ""
    tables = [[row for key, rows in _SECTIONS if key in summary for row in rows(summary)]]
    if estimates := summary.get("estimates"):
        tables.append([[key, f"{each['value']:.4g}", f"+/- {each['error']:.1g}"] for key, each in estimates.items()])
    if points := summary.get("points"):
        tables.append(_point_rows(points))
    notes = [f"{'ok' if each['passed'] else 'FAILED'}: {describe(each)}" for each in summary["expect"]]
    notes += [f"warning ({name}): {text}" for name, text in summary["warnings"].items()]
    notes += [f"not checked ({name}): {text}" for name, text in summary.get("unchecked", {}).items()]
    quiet = [key for key in summary.get("unused", {}) if key not in summary["warnings"].get("unused-key", "")]
    if quiet:
        notes.append(f"not used here: {', '.join(quiet)}")
    return Sheet(f"{summary['name']}{where}: {headline(summary)}", tables, notes)


def alarms(summary: Summary) -> list[str]:
    """What ended it early, and whether the motor may still be driven."""
    found = []
    if summary["cause"]:
        found.append(f"{summary['fault'] or 'stop'}: {summary['cause']} {summary['remedy'] or ''}".strip())
    for fault in summary.get("faults", ())[1:]:
        if fault["symptom"]:
            continue
        when = "" if fault["time_s"] is None else f" at {fault['time_s']:.3f} s"
        found.append(f"then {fault['name']}{when}: {fault['cause']} {FAULTS[fault['name']].remedy}")
    if summary.get("disarmed") is False:
        found.append("The drive did not confirm the disarm. Its watchdog should end the drive; use the emergency stop.")
    return found


def _flight_rows(summary: Summary) -> Rows:
    if summary["peak_pitch_deg"] is None:
        return [["final length", f"{with_unit(summary['final_length_m'], 'm', 6)} as counted; the rest is withheld"]]
    arrival_m_s = summary["arrival_rate_m_s"]
    arrival = "" if arrival_m_s is None else f", and {with_unit(arrival_m_s, 'm/s', 3)} on arrival"
    seen_m = summary.get("final_seen_length_m")
    seen = "" if seen_m is None else f"; the controller is told {with_unit(seen_m, 'm', 6)}"
    end_m_s = summary.get("end_of_line_m_s")
    end = "not reached" if end_m_s is None else f"reached at {with_unit(end_m_s, 'm/s', 3)}"
    swing_deg = summary.get("final_swing_deg")
    delay_s = summary.get("answer_delay_s")
    pitch_unit = "deg from straight down" if summary["vertical_deg"] else "deg"
    own = {key: value for key, value in summary.items() if isinstance(value, float) and key not in USUAL_KEYS}
    return [
        ["final length", with_unit(summary["final_length_m"], "m", 6) + seen],
        *([["end of the line", end]] if "end_of_line_m_s" in summary else []),
        ["peak pitch", with_unit(summary["peak_pitch_deg"], pitch_unit)],
        ["final swing", "it would turn over" if swing_deg == 90 else with_unit(swing_deg, "deg", 3)],
        *([["peak roll", with_unit(summary["peak_roll_deg"], "deg")]] if summary["peak_roll_deg"] else []),
        ["rate of the length", f"up to {with_unit(summary['peak_rate_m_s'], 'm/s', 3)}{arrival}"],
        ["lowest altitude", with_unit(summary["lowest_altitude_km"], "km")],
        ["tension", f"{with_unit(summary['min_tension_N'], '', 3)} to {with_unit(summary['peak_tension_N'], 'N', 3)}"],
        ["settled", "no" if summary["settle_s"] is None else f"after {with_unit(summary['settle_s'], 's')}"],
        *([["answers", f"up to {with_unit(delay_s, 's', 3)} after their questions"]] if delay_s else []),
        *(_worded_row(key, value) for key, value in own.items()),
        *([["steps", _steps(summary)]] if "rig" not in summary else []),
    ]


def _worded_row(key: str, value: float) -> list[str]:
    words, unit = worded(key)
    return [words, with_unit(value, unit)]


def _steps(summary: Summary) -> str:
    if "step_error_deg" not in summary:
        return "fixed, so their error is not measured"
    length = with_unit(summary["step_error_percent"], "%", 1)
    return f"adaptive, with an error of about {length} and {with_unit(summary['step_error_deg'], 'deg', 1)}"


def _point_rows(points: list[dict[str, Any]]) -> Rows:
    """The mean tension at each setting and speed, over the passes."""
    rates_m_s = sorted({point["rate_m_s"] for point in points})
    rows = [["turns", *(f"{rate_m_s:g} m/s" for rate_m_s in rates_m_s)]]
    for turns in sorted({point["turns"] for point in points}):
        rows.append([f"{turns:g}"])
        for rate_m_s in rates_m_s:
            here = [point["tension_N"] for point in points if (point["turns"], point["rate_m_s"]) == (turns, rate_m_s)]
            measured_N = [tension_N for tension_N in here if tension_N]
            mean = with_unit(sum(measured_N) / len(measured_N), "N", 3) if measured_N else None
            rows[-1].append(mean or ("skipped" if here else "-"))
    return rows


def _coupling_rows(summary: Summary) -> Rows:
    error = "withheld" if "miscount" in summary["warnings"] else "none: it never flew"
    if (percent := summary["rig_error_percent"]) is not None:
        angle = with_unit(summary["rig_error_deg"], "deg", 2)
        error = f"{with_unit(percent, '%', 2)} of the target and {angle}, against the twin"
    response = f"bandwidth {summary['bandwidth_rad_s']:.0f} rad/s"
    if "span_delay_s" in summary:
        response = f"{1000 * summary['span_delay_s']:.0f} ms of delay"
    stretch = with_unit(summary["extra_stretch_m"], "m", 2)
    miscounted = "miscount" in summary["warnings"] and "true_length_m" in summary
    return [
        *([["true length", with_unit(summary["true_length_m"], "m", 6)]] if miscounted else []),
        ["rig error", error],
        ["scale", ", ".join(f"{name} x{factor:g}" for name, factor in summary["scale"].items())],
        ["coupling", f"{response}; the line's stretch was off by up to {stretch}"],
    ]


def _loop_rows(summary: Summary) -> Rows:
    counts = f"{summary['ticks']:,} ticks, {summary['overruns']:,} overruns"
    timing = f"tick {summary['tick_us']['p50']:.0f} us (p99 {summary['tick_us']['p99']:.0f})"
    return [["loop", f"{counts}, {timing}, {summary['realtime_factor']:.1f}x real time"]]


def _cell_rows(summary: Summary) -> Rows:
    return [["load cell", f"up to {with_unit(summary['peak_measured_tension_N'], 'N', 3)} on the bench"]]


def _bench_rows(summary: Summary) -> Rows:
    line = f"{summary['released_m']:z.2f} m off the spool"
    if not summary["released_known"]:
        line = f"unknown, so measure it; last seen with {line}"
    elif not summary["emulator"]:
        line += f"; for the next run, {summary['count_key']} = {max(0.0, summary['released_m']):.2f}"
    return [["motor", "disarmed" if summary["disarmed"] else "DISARM NOT CONFIRMED"], ["line", line]]


_SECTIONS: tuple[tuple[str, Callable[[Summary], Rows]], ...] = (
    ("final_length_m", _flight_rows),
    ("scale", _coupling_rows),
    ("ticks", _loop_rows),
    ("peak_measured_tension_N", _cell_rows),
    ("disarmed", _bench_rows),
    ("log", lambda summary: [["log", path] for path in summary.get("logs", [summary["log"]])]),
)
"""The parts of the table, in order. Each is shown if the summary has the first figure that it shows."""
