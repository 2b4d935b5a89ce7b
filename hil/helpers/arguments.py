"""Checking the arguments of public functions, which often come from NumPy or pandas. Neither is imported for it.

Each `as_` function takes the argument's name and its value, and returns Python's own type or raises Refused.
"""

import os
from collections.abc import Iterable, Mapping, Sized
from numbers import Real
from pathlib import Path
from typing import Any

from hil.errors import Refused
from hil.helpers.unicode import is_unicode, readable


def refusal(name: str, value: object, wanted: str) -> Refused:
    """Return the error for an argument that is not what is `wanted`."""
    shown = f"of type {type(value).__name__}" if "\n" in repr(value) else readable(repr(value))[:60]
    return Refused(f"{name}: is {shown}. Give {wanted}.")


def is_numpy_time(value: Any) -> bool:
    """NumPy hands out a date or a span of time as a bare count of its own unit, which would pass for seconds."""
    return getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M")


def _scalar(value: Any) -> Any:
    """Return a NumPy scalar as Python's own, and anything else as it is."""
    if is_numpy_time(value):
        return str(value)
    return value.item() if getattr(value, "ndim", None) == 0 else value


def as_path(name: str, value: object, wanted: str = "a path") -> Path:
    given = _scalar(value)
    if not isinstance(given, str | bytes | os.PathLike):
        raise refusal(name, value, wanted)
    text = os.fsdecode(given)
    if "\0" in text:
        raise refusal(name, text, "a path with no null character in it")
    if not can_name_a_file(text):
        raise refusal(name, text, "a path in letters that this system's locale has, or set PYTHONUTF8=1")
    return Path(text)


def can_name_a_file(text: str) -> bool:
    """Return whether the encoding of this system's file names has all of these letters."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return False
    return True


def as_text(name: str, value: object) -> str:
    given = _scalar(value)
    if not isinstance(given, str):
        raise refusal(name, value, "text")
    if not is_unicode(given):
        raise refusal(name, given, "text in UTF-8")
    return str(given)


def as_optional_text(name: str, value: object) -> str | None:
    return None if value is None else as_text(name, value)


def as_list(value: object) -> list[Any]:
    """Return the items of a collection or a generator. Text, or anything else that has no items, is a list of one."""
    given = _scalar(value)
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]


def as_names(name: str, value: object) -> list[str]:
    """One name may stand alone, and None is no names."""
    names = [] if value is None else as_list(value)
    if not all(isinstance(each, str) for each in names):
        raise refusal(name, value, "a name, or a list of names")
    return [readable(str(each)) for each in names]


def as_flag(name: str, value: object) -> bool:
    """A row of numbers holds a flag as 0 or 1. NaN and "False" are refused, since Python takes both to be true."""
    given = _scalar(value)
    if not (given is None or (isinstance(given, Real) and float(given) in (0, 1))):
        raise refusal(name, value, "True or False")
    return bool(given)


def is_true(value: object) -> bool:
    """Return whether a permission is given, which nothing but True or NumPy's True does."""
    return _scalar(value) is True


def as_whole_number(name: str, value: object, minimum: int) -> int:
    """It may be a float, as it is in a row that also holds floats."""
    given = _scalar(value)
    if isinstance(given, float) and given.is_integer() and abs(given) <= 2**53:  # above this, digits have been lost
        given = int(given)
    if isinstance(given, bool) or not isinstance(given, int) or not minimum <= given < 2**63:
        raise refusal(name, value, f"a whole number from {minimum}")
    return given


def as_numbers(name: str, value: object) -> list[float]:
    """One number may stand alone, and None is no numbers."""
    given = [] if value is None else [_scalar(each) for each in as_list(value)]
    if not all(isinstance(each, Real) and not isinstance(each, bool) for each in given):
        raise refusal(name, value, "a number, or a list of numbers")
    return [float(each) for each in given]


def as_optional_number(name: str, value: object) -> float | None:
    given = _scalar(value)
    if given is not None and (not isinstance(given, Real) or isinstance(given, bool) or given != given):
        raise refusal(name, value, "a number")
    return None if given is None else float(given)


def as_duration_s(name: str, value: object) -> float:
    given = _scalar(value)
    if not (isinstance(given, Real) and float(given) >= 0):
        raise refusal(name, value, "a number of seconds, from 0")
    return float(given)


def as_table(name: str, value: Any) -> dict[str, Any]:
    """Return a mapping or a pandas Series as a dict. None has no keys."""
    dimensions = getattr(value, "ndim", 1)
    if value is None or (dimensions == 1 and isinstance(value, Sized) and not len(value)):
        return {}
    if dimensions != 1 or not hasattr(value, "items"):
        raise refusal(name, value, "a dict of values by key, or one row of a DataFrame, such as frame.iloc[0]")
    table: dict[str, Any] = {}
    for key, item in value.items():
        if not isinstance(key, str):
            raise Refused(f'{name}: has the key {key!r}. Give each key as text, such as "control.kp".')
        if key in table:
            raise Refused(f"{name}: has {key} twice. Keep one of the two.")
        is_nan_in_row = isinstance(item, Real) and item != item and not isinstance(value, Mapping)
        if is_nan_in_row or type(item).__name__ in ("NAType", "NaTType"):
            raise Refused(f"{name}: {key} has no value ({item}). Give it one, or leave it out, as row.dropna() does.")
        table[str(key)] = item
    return table
