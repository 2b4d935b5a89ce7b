"""Finding a table in text, as spreadsheets and NumPy save it."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from hil.config.tabular.headings import (
    Column,
    Quantity,
    choose_headings,
    find_columns,
    names_all,
    no_headings,
    read_unit,
)
from hil.config.tabular.numbers import is_number
from hil.config.tabular.sheet import Cell, Row, Sheet, Source
from hil.errors import Refused

_DELIMITERS = ",;\t|"
_SPACES = " "
_COMMENT = re.compile(r'\s*("?)(?:#+(?: |$)|sep=)')
"""A comment has a space after its #, unlike #DIV/0!."""
_BETWEEN_SPACES = re.compile(r'"([^"]*+)"|((?: ?[(\[][^()\[\]]*+[)\]]|\S)++)')
"""A cell that spaces end. A unit in brackets stays with the word before it."""
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *+"(?:[^"]|"")*+$')
_STARTS_NUMBER = re.compile(r"(?:^|[,;\t|]) *+[-+.]?\d", re.MULTILINE)
_MAX_LINES_IN_CELL = 20
_MAX_HEADING_LINES = 100
"""How many lines are tried as the headings."""


class _Line(NamedTuple):
    number: int
    text: str
    """The line, without the mark of a comment."""
    is_comment: bool


def find_sheet(name: str, text: str, wanted: Sequence[Quantity]) -> Sheet:
    """Return the table whose headings name the wanted quantities. Raises Refused if the text has none."""
    source = Source(name, "line")
    lines = list(_lines(text))
    try:
        heading_line, headings = _find_headings(source, lines, wanted)
        below = [line for line in lines if line.number > heading_line.number]
        data = [line for line in below if not line.is_comment]
        delimiter = _heading_delimiter(heading_line.text, wanted)
        # numpy.savetxt writes the header as it is given, whatever parts the numbers.
        sample = _first_data(data) if heading_line.is_comment else None
        if sample and sum(map(is_number, _cells(sample.text, delimiter))) < 2:
            delimiter = _likeliest_delimiter(sample.text)
        rows = [Row(line.number, _cells(line.text, delimiter)) for line in data]
        for row in rows:
            _check_width(source, row, headings, delimiter)
        if heading_line.is_comment and below and below[0].is_comment:
            rows = [*_commented_units(below[0], headings, find_columns(source, headings, wanted)), *rows]
    except csv.Error as error:
        raise Refused(f"{name}: is not CSV: {error}. Save it as CSV.") from error
    return Sheet(source, headings, rows, delimiter)


def more_rows(sheet: Sheet, text: str, lines_before: int) -> list[Row]:
    """Return the rows in a later part of the text that this sheet came from."""
    assert sheet.delimiter
    try:
        lines = [line for line in _lines(text) if not line.is_comment]
        rows = [Row(lines_before + line.number, _cells(line.text, sheet.delimiter)) for line in lines]
    except csv.Error as error:
        raise Refused(f"{sheet.source.name}: is not CSV: {error}. Save it as CSV.") from error
    for row in rows:
        _check_width(sheet.source, row, sheet.headings, sheet.delimiter)
    return rows


def _lines(text: str) -> Iterator[_Line]:
    """Yield the lines that are not blank. Those that a quoted cell runs over are joined into one."""
    lines = text.split("\n")
    index = 0
    while index < len(lines):
        line = lines[index]
        count = 1
        if comment := _COMMENT.match(line):
            line = comment[1] + line[comment.end() :]
        elif '"' in line:
            count = _lines_in_row(lines[index : index + _MAX_LINES_IN_CELL])
            line = " ".join(lines[index : index + count])
        if line.strip(',;|" \t\xa0'):
            yield _Line(index + 1, line, bool(comment))
        index += count


def _lines_in_row(lines: list[str]) -> int:
    """Return how many lines the first row takes. A stray quote, such as a ditto mark, never swallows a row."""
    row = lines[0]
    count = 1
    while row.count('"') % 2:
        opening = _OPEN_QUOTE.search(row)
        if not opening or count == len(lines):
            return 1
        cell = opening[0].partition('"')[2] + "\n" + lines[count].replace('""', "").partition('"')[0]
        if len(_STARTS_NUMBER.findall(cell)) > 1:
            return 1
        row += "\n" + lines[count]
        count += 1
    return count


def _find_headings(source: Source, lines: list[_Line], wanted: Sequence[Quantity]) -> tuple[_Line, Row]:
    """Return the line of headings, and its cells. A comment above the numbers serves if no other line does."""
    first_data = _first_data(lines)
    words = [re.compile("|".join(quantity.words), re.IGNORECASE) for quantity in wanted if quantity.required]
    worded = [line for line in lines if all(word.search(line.text) for word in words)][:_MAX_HEADING_LINES]
    found = {line: Row(line.number, _cells(line.text, _heading_delimiter(line.text, wanted))) for line in worded}
    naming = [line for line, row in found.items() if names_all(row.cells, wanted)]
    naming = [line for line in naming if not _is_sentence(line, first_data, wanted)] or naming
    if candidates := [line for line in naming if not line.is_comment] or naming:
        headings = choose_headings(source, [found[line] for line in candidates], wanted)
        chosen = next(line for line in candidates if line.number == headings.number)
        if chosen.is_comment and first_data and first_data.number < chosen.number:
            raise source.refusal(headings, "has the headings in a comment below the numbers. Move it above them.")
        return chosen, headings
    if any("\0" in line.text for line in lines):
        raise Refused(f"{source.name}: is neither text nor a workbook, or is damaged. Save it as CSV or .xlsx.")
    if lines and lines[0].text.lstrip().startswith("<"):
        raise Refused(f"{source.name}: is HTML or XML. Save it as CSV or .xlsx.")
    rows = [_cells(line.text, _likeliest_delimiter(line.text)) for line in lines[:_MAX_HEADING_LINES]]
    raise no_headings(source.name, rows, wanted)


def _is_sentence(line: _Line, first_data: _Line | None, wanted: Sequence[Quantity]) -> bool:
    """Return whether a line's words, which only spaces part, are unlike the cells of the numbers."""
    if _heading_delimiter(line.text, wanted) != _SPACES:
        return False
    if not first_data:
        return True
    delimiter = _likeliest_delimiter(first_data.text)
    same_width = len(_cells(line.text, _SPACES)) == len(_cells(first_data.text, delimiter))
    return not (same_width and (line.is_comment or delimiter == _SPACES))


def _first_data(lines: list[_Line]) -> _Line | None:
    """Return the first line that has several numbers."""
    for line in lines:
        if not line.is_comment and sum(map(is_number, _cells(line.text, _likeliest_delimiter(line.text)))) > 1:
            return line
    return None


def _heading_delimiter(line: str, wanted: Sequence[Quantity]) -> str:
    """Return the commonest delimiter that parts the headings. In `Time, s;Length, m` that is not the comma."""
    present = sorted((each for each in _DELIMITERS if each in line), key=line.count, reverse=True)
    return next((each for each in present if names_all(_cells(line, each), wanted)), _SPACES)


def _likeliest_delimiter(line: str) -> str:
    return next((each for each in reversed(_DELIMITERS) if each in line), _SPACES)


def _cells(line: str, delimiter: str) -> list[Cell]:
    if delimiter != _SPACES:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    line = " ".join(line.split())
    if line.startswith(("(", "[")):  # a row of units, in which the brackets have no word to stay with
        return list(re.findall(r"[(\[][^()\[\]]*+[)\]]|\S+", line))
    return [(in_quotes or bare).strip() for in_quotes, bare in _BETWEEN_SPACES.findall(line)]


def _check_width(source: Source, row: Row, headings: Row, delimiter: str) -> None:
    """Raise Refused if a row's cells may have slipped out from under their headings."""
    width = len(headings.cells)
    if delimiter == _SPACES and len(row.cells) != width:
        raise source.refusal(
            row, f"has {len(row.cells)} cells under {width} headings, with only spaces to part them. Use commas."
        )
    if any(row.cells[width:]):
        raise Refused(f"{source.name}: line {row.number} has more cells than headings. Write decimals with a point.")


def _commented_units(line: _Line, headings: Row, columns: list[Column]) -> list[Row]:
    """Return the comment under commented headings as a row, if it holds units and is no mere remark."""
    row = Row(line.number, _cells(line.text, _likeliest_delimiter(line.text)))
    if len(row.cells) > len(headings.cells):
        return []
    for column in columns:
        with suppress(ValueError):
            if read_unit(str(row.cell(column.place)), column.quantity.dimension):
                return [row]
    return []
