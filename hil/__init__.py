"""tether-hil's Python interface. The names in `__all__` are public; every other module is internal, apart from
`hil.drives` and `hil.drives.contract` for those who write a driver, and `hil.sensors` for a load cell's reader."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hil.api import campaign, check, identify, load_rig, load_scenario, report, run, simulate
    from hil.config.scenario import Scenario
    from hil.errors import Refused
    from hil.operations.benches.rig import Rig
    from hil.operations.results.result import Result
    from hil.telemetry.bus import subscribe
    from hil.telemetry.log import Log, read_log
    from hil.telemetry.reader import LogWarning

__all__ = [
    "Log",
    "LogWarning",
    "Refused",
    "Result",
    "Rig",
    "Scenario",
    "campaign",
    "check",
    "identify",
    "load_rig",
    "load_scenario",
    "read_log",
    "report",
    "run",
    "simulate",
    "subscribe",
]

_ELSEWHERE = {
    "subscribe": "hil.telemetry.bus",
    "LogWarning": "hil.telemetry.reader",
    **dict.fromkeys(("Log", "read_log"), "hil.telemetry.log"),
}


def __getattr__(name: str) -> Any:
    """Imports on first use, because the command line and our helper processes load this package too."""
    if name not in __all__:
        raise AttributeError(f"module 'hil' has no attribute {name!r}")
    return getattr(import_module(_ELSEWHERE.get(name, "hil.api")), name)


def __dir__() -> list[str]:
    """For a notebook's completion."""
    return __all__
