"""A settings file: where it came from, what was typed, and the checked keys."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, ValuesView
from os import PathLike, fsdecode
from pathlib import Path
from typing import Any, ClassVar, Self

from hil.config.text import parse_toml, read_table
from hil.config.validate import MAX_DEPTH, check_depth
from hil.config.version import FORMAT
from hil.errors import Refused, suggestion
from hil.helpers.arguments import as_path, as_table, is_numpy_time
from hil.helpers.unicode import is_unicode, readable

_HERE = Path(__file__).parent
# A wheel carries the shipped files inside this package; a checkout has them at its top.
SHIPPED = _HERE / "shipped" if (_HERE / "shipped").is_dir() else _HERE.parents[1] / "rigs"
FILE_KEYS = ("table", "fit", "eds", "scenario", "rig")
"""These keys name a file, so they may hold any bytes."""


class Document(ABC):
    """A checked settings file. It is the base of `Scenario`, `Rig` and `Campaign`.

    Attributes:
        table: The file's contents as nested dicts, with any changes made.
        source: The name by which error messages call the file.
        path: The file's absolute path, or None if it came from no file.
    """

    noun: ClassVar[str]
    """What messages call this kind of file."""
    shipped_folder: ClassVar[str]
    """The folder that holds the shipped files of this kind."""

    def __init__(self, table: dict[str, Any], source: str, path: Path | None = None) -> None:
        """Check settings that have already been read. `load` is the usual way to get one.

        Args:
            table: The settings, as nested dicts.
            source: The name by which error messages call them.
            path: Their file. Any other file that they name is looked for beside it.

        Raises:
            Refused: A key is unknown, missing or out of range.
        """
        source = readable(str(source))
        table = as_table(source, table)
        check_depth(table, source)
        table = plain(table)
        if isinstance(table.get("name"), str):
            table["name"] = readable(table["name"])  # it may be a file's
        _check_text(table, source)
        self.table = table
        self.source = source
        self.path = None if path is None else as_path("path", path)
        version = table.get("format", FORMAT)
        if type(version) is not int or version != FORMAT:
            raise Refused(
                f"{source}: format: is {version!r}, and this release reads format {FORMAT}. "
                f"Write format = {FORMAT}, or upgrade tether-hil if a later release wrote the file."
            )
        self._check()

    @abstractmethod
    def _check(self) -> None:
        """Check `table`, and keep the typed keys. Raises Refused if anything is wrong."""

    @classmethod
    def shipped(cls) -> dict[str, Path]:
        """Return the path of each shipped file of this kind, by its name."""
        return {path.stem: path for path in sorted((SHIPPED / cls.shipped_folder).glob("*.toml"))}

    @classmethod
    def load(cls, given: Self | str | PathLike[str], changes: Mapping[str, Any] | None = None) -> Self:
        """Read and check a file.

        Args:
            given: A path, a shipped name, or one that is already loaded. A file in the working folder wins over a
                shipped name.
            changes: New values by dotted key, as with `--set`. None removes a key, and list items count from 0.

        Returns:
            The checked file.

        Raises:
            Refused: The file cannot be read, or a key is unknown, missing or out of range.

        Example:
            >>> import hil
            >>> hil.Rig.load("emulated-can", {"rate_hz": 500}).table["rate_hz"]
            500
        """
        changes = as_table("changes", changes)
        if isinstance(given, cls):
            return given.changed(changes) if changes else given
        return cls(*cls.read(given, changes))

    @classmethod
    def read(
        cls, given: Self | str | PathLike[str], changes: Mapping[str, Any]
    ) -> tuple[dict[str, Any], str, Path | None]:
        """Read a file without checking its keys.

        Args:
            given: A path, a shipped name, or one that is already loaded. A file in the working folder wins over a
                shipped name.
            changes: New values by dotted key, as with `--set`. None removes a key, and list items count from 0.

        Returns:
            The table, the source and the path, as the constructor takes them.

        Raises:
            Refused: The file cannot be read, or a change cannot be made.
        """
        changes = as_table("changes", changes)
        if isinstance(given, cls):
            return *changed_table(given.table, given.source, changes), given.path
        if isinstance(given, Document):
            raise Refused(f"{given.source}: is a {given.noun}. Give a {cls.noun} here.")
        path = as_path(cls.noun, given, f"a path, the name of a shipped {cls.noun}, or one that is loaded")
        name = str(given if isinstance(given, str) else path)
        shipped = cls.shipped()
        try:
            is_file = path.exists() and not path.is_dir()
        except OSError:
            is_file = False
        if not is_file:
            if name not in shipped:
                raise Refused(f"{name}: is neither a file nor a shipped {cls.noun}. {suggestion(path.stem, shipped)}")
            path = shipped[name]
        table = {"name": path.stem} | read_table(path)
        return *changed_table(table, name, changes), path.absolute()

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Make a copy with some keys changed. The original and its file stay as they are.

        Args:
            changes: New values by dotted key, as with `--set`. None removes a key, and list items count from 0.

        Returns:
            The checked copy.

        Raises:
            Refused: A key is unknown, missing or out of range.

        Example:
            >>> import hil
            >>> scenario = hil.load_scenario("energy-deploy").changed({"control.kp": 3, "expect": None})
            >>> scenario.table["control"]["kp"], "expect" in scenario.table
            (3, False)
        """
        return type(self)(*self.read(self, changes))


def changed_table(table: dict[str, Any], source: str, changes: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """Return a copy of a table with each dotted key in `changes` set, and its `source` marked as changed."""
    table = copy.deepcopy(table)
    for key, value in changes.items():
        *parents, last = key.split(".")
        if len(parents) >= MAX_DEPTH:
            raise Refused(f"{source}: {key[:60]}...: passes the limit on nesting, {MAX_DEPTH} levels. Flatten it.")
        holder: Any = table
        try:
            for step in parents:
                holder = holder[int(step)] if isinstance(holder, list) else holder.setdefault(step, {})
            if isinstance(holder, list):
                holder[int(last)] = plain(value)
            elif value is None:
                holder.pop(last, None)
            else:
                holder[last] = plain(value)
        except (ValueError, IndexError, AttributeError, TypeError):
            raise Refused(
                f"{source}: {key}: cannot be set, because there is no such table or list item. "
                "Write table.key, and number list items from 0, as in faults.0.at_s."
            ) from None
    return table, f"{source.removesuffix(' (as changed)')} (as changed)" if changes else source


def plain(value: Any) -> Any:
    """Turn NumPy's and pandas' numbers and arrays into Python's own, since a sweep in a script usually supplies those.

    Paths become text, and ranges and generators become lists.
    """
    if type(value) is float:  # as most are, in a profile's columns
        return value
    if is_numpy_time(value):
        return str(value)  # which no key of a number takes
    if hasattr(value, "tolist") and not isinstance(value, type):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key) if isinstance(key, str) else key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | Iterator | ValuesView):
        return [plain(item) for item in value]
    return fsdecode(value) if isinstance(value, PathLike) else value


def _check_text(value: Any, source: str, key: str = "") -> None:
    """Raise Refused for a key or a value that is not Unicode, as one typed in a terminal's code page may not be."""
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            inner = f"{key}.{name}" if key else str(name)
            if isinstance(value, dict) and not (isinstance(name, str) and is_unicode(name)):
                raise Refused(f"{source}: {readable(inner)}: is not a key. Write keys as text, in UTF-8.")
            _check_text(item, source, inner)
    elif isinstance(value, str) and not is_unicode(value) and key.rpartition(".")[2] not in FILE_KEYS:
        raise Refused(f'{source}: {key}: "{readable(value)[:60]}" is not UTF-8 text. Write it in UTF-8.')


def parse_settings(settings: list[str]) -> dict[str, Any]:
    """Parse the `table.key=value` of each `--set`. A value is read as TOML, or else as plain text.

    They take effect in order, with a warning for each one that a later one undoes.
    """
    changes: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        key = key.strip()
        if not equals or not key:
            raise Refused(f"--set {setting}: write it as table.key=value, such as control.kp=3.")
        try:
            value = parse_toml(f"value = {text}", f"--set {key[:60]}")["value"]
        except (ValueError, RecursionError):
            value = text.strip()
        for earlier in [each for each in changes if each == key or each.startswith(f"{key}.")]:
            if changes.pop(earlier) != value:
                warnings.warn(f"--set {earlier}: has no effect, because --set {setting} comes later.", stacklevel=2)
        changes[key] = value
    return changes


def split_changes(changes: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the changes for the scenario, and those for the rig without the `rig.` with which their keys begin."""
    return (
        {key: value for key, value in changes.items() if not key.startswith("rig.")},
        {key.removeprefix("rig."): value for key, value in changes.items() if key.startswith("rig.")},
    )
