"""tether-hil: a hardware-in-the-loop controller for space-tether reel testbeds.

A *scenario* describes a flight: the orbit, the bodies, the tether and the control law. A *rig* describes a bench,
which is emulated or physical. Give either as a path, a shipped name (see `tether-hil list`), or a loaded object.

    load_scenario, load_rig     read and check a file
    simulate                    fly a scenario with no reel
    check                       find out whether a scenario fits a rig, without moving it
    run                         fly a scenario on a rig
    identify                    measure a bench
    characterise, fit           measure a deployer; fit its model to that
    campaign                    run a scenario many times
    read_log, report            read a run's log; draw it
    subscribe                   follow a run in another process

The names in `__all__` are public. Every other module is internal, apart from `hil.drives` and `hil.drives.contract`
for those who write a driver, and `hil.sensors` for a load cell's reader.

Example:
    >>> import hil
    >>> result = hil.run("energy-deploy", "emulated-can", changes={"duration_s": 100, "expect": None})
    >>> result.passed
    True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hil.api import campaign, characterise, check, fit, identify, load_rig, load_scenario, report, run, simulate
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
    "characterise",
    "check",
    "fit",
    "identify",
    "load_rig",
    "load_scenario",
    "read_log",
    "report",
    "run",
    "simulate",
    "subscribe",
]

_OUTSIDE_API = {
    "subscribe": "hil.telemetry.bus",
    "LogWarning": "hil.telemetry.reader",
    **dict.fromkeys(("Log", "read_log"), "hil.telemetry.log"),
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use.

    The command line and our other processes load this package too, and must start quickly.
    """
    if name not in __all__:
        raise AttributeError(f"module 'hil' has no attribute {name!r}")
    return getattr(import_module(_OUTSIDE_API.get(name, "hil.api")), name)


def __dir__() -> list[str]:
    """List the public names, for help() and for a notebook's completion."""
    return __all__
