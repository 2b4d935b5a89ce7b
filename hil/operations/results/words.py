"""A summary's keys in words, and its numbers with their units."""

import re

from hil.helpers.rounding import significant
from hil.helpers.unit_endings import may_hold_unit, split_unit

NAMES = {
    "rate_m_s": "rate of the length",
    "payout_m_s": "pay-out rate",
    "paid_out_m": "line paid out",
    "vertical_deg": "pitch of the vertical, from up",
    "min_tension_N": "least tension",
    "slack_s": "time slack",
    "settle_s": "settled after",
    "energy_error_J": "error in the energy's balance",
    "peak_bow_m": "greatest bow",
    "peak_rate_m_s": "peak rate of the length",
    "arrival_rate_m_s": "rate of the length on arrival",
    "final_seen_length_m": "final length, as the controller was told",
    "end_of_line_m_s": "pay-out rate at the end of the line",
    "cut_s": "cut at",
    "parted_s": "parted at",
    "mother_perigee_km": "mother's perigee",
    "mother_apogee_km": "mother's apogee",
    "end_perigee_km": "end body's perigee",
    "end_apogee_km": "end body's apogee",
    "miss_m": "miss distance",
    "held_attitude_deg": "attitude held within",
    "peak_thruster_N": "peak thrust",
    "answer_delay_s": "slowest answer",
    "step_error_percent": "error of the steps in length",
    "step_error_deg": "error of the steps in angle",
    "rig_error_percent": "rig error in length",
    "rig_error_deg": "rig error in angle",
    "capped_s": "time on a softer line",
    "released_m": "line off the spool",
    "released_known": "that count is known",
    "count_key": "key that takes that count",
    "realtime_factor": "times real time",
    "rejected": "garbled packets",
    "unsent": "unsent packets",
    "tick_us": "time per tick",
    "late_us": "lateness",
    "p50": "median",
    "p99": "99th percentile",
    "max": "greatest",
    "peak_measured_tension_N": "load cell's peak",
    "puller_wound_m": "line on the puller",
    "emulator": "in the emulator",
}
"""For the keys that would not read well as they are."""


def worded(key: str) -> tuple[str, str]:
    """Return a key's words and its unit. A dotted key, such as `tick_us.p50`, has a unit in either part."""
    parts = [_worded_part(part) for part in key.split(".")]
    return ", ".join(words for words, _ in parts), max(unit for _, unit in parts)


def _worded_part(key: str) -> tuple[str, str]:
    """A key whose unit is not known stays as it is, since it says more."""
    if phase := re.fullmatch(r"phase_(\d+)_s", key):
        return f"phase {phase[1]} began at", "s"
    stem, unit = split_unit(key)
    return NAMES.get(key, stem.replace("_", " ") if unit or not may_hold_unit(key) else key), unit


def with_unit(value: float | None, unit: str, digits: int = 4) -> str:
    return "none" if value is None else f"{significant(value, digits):,.10g} {unit}".strip()
