"""Finding the files that a law's keys, source or compiled code name.

Whatever Python opens is seen as a run goes. What C opens is not, so it has to be found by its name.
"""

import ast
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

from hil.config.document import changed_table, split_changes
from hil.config.law_files import Sources
from hil.config.laws import law_sources
from hil.config.scenario import Scenario
from hil.errors import Refused
from tethercore.laws import BUILT_IN

MAX_FOLDERS = 50
MAX_PROGRAM_BYTES = 16 << 20  # only this much of a program is searched for names
PROGRAM_STARTS = (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"#!")  # Linux's, macOS's, and a script
BUILD_SUFFIXES = (".c", ".cc", ".cpp", ".h", ".o", ".rs", ".f90")  # a program names what it was compiled from


def _law_keys(scenario: Scenario, changes: dict[str, Any]) -> list[Any]:
    """Return the tables of a scenario's laws, with these changes made."""
    try:
        table = changed_table(scenario.table, scenario.source, split_changes(changes)[0])[0]
    except Refused:
        return []  # each of its runs will be a refused row, with the reason
    return [table.get("control"), table.get("phases")]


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
            names = _names_in_sources(sources) | (texts - BUILT_IN.keys())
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


def names_in_program(path: Path) -> set[str]:
    """Return the words of a library or a program that look like a relative path. Any other file has none."""
    with path.open("rb") as file:
        if not file.read(4).startswith(PROGRAM_STARTS):
            return set()
        words = {word.decode() for word in re.findall(rb"[\w./+-]{3,}", file.read(MAX_PROGRAM_BYTES))}
    return {word for word in words if "." in word.strip(".") and word[0] != "/" and not word.endswith(BUILD_SUFFIXES)}


def find_named(names: Iterable[str], folders: Iterable[Path]) -> tuple[str, ...]:
    """Return the absolute path of each file or folder that these names lead to.

    They are tried from each of `folders`, and then from each folder that is found, as in `here / "data" / "gain.txt"`.
    """
    names = sorted(name for name in set(names) if name.strip("./"))
    bases = list(dict.fromkeys(map(os.path.abspath, folders)))
    found: dict[str, None] = {}
    for base in bases:
        for name in names:
            path = os.path.abspath(os.path.join(base, name))
            if os.path.isfile(path):
                found[path] = None
            elif os.path.isdir(path) and path not in bases and len(bases) < MAX_FOLDERS:
                found[path] = None
                bases.append(path)
    return tuple(found)
