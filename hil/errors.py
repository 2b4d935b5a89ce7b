"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class Refused(Exception):
    """Bad input, or a bench that cannot do what was asked. The message names the cause and the remedy."""


class LinkLost(Refused):
    """The port or bus has gone."""


def suggestion(word: str, known: Iterable[str]) -> str:
    known = sorted(known)
    lowered = {name.lower(): name for name in known}
    if near := get_close_matches(word.lower(), lowered, n=1):
        return f'Did you mean "{lowered[near[0]]}"?'
    return f"Choose from: {', '.join(known)}." if known else "There are none to choose from."


def missing_package(name: str, purpose: str) -> Refused:
    return Refused(f"{purpose} needs the {name} package. Install it with: pip install {name}")


def optional(module: str, purpose: str) -> ModuleType:
    """Import a module that comes with an extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise missing_package(module.partition(".")[0], purpose) from error
