"""Reading a table of length against time from CSV, as spreadsheets save it."""

import csv
import re
from pathlib import Path

from hil.config.text import read_text
from hil.errors import Refused

COLUMNS = {
    "time": ("time_s", {"s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}),
    "length": ("length_m", {"m": 1.0, "km": 1000.0}),
    "rate": ("rate_m_s", {"ms": 1.0}),
    "tension": ("tension_N", {"n": 1.0, "mn": 1e-3}),
}
"""Each word that may start a heading has the law's key, and the SI value of each unit that may follow."""
_NUMBERS = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group}' \xa0\u202f\u2019]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?")
    for mark, group in ((".", ","), (",", "."))
}
"""The pattern of a number, for each decimal mark."""


def read_profile(path: Path) -> dict[str, list[float]]:
    """Return the columns of a CSV file in SI units, by the law's key for each. Raises Refused if it is unclear."""
    lines = [(number, line) for number, line in enumerate(read_text(path).split("\n"), 1) if _holds_data(line)]
    if not lines:
        raise Refused(f"{path}: is empty. Give it the columns time_s and length_m.")
    lines = lines[next((index for index, (_, line) in enumerate(lines) if _is_heading(line)), 0) :]  # past any title
    delimiter = max(",;\t|", key=lines[0][1].count)
    try:
        rows = [
            (number, [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))])
            for number, line in lines
        ]
    except csv.Error as error:
        raise Refused(f"{path}: is not CSV: {error}. Save it as CSV.") from error
    (_, headings), *rows = rows
    columns = _find_columns(path, headings)
    for number, cells in rows:
        if any(cells[len(headings) :]):
            raise Refused(f"{path}: line {number} has more cells than headings. Write decimals with a point.")
    cells_by_key = {
        key: [(number, "".join(cells[index : index + 1])) for number, cells in rows]
        for key, (index, _) in columns.items()
    }
    mark = _decimal_mark(path, [cell for cells in cells_by_key.values() for cell in cells], delimiter)
    return {key: [columns[key][1] * _number(text, mark) for _, text in cells] for key, cells in cells_by_key.items()}


def _holds_data(line: str) -> bool:
    """Return whether a line is neither blank nor a comment. A comment has a space after its #, unlike #DIV/0!."""
    return bool(line.strip(',;|" \t\xa0')) and not re.match(r'"?(#+( |$)|sep=)', line.strip())


def _is_heading(line: str) -> bool:
    return all(re.search(rf"(^|[,;\t|])\W*{word}", line.lower()) for word in ("time", "length"))


def _find_columns(path: Path, headings: list[str]) -> dict[str, tuple[int, float]]:
    """Return the index of each key's column, and the SI value of its unit. Other columns are passed over."""
    found: dict[str, tuple[int, float]] = {}
    for index, heading in enumerate(headings):
        word, *rest = re.findall(r"[a-z]+", heading.lower()) or [""]
        if word in COLUMNS:
            key, units = COLUMNS[word]
            if "".join(rest) not in units or key in found:
                raise Refused(
                    f"{path}: the heading {heading!r} is repeated, or names no unit that is known. Write {key}."
                )
            found[key] = index, units["".join(rest)]
    if missing := [key for key in ("time_s", "length_m") if key not in found]:
        raise Refused(
            f"{path}: has no column {missing[0]}. Its first row must name its columns, as in time_s,length_m."
        )
    return found


def _is_number(text: str, mark: str) -> bool:
    return bool(_NUMBERS[mark].fullmatch(text.replace("\u2212", "-")) and re.match(r"\D{0,2}\d", text))


def _number(text: str, mark: str) -> float:
    return float(re.sub(rf"[^-+\deE{mark}]", "", text.replace("\u2212", "-")).replace(",", "."))


def _decimal_mark(path: Path, cells: list[tuple[int, str]], delimiter: str) -> str:
    """Return the mark under which every cell is a number. "1,500" alone could be either, and is never guessed at."""
    misfits = {mark: [cell for cell in cells if not _is_number(cell[1], mark)] for mark in _NUMBERS}
    if all(misfits.values()):
        number, text = min(misfits.values(), key=len)[0]
        raise Refused(f"{path}: line {number}: {text[:40]!r} is not a number like the others. Mend or remove it.")
    if not any(misfits.values()) and delimiter != ",":
        for number, text in cells:
            if _number(text, ".") != _number(text, ","):
                raise Refused(
                    f"{path}: line {number}: {text!r} could be read two ways. Save it with no thousands mark."
                )
    return "," if misfits["."] else "."
