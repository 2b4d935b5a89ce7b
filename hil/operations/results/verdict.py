"""Wording a summary's verdict."""

from collections.abc import Mapping
from typing import Any

from hil.operations.results.warning_names import DOUBTFUL_WARNINGS, GRAVE_WARNINGS

EXIT_CODES = {"passed": 0, "failed": 1, "faulted": 3, "stopped": 3}


def shown_status(summary: Mapping[str, Any]) -> str:
    """The status for people. A run that nothing was expected of has finished, but has passed nothing."""
    status = str(summary.get("status", "unknown"))
    return "finished" if status == "passed" and not summary.get("expect") else status


def headline(summary: Mapping[str, Any]) -> str:
    """The verdict in a few words, for the first line of whatever shows it."""
    later = [fault["name"] for fault in summary.get("faults", ()) if not fault["symptom"]]
    faults = dict.fromkeys(filter(None, [summary.get("fault"), *later]))
    text = shown_status(summary) + (f" ({', then '.join(faults)})" if faults else "")
    warnings = summary.get("warnings", {})
    if shown_status(summary) == "finished" and "final_length_m" in summary and "expect-skipped" not in warnings:
        text += ", with no expectations to judge it by"
    if summary.get("doubts"):
        text += "; its numbers are NOT TRUSTED"
    if grave := grave_warnings(summary):
        text += f"; see the {'warnings' if len(grave) > 1 else 'warning'} {' and '.join(grave)}"
    return text


def grave_warnings(summary: Mapping[str, Any]) -> list[str]:
    """The warnings that cast doubt on the numbers, and those that would make a pass misleading."""
    grave = summary.get("doubts", DOUBTFUL_WARNINGS)  # a log of 0.2.0 has no doubts of its own
    misleading = GRAVE_WARNINGS if summary.get("status") == "passed" else ()
    return [name for name in summary.get("warnings", ()) if name in grave or name in misleading]


def shown_value(value: object) -> object:
    """A figure as it stands beside what was expected of it."""
    if isinstance(value, bool):
        return str(value).lower()
    return "none" if value is None else f"{value:.6g}" if isinstance(value, float) else value


def describe(expectation: dict[str, Any]) -> str:
    """One entry of a summary's `expect`, as a sentence."""
    shown = shown_value(expectation["value"])
    if expectation["key"] == "without":
        return f"of the warnings that must not come ({expectation['wanted']}), {shown} came."
    return f"{expectation['key']} is {shown}, expected {expectation['wanted']}."
