"""Numbers and clock times, as they are written in cells."""

import re

MARKS = (".", ",")
"""The decimal marks."""
_NUMBERS = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group}' \xa0\u202f\u2019]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?")
    for mark, group in zip(MARKS, reversed(MARKS), strict=True)
}
_TO_ASCII = str.maketrans("\u2212\uff0d\uff0b\uff0e\uff0c", "--+.,")
"""The minus sign, and the wide signs and marks of East Asian keyboards. Python reads their digits as they are."""
_WITH_UNIT = re.compile(r"([-+\u2212]?[.,]?\d[\d.,'\u2019\s]*+(?:[eE][-+\u2212]?\d++)?+)\s*+([^\W\d_].*)")
_CLOCK = re.compile(r"(?:(\d{1,4}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")


def read_number(text: str, mark: str) -> float | None:
    """Return the number that the text is under this decimal mark, if it is one."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if not (_NUMBERS[mark].fullmatch(text) and re.match(r"[-+]?[.,]?\d", text)):
        return None
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))


def is_number(cell: str | float) -> bool:
    """Return whether a cell is a number under either decimal mark."""
    return not isinstance(cell, str) or any(read_number(cell, mark) is not None for mark in MARKS)


def split_unit(text: str) -> tuple[str, str]:
    """Return a cell's number and the unit after it, which is empty if there is none."""
    match = _WITH_UNIT.fullmatch(text)
    return (match[1].strip(), match[2]) if match else (text, "")


def clock_s(text: str, form: str | None) -> float | None:
    """Return the seconds in a clock time, or None if the text is none.

    `form` is "h:mm:ss", "h:mm" or "m:ss", if the table says which. Raises ValueError if it is needed, or does not fit.
    """
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    days, first, second, third, decimals = match.groups()
    fraction_s = float(decimals.replace(",", ".")) if decimals else 0.0
    if third and form != "m:ss":
        return ((int(days or 0) * 24 + int(first)) * 60 + int(second)) * 60 + int(third) + fraction_s
    if not third and not days:
        if form == "m:ss":
            return int(first) * 60 + int(second) + fraction_s
        if form == "h:mm" and not decimals:
            return (int(first) * 60 + int(second)) * 60.0
    if form:
        raise ValueError(f"{text!r} is not in the form {form} that its heading gives. Mend one of them.")
    raise ValueError(f"{text!r} could be read two ways. Put (mm:ss) or (hh:mm) in its heading.")
