"""The messages of the log and the bus."""

from typing import Any

LOG_FORMAT = 1
DEFAULT_ENDPOINT = "tcp://127.0.0.1:9872"
METADATA = "tether-hil"
_OF_A_DRIVE = ("positions", "drive_state", "drive_error", "reports")
WHOLE = frozenset({"seq", "state", "halt", "cell_readings", *_OF_A_DRIVE, *(f"puller_{name}" for name in _OF_A_DRIVE)})
EVENT_CODES = {"state": 1, "warning": 2, "fault": 3, "gap": 4}
UNITS = {
    "_rad_s": "rad/s",
    "_rev_s": "rev/s",
    "_m_s": "m/s",
    "_rad": "rad",
    "_rev": "rev",
    "_deg": "deg",
    "_Nm": "N m",
    "_us": "us",
    "_kg": "kg",
    "_m": "m",
    "_s": "s",
    "_N": "N",
    "_J": "J",
    "_A": "A",
    "_C": "degC",
    "timestamp": "s",
}


def unit(column: str) -> str:
    """Units end the names. A count or a code has none."""
    return next((text for ending, text in UNITS.items() if column.endswith(ending)), "")


def json_schemas(columns: list[str]) -> dict[str, dict[str, Any]]:
    """By topic."""
    number = {"type": "number"}
    text = {"type": "string"}
    sample = {name: {"type": "integer" if name in WHOLE else "number", "description": unit(name)} for name in columns}
    properties: dict[str, dict[str, Any]] = {
        "sample": sample,
        "event": {"kind": text, "name": text, "text": text, "code": number},
        "run": {"format": number, "version": text, "run_id": text, "kind": text, "seed": number},
    }
    return {
        topic: {"title": f"tether_hil.{topic}", "type": "object", "properties": {"timestamp": number, **fields}}
        for topic, fields in properties.items()
    }


def is_run_message(message: dict[str, Any]) -> bool:
    """Column names end up as headers in spreadsheets, so they must be plain names."""
    columns = message.get("columns")
    return (
        isinstance(columns, list)
        and all(isinstance(name, str) and name.isidentifier() for name in columns)
        and len(set(columns)) == len(columns)
        and {"seq", "time_s"} <= set(columns)
        and all(isinstance(message.get(key), str) for key in ("version", "kind", "name"))
        and isinstance(message.get("format"), int)
    )


def event(time_s: float, kind: str, name: str, text: str) -> dict[str, Any]:
    return {"timestamp": time_s, "kind": kind, "code": EVENT_CODES[kind], "name": name, "text": text}
