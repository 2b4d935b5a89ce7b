"""Reading the wanted columns of a table in SI units. Whatever could be misread is refused."""

import re
from collections.abc import Iterator, Sequence
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from hil.config.tabular import delimited, workbook
from hil.config.tabular.headings import Column, Quantity, find_columns, read_unit, resembles, same_unit
from hil.config.tabular.numbers import MARKS, clock_s, is_number, read_number, split_unit
from hil.config.tabular.sheet import Cell, Row, Sheet, quoted
from hil.config.tabular.units import TIME, si_value
from hil.config.text import decode, read_bytes


class _Entry(NamedTuple):
    """A cell whose unit is known. Its number stays text until the table's decimal mark is known too."""

    row: Row
    number: Cell
    si_value: float


class Columns(dict[str, list[float]]):
    """A table's quantities in SI units, by their keys."""

    def __init__(self, found: dict[str, list[float]], passed_over: dict[str, str]) -> None:
        super().__init__(found)
        self.passed_over = passed_over
        """The columns that were not read although they may have been meant to be, each with the reason."""


def read_columns(path: Path, wanted: Sequence[Quantity], max_bytes: int) -> Columns:
    """Return each wanted quantity that a CSV file or a workbook holds, in SI units, by its key.

    Raises Refused if a required one is missing, if anything about them is unclear, or if the file is over `max_bytes`.
    """
    sheet = read_sheet(str(path), read_bytes(path, max_bytes, "a table"), wanted, max_bytes)
    columns, rows = laid_out(sheet, wanted)
    found, _ = read_values(sheet, rows, columns)
    return Columns(found, passed_over(sheet, rows, wanted, columns))


def read_sheet(name: str, data: bytes, wanted: Sequence[Quantity], max_bytes: int) -> Sheet:
    if workbook.is_workbook(data):
        return workbook.find_sheet(name, data, wanted, max_bytes)
    return delimited.find_sheet(name, decode(data), wanted)


def laid_out(sheet: Sheet, wanted: Sequence[Quantity]) -> tuple[list[Column], list[Row]]:
    """Return the columns that hold anything, with their units, and the rows that should hold numbers."""
    columns = find_columns(sheet.source, sheet.headings, wanted)
    rows = [row for row in sheet.rows if not _is_remark(row, columns)]
    if rows and _holds_units(rows[0], columns):
        columns = [_with_unit_from(sheet, rows[0], column) for column in columns]
        rows = rows[1:]
    if not rows:
        raise sheet.source.refusal(sheet.headings, "has no numbers under its headings. Add the table's rows.")
    return [each for each in columns if each.quantity.required or any(row.cell(each.place) != "" for row in rows)], rows


def read_values(sheet: Sheet, rows: list[Row], columns: list[Column]) -> tuple[dict[str, list[float]], str]:
    """Return each column in SI units by its key, and the decimal mark that they have."""
    entries = {column.quantity.key: [_entry(sheet, row, column) for row in rows] for column in columns}
    mark = _decimal_mark(sheet, [entry for column in entries.values() for entry in column])
    return {key: [_value(sheet, entry, mark) for entry in column] for key, column in entries.items()}, mark


def passed_over(sheet: Sheet, rows: list[Row], wanted: Sequence[Quantity], columns: list[Column]) -> dict[str, str]:
    """Return what `Columns.passed_over` holds."""
    absent = [quantity for quantity in wanted if all(column.quantity is not quantity for column in columns)]
    return dict(_passed_over(sheet, rows, absent, columns))


def _is_remark(row: Row, columns: list[Column]) -> bool:
    """Return whether a row holds only text, and that beside the table."""
    return all(row.cell(column.place) == "" for column in columns) and not any(map(is_number, row.cells))


def _holds_units(row: Row, columns: list[Column]) -> bool:
    """Return whether the row under the headings is one of units. `10^3 m` is a unit, but `10 m` is a value."""
    cells = [row.cell(column.place) for column in columns]
    if any(map(is_number, cells)) or workbook.NO_STORED_VALUE in cells:
        return False
    return not all(re.match(r"\d+:", text) or is_number(split_unit(text)[0]) for text in map(str, cells) if text)


def _with_unit_from(sheet: Sheet, row: Row, column: Column) -> Column:
    text = str(row.cell(column.place))
    try:
        unit = read_unit(text, column.quantity.dimension)
    except ValueError as error:
        raise sheet.source.refusal(row, f"under {quoted(column.heading)}, {error}") from error
    if unit and column.unit and not same_unit(unit, column.unit):
        raise sheet.source.refusal(row, _disagreement(text, column))
    return column._replace(unit=column.unit or unit)


def _disagreement(cell: Cell, column: Column) -> str:
    return f"{quoted(cell)} disagrees with the unit given for {quoted(column.heading)}. Mend one of them."


def _entry(sheet: Sheet, row: Row, column: Column) -> _Entry:
    try:
        return _Entry(row, *_number_and_unit(row.cell(column.place), column))
    except ValueError as error:
        raise sheet.source.refusal(row, str(error)) from error


def _number_and_unit(cell: Cell, column: Column) -> tuple[Cell, float]:
    """Return a cell's number, and the SI value of its unit. Raises ValueError if either is unclear."""
    quantity = column.quantity
    if is_number(cell):
        if column.unit is None:
            raise ValueError(
                f"{quoted(cell)} has no unit, and the heading {quoted(column.heading)} names no unit. "
                f"Write {quantity.key}, or add a row of units."
            )
        if isinstance(column.unit, str):
            raise ValueError(_disagreement(cell, column))
        return cell, column.unit
    text = str(cell)
    form = column.unit if isinstance(column.unit, str) else None
    if quantity.dimension is TIME and (time_s := clock_s(text, form)) is not None:
        if column.unit and not form:
            raise ValueError(f"{text!r} is a clock time, under {quoted(column.heading)}. Head it Time (hh:mm:ss).")
        return time_s, 1.0
    number, unit_text = split_unit(text)
    if not (unit_text and is_number(number)):
        raise ValueError(_no_number(text, column))
    try:
        unit = si_value(unit_text, quantity.dimension)
    except ValueError as error:
        raise ValueError(f"in {quoted(text)}, {error}") from error
    if column.unit and not same_unit(unit, column.unit):
        raise ValueError(_disagreement(cell, column))
    return number, unit


def _no_number(text: str, column: Column) -> str:
    under = f"under {quoted(column.heading)}"
    if text == workbook.NO_STORED_VALUE:
        return f"{under} is {text}. Have a spreadsheet work the workbook out, and save it again."
    if re.match(r"\d{1,4}([-/.])\d\d?\1\d", text):
        return f"{quoted(text)} {under} is a date. Give a number, or a time from the start as h:mm:ss."
    return f"{quoted(text)} is not a number, {under}. Mend or remove it."


def _decimal_mark(sheet: Sheet, entries: list[_Entry]) -> str:
    """Return the mark under which every cell is a number. "1,500" alone could be either, and is never guessed at."""
    texts = [(entry.row, entry.number) for entry in entries if isinstance(entry.number, str)]
    misfits = {mark: [(row, text) for row, text in texts if read_number(text, mark) is None] for mark in MARKS}
    if all(misfits.values()):
        row, text = min(misfits.values(), key=len)[0]
        raise sheet.source.refusal(row, f"{quoted(text)} is not a number like the others. Mend or remove it.")
    if not any(misfits.values()) and not sheet.commas_part_cells:
        for row, text in texts:
            if read_number(text, ".") != read_number(text, ","):
                raise sheet.source.refusal(
                    row, f"{quoted(text)} could be read two ways. Save it with no thousands mark."
                )
    return "," if misfits["."] else "."


def _value(sheet: Sheet, entry: _Entry, mark: str) -> float:
    number = read_number(entry.number, mark) if isinstance(entry.number, str) else entry.number
    if number is None or not isfinite(number * entry.si_value):
        raise sheet.source.refusal(entry.row, f"{quoted(entry.number)} is too large. Mend or remove it.")
    return number * entry.si_value


def _passed_over(
    sheet: Sheet, rows: list[Row], absent: list[Quantity], columns: list[Column]
) -> Iterator[tuple[str, str]]:
    """Yield each unread column whose numbers may belong to a quantity, and why it is not read."""
    taken = {column.place for column in columns}
    for place in range(max(len(row.cells) for row in rows)):
        numbered = [] if place in taken else [row for row in rows if is_number(row.cell(place))]
        if not numbered:
            continue
        heading = str(sheet.headings.cell(place))
        name = f"the column {quoted(heading)}" if heading else f"column {place + 1}"
        may_be_decimals = (
            sheet.commas_part_cells and place - 1 in taken and all(_is_split(row, place) for row in numbered)
        )
        if may_be_decimals and not heading:
            raise sheet.source.refusal(numbered[0], "has more cells than headings. Write decimals with a point.")
        if alike := next((quantity for quantity in absent if resembles(heading, quantity)), None):
            yield name, f'if it is the {alike.word}, start its heading with "{alike.word}"'
        elif not heading and place > min(taken):
            yield name, "it has numbers and no heading"
        elif may_be_decimals and len(numbered) < len(rows):
            yield name, f"if the number in line {numbered[0].number} belongs to the one before it, take out the comma"


def _is_split(row: Row, place: int) -> bool:
    """Return whether a cell and the one before it could be one number with a comma in it."""
    return bool(re.fullmatch(r"[-+]?\d+,\d+(\.\d+|[eE][-+]?\d+)?", f"{row.cell(place - 1)},{row.cell(place)}"))
