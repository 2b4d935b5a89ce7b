"""The peaks of tension that fall between the rows of a simulation's log."""

from math import inf

import msgspec

from hil.telemetry.reader import LogReader

REMEDY = "For closer rows, simulate it again with a shorter duration_s."


def missed_peaks(log: LogReader, start_s: float = 0.0, end_s: float = inf) -> list[tuple[float, float]]:
    """Return the time and the tension of each within this span, once the log has been read."""
    try:
        peaks = msgspec.convert(log.run.get("peaks_between_rows", []), list[tuple[float, float]])
    except msgspec.ValidationError:
        return []
    return [peak for peak in peaks if start_s <= peak[0] <= end_s]


def describe_missed(log: LogReader, peaks: list[tuple[float, float]]) -> str:
    time_s, tension_N = max(peaks, key=lambda peak: peak[1])
    others = f", and {len(peaks) - 1:,} lower" if peaks[1:] else ""
    return f"The rows of {log.path} are too far apart to hold a peak of {tension_N:.4g} N at {time_s:,.6g} s{others}."
