"""A settings file: where it came from, what was typed, and the checked keys."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

from hil.config.text import parse_toml, read_table
from hil.config.validate import MAX_DEPTH, check_depth
from hil.config.version import FORMAT
from hil.errors import Refused, suggestion

_HERE = Path(__file__).parent
# A wheel carries the shipped files inside this package; a checkout has them at its top.
SHIPPED = _HERE / "shipped" if (_HERE / "shipped").is_dir() else _HERE.parents[1] / "rigs"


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
        check_depth(table, source)
        table = plain(table)
        self.table = table
        self.source = source
        self.path = path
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
        if isinstance(given, Document):
            return given.changed(changes) if changes else given
        return cls(*cls.read(given, changes or {}))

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
        if isinstance(given, Document):
            return *changed_table(given.table, given.source, changes), given.path
        path = Path(given)
        shipped = cls.shipped()
        try:
            is_file = path.exists() and not path.is_dir()
        except OSError:
            is_file = False
        if not is_file:
            if str(given) not in shipped:
                raise Refused(f"{given}: is neither a file nor a shipped {cls.noun}. {suggestion(path.stem, shipped)}")
            path = shipped[str(given)]
        table = {"name": path.stem} | read_table(path)
        return *changed_table(table, str(given), changes), path.absolute()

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
    """Turn NumPy's numbers and arrays into Python's own, since a sweep in a script usually supplies those.

    Paths become text.
    """
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def parse_settings(settings: list[str]) -> dict[str, Any]:
    """Parse the `table.key=value` of each `--set`. A value is read as TOML, or else as plain text."""
    changes = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise Refused(f"--set {setting}: write it as table.key=value, such as control.kp=3.")
        try:
            changes[key.strip()] = parse_toml(f"value = {text}", f"--set {key[:60]}")["value"]
        except (ValueError, RecursionError):
            changes[key.strip()] = text.strip()
    return changes


def split_changes(changes: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the changes for the scenario, and those for the rig without the `rig.` with which their keys begin."""
    return (
        {key: value for key, value in changes.items() if not key.startswith("rig.")},
        {key.removeprefix("rig."): value for key, value in changes.items() if key.startswith("rig.")},
    )
