"""The messages of the log and the bus."""

from collections.abc import Sequence
from typing import Any, TypedDict

from hil.helpers.unit_endings import split_unit

LOG_FORMAT = 1
DEFAULT_ENDPOINT = "tcp://127.0.0.1:9872"
METADATA_NAME = "tether-hil"
OVERVIEW_NAME = "overview"
TWIN_NAME = "twin"
_DRIVE_INTEGERS = ("positions", "drive_state", "drive_error", "reports")
INTEGER_COLUMNS = frozenset(
    {"seq", "state", "halt", "cell_readings", *_DRIVE_INTEGERS, *(f"puller_{name}" for name in _DRIVE_INTEGERS)}
)
TWIN_COLUMNS = ("time_s", "length_m", "pitch_rad", "roll_rad", "min_tension_N", "max_tension_N")
"""Of the twin that a long log holds. The two tensions are the extremes since the row before."""
LONG_LOG_ROWS = 300_000
"""A run that is to have this many gets an overview."""
PLOT_STRETCHES = 2000
"""A plot has the extremes of each of this many stretches, so an overview must too."""
MISSED_PEAK_SHARE = 0.02
"""Of the peak tension: a simulation's rows miss a peak that is this far above those on either side of it."""
MAX_STRETCH_ROWS = 1000
EVENT_CODES = {"state": 1, "warning": 2, "fault": 3, "gap": 4}


def unit(column: str, columns: Sequence[str]) -> str:
    """Return the unit of one of a log's columns, from the ending of its name. A count or a code has none."""
    return "s" if column == "timestamp" else split_unit(column, columns)[1]


def json_schemas(columns: list[str], has_controllers: bool = False) -> dict[str, dict[str, Any]]:
    """Return the JSON Schema of each topic, for a log with these columns, and perhaps with outside controllers."""
    number = {"type": "number"}
    text = {"type": "string"}
    sample = {
        name: {"type": "integer" if name in INTEGER_COLUMNS else "number", "description": unit(name, columns)}
        for name in columns
    }
    properties: dict[str, dict[str, Any]] = {
        "sample": sample,
        "event": {"kind": text, "name": text, "text": text, "code": number},
        "run": {"format": number, "version": text, "run_id": text, "kind": text, "seed": number},
    }
    if has_controllers:
        properties["controller"] = {
            **dict.fromkeys(("kind", "name", "text"), text),
            **dict.fromkeys(("phase", "step", "time_s", "delay_s"), number),
            **{name: {"type": "object", "additionalProperties": number} for name in ("inputs", "outputs")},
        }
    return {
        topic: {"title": f"tether_hil.{topic}", "type": "object", "properties": {"timestamp": number, **fields}}
        for topic, fields in properties.items()
    }


def is_run_message(message: dict[str, Any]) -> bool:
    """Return whether a message has what a `run` message must.

    Its column names end up as headings in spreadsheets, so they must be plain names.
    """
    columns = message.get("columns")
    return (
        isinstance(columns, list)
        and all(isinstance(name, str) and name.isidentifier() for name in columns)
        and len(set(columns)) == len(columns)
        and {"seq", "time_s"} <= set(columns)
        and all(isinstance(message.get(key), str) for key in ("version", "kind", "name"))
        and isinstance(message.get("format"), int)
    )


class Event(TypedDict):
    """A message of the `event` topic. `code` is its kind as a number, for tools that can only plot numbers."""

    timestamp: float
    kind: str
    code: int
    name: str
    text: str


def event(time_s: float, kind: str, name: str, text: str) -> Event:
    return {"timestamp": time_s, "kind": kind, "code": EVENT_CODES[kind], "name": name, "text": text}
