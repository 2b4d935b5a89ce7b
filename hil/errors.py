"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class Refused(Exception):
    """The input is bad, or the bench cannot do what was asked. The message names the cause and the remedy.

    A fault during a run is no exception: it is in the result.

    Example:
        >>> import hil
        >>> try:
        ...     hil.load_scenario("energy-deplo")
        ... except hil.Refused as error:
        ...     print(error)
        energy-deplo: is neither a file nor a shipped scenario. Did you mean "energy-deploy"?
    """


class LinkLost(Refused):
    """The port or bus has gone."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to a mistyped `word`, or else lists them all."""
    known = sorted(known)
    lowered = {name.lower(): name for name in known}
    if near := get_close_matches(word.lower(), lowered, n=1):
        return f'Did you mean "{lowered[near[0]]}"?'
    return f"Choose from: {', '.join(known)}." if known else "There are none to choose from."


def missing_package(name: str, purpose: str) -> Refused:
    """Return the error that tells the user to install a package which `purpose` needs."""
    return Refused(f"{purpose} needs the {name} package. Install it with: pip install {name}")


def optional(module: str, purpose: str) -> ModuleType:
    """Import a module that comes with an extra. Raises Refused, naming `purpose`, if it is not installed."""
    try:
        return import_module(module)
    except ImportError as error:
        raise missing_package(module.partition(".")[0], purpose) from error
