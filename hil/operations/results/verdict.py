"""Wording a summary's verdict."""

from collections.abc import Mapping
from typing import Any

# A headline names these warnings, since they can make a pass misleading.
GRAVE_WARNINGS = ("target-missed", "rig-error", "phase-unfinished", "deployer-limit")
EXIT_CODES = {"passed": 0, "failed": 1, "faulted": 3, "stopped": 3}


def shown_status(summary: Mapping[str, Any]) -> str:
    """The status for people. A run that nothing was expected of has finished, but has passed nothing."""
    status = str(summary.get("status", "unknown"))
    return "finished" if status == "passed" and not summary.get("expect") else status


def headline(summary: Mapping[str, Any]) -> str:
    """The verdict in a few words, for the first line of whatever shows it."""
    status = shown_status(summary)
    later = [fault["name"] for fault in summary.get("faults", ()) if not fault["symptom"]]
    faults = dict.fromkeys(filter(None, [summary["fault"], *later]))
    text = f"{status} ({names})" if (names := ", then ".join(faults)) else status
    if status == "finished" and "final_length_m" in summary:
        text += ", with no expectations to judge it by"
    doubts = summary.get("doubts", ())
    if doubts:
        text += "; its numbers are NOT TRUSTED"
    grave = [name for name in summary["warnings"] if name in doubts or name in GRAVE_WARNINGS]
    if grave and summary["status"] == "passed":
        text += f"; see the {'warnings' if len(grave) > 1 else 'warning'} {' and '.join(grave)}"
    return text


def describe(expectation: dict[str, Any]) -> str:
    """One entry of a summary's `expect`, as a sentence."""
    value = expectation["value"]
    shown = "none" if value is None else f"{value:.6g}" if isinstance(value, float) else value
    return f"{expectation['key']} is {shown}, expected {expectation['wanted']}."
