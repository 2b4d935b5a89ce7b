"""The places outside its own instance where a user's law may keep state."""

import random
import re
import reprlib
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from numbers import Number
from typing import Any

from hil.config.law_files import OUR_PACKAGES, module_of
from hil.config.scenario import Scenario

COMPILED_CODE = re.compile(r"\b(ctypes|ctypeslib|cffi)\b")
RANDOM_NUMBERS = re.compile(r"\b(random|default_rng|secrets|urandom)\b")


def shared_state(scenario: Scenario) -> dict[str, object]:
    """Return a short form of each plain global and class attribute of its laws, by what a message would call it."""
    state: dict[str, object] = {}
    for kind, namespace in _namespaces(scenario):
        for name, value in list(namespace.items()):
            if not name.startswith("__") and (form := _short_form(value)) is not None:
                state[f"{kind}{name}"] = form
    return state


def _namespaces(scenario: Scenario) -> Iterator[tuple[str, Mapping[str, Any]]]:
    ancestors = [each for phase in scenario.phases() for each in type(phase.law).__mro__]
    for ancestor in ancestors:
        if ancestor.__module__.partition(".")[0] not in (*OUR_PACKAGES, "builtins", "msgspec"):
            yield f"the class attribute {ancestor.__name__}.", vars(ancestor)
            for method in vars(ancestor).values():
                yield "the global ", getattr(method, "__globals__", {})
    for module in map(module_of, scenario.law_sources):
        if module in sys.modules and not scenario.given_law:
            yield f"the global {module}.", vars(sys.modules[module])


def _short_form(value: Any) -> object:
    if value is None or isinstance(value, Number | str):
        return reprlib.repr(value)
    if isinstance(value, list | dict | set | deque):
        return len(value), reprlib.repr(value)
    if isinstance(value, random.Random):
        return value.getstate() if type(value) is random.Random else None
    return reprlib.repr(value) if type(value).__module__.startswith("numpy") else None


def suspects(scenario: Scenario, before: dict[str, object]) -> list[str]:
    """Return what could have made the laws fly differently. `before` is their `shared_state` at an earlier time."""
    found = [
        f"{name}, which a flight changes" for name, now in shared_state(scenario).items() if before.get(name) != now
    ]
    source = "\n".join(scenario.law_sources.values())
    if COMPILED_CODE.search(source):
        found.append("static variables in the C that it calls")
    if RANDOM_NUMBERS.search(source):
        found.append("a random generator that start() does not seed")
    return found
