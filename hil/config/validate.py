"""Turning a table into typed keys, with errors that name the file, the key and the remedy."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from hil.errors import Refused, suggestion

T = TypeVar("T")
MAX_MAGNITUDE = 1e15
MAX_DEPTH = 20
_TYPE_NAMES = {
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "object": "a table",
    "array": "a list",
}


def convert(table: Any, kind: type[T], source: str, prefix: str = "") -> T:
    """Return a table as typed keys of this `kind`, or raise Refused.

    `source` names the file, and `prefix` is where the table stands in it.
    """
    check_depth(table, source, prefix)
    _check_numbers(table, source, prefix)
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem, _, where = str(error).partition(" - at `$")
        steps = re.findall(r"\w+", where)
        if re.fullmatch(r"Expected `int.*`, got `float`", problem) and _make_whole(table, steps):
            return convert(table, kind, source, prefix)
        raise Refused(f"{source}: {_explain(problem, steps, table, kind, prefix)}") from None


def _make_whole(table: Any, steps: list[str]) -> bool:
    """Put 3 in place of 3.0, since a row that holds floats has made floats of all. Returns whether that was done."""
    holder = None
    value = table
    place: int | str = ""
    for step in steps:
        holder = value
        place = int(step) if isinstance(holder, list | tuple) else step
        value = holder[place]
    if not (isinstance(holder, dict | list) and isinstance(value, float) and value.is_integer()):
        return False
    holder[place] = int(value)  # type: ignore[index]
    return True


def _children(value: Any, key: str) -> list[tuple[str, Any]]:
    """Return each item of a table or a list, with its dotted key.

    A list of sound numbers, such as a profile's column, has nothing that needs a closer look.
    """
    items: Iterable[tuple[object, Any]] = ()
    if isinstance(value, dict):
        items = value.items()
    elif isinstance(value, list | tuple) and not _holds_sound_floats(value):
        items = enumerate(value)
    return [(f"{key}.{name}" if key else str(name), item) for name, item in items]


def _holds_sound_floats(values: Sequence[Any]) -> bool:
    return set(map(type, values)) == {float} and sum(map(abs, values)) <= MAX_MAGNITUDE


def check_depth(value: Any, source: str, key: str = "", depth: int = 0) -> None:
    """Raise Refused if tables and lists are nested more than `MAX_DEPTH` deep."""
    if depth > MAX_DEPTH:
        raise Refused(f"{source}: {key[:60]}...: passes the limit on nesting, {MAX_DEPTH} levels. Flatten it.")
    for name, item in _children(value, key):
        check_depth(item, source, name, depth + 1)


def _check_numbers(value: Any, source: str, key: str) -> None:
    for name, item in _children(value, key):
        _check_numbers(item, source, name)
    if isinstance(value, float | int) and not abs(value) <= MAX_MAGNITUDE:
        raise Refused(f"{source}: {key}: is {str(value)[:20]}. Give a finite number below {MAX_MAGNITUDE:g} in size.")


def _explain(problem: str, steps: list[str], table: Any, kind: type, prefix: str) -> str:
    """Reword msgspec's `problem` for a user. `steps` lead from the table to the value at fault."""

    def key(*more: str) -> str:
        return ".".join(filter(None, [prefix, *steps, *more]))

    info = _unwrap(inspect.type_info(kind))
    value = table
    for step in steps:
        info = _child(info, step)
        value = value[int(step) if isinstance(value, list | tuple) else step]

    if found := re.match(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        known = [field.encode_name for field in info.fields] if isinstance(info, inspect.StructType) else []
        return f"{key(found[1])}: is not a known key. {suggestion(found[1], known)}"
    if found := re.match(r"Object missing required field `(.*)`", problem):
        return f"{key(found[1])}: is missing. Add it; `tether-hil init DIR` writes complete examples."
    if problem.startswith("Invalid enum value") and isinstance(info, inspect.LiteralType):
        return f"{key()}: cannot be {value!r}. {suggestion(str(value), map(str, info.values))}"
    if problem.startswith("Expected"):
        wanted = problem.removeprefix("Expected ").partition(", got")[0].replace(" | null", "")
        wanted = re.sub(r"`(.*?)`", _in_plain_words, wanted)
        return f"{key()}: is {repr(value)[:60]}. Give {wanted.replace('>= 1e-12', 'above 0')}."
    sentence = problem if problem.endswith("?") else f"{problem}."
    return f"{key()}: {sentence}" if key() else sentence


def _in_plain_words(types: re.Match[str]) -> str:
    return " or ".join(_TYPE_NAMES.get(name, name) for name in types[1].split(" | "))


def _unwrap(info: inspect.Type) -> inspect.Type:
    if isinstance(info, inspect.Metadata):
        return _unwrap(info.type)
    if isinstance(info, inspect.UnionType):
        return _unwrap(info.types[0])
    return info


def _child(info: inspect.Type, step: str) -> inspect.Type:
    if isinstance(info, inspect.StructType):
        return _unwrap(next(field.type for field in info.fields if field.encode_name == step))
    if isinstance(info, inspect.CollectionType):
        return _unwrap(info.item_type)
    return inspect.AnyType()
