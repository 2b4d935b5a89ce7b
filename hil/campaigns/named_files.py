"""Finding the files that a law's keys or source name.

Whatever Python opens is seen as a run goes. What C opens is not, so it has to be found by its name.
"""

import ast
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

from hil.config.document import changed_table, split_changes
from hil.config.law_files import Sources
from hil.config.laws import NAMES, law_sources
from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.system.program_files import find_named


def _law_keys(scenario: Scenario, changes: dict[str, Any]) -> list[Any]:
    """Return the tables of a scenario's laws, and the name of any fit, with these changes made."""
    try:
        table = changed_table(scenario.table, scenario.source, split_changes(changes)[0])[0]
    except Refused:
        return []  # each of its runs will be a refused row, with the reason
    deployer = table.get("deployer")
    return [table.get("control"), table.get("phases"), deployer.get("fit") if isinstance(deployer, dict) else None]


class LawFiles:
    """Finds the source of each sweep point's laws, and the paths that they name. Points that agree share them."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.folder = scenario.path.parent.resolve() if scenario.path else Path.cwd()
        self._sources = cache(partial(law_sources, folder=self.folder))
        self._found: dict[frozenset[str], tuple[Sources, tuple[str, ...]]] = {}

    def at(self, changes: dict[str, Any]) -> tuple[Sources, tuple[str, ...]]:
        texts = frozenset(_texts_in(_law_keys(self._scenario, changes)))
        if texts not in self._found:
            sources: Sources = {}
            for text in sorted(texts):
                sources |= self._sources(text)
            names = _names_in_sources(sources) | (texts - set(NAMES)) | {text.partition("=")[2] for text in texts}
            self._found[texts] = (dict(sorted(sources.items())), find_named(names, [self.folder, Path()]))
        return self._found[texts]


def _texts_in(value: Any) -> Iterator[str]:
    """Yield each text among these keys, at any depth."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(item)


def _names_in_sources(sources: Sources) -> set[str]:
    """Return each literal in a law's source that could be a relative path, and its imports as compiled modules."""
    names = set()
    for text in sources.values():
        with suppress(SyntaxError, ValueError, RecursionError):  # loading it will say so
            for node in ast.walk(ast.parse(text)):
                match node:
                    case ast.Constant(value=str(name) | bytes(name)):
                        names.add(name if isinstance(name, str) else name.decode(errors="surrogateescape"))
                    case ast.alias(name=module) | ast.ImportFrom(module=str(module)):
                        names |= {module.replace(".", "/") + suffix for suffix in EXTENSION_SUFFIXES}
    return {name for name in names if not os.path.isabs(name)}
