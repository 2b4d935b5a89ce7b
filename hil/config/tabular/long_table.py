"""Reading hours of measurements.

The table's start is read with all care, which settles its layout. NumPy then reads the rest in pieces. A piece that is
not plainly like the start gets the same care as that did.
"""

import codecs
import io
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hil.config.tabular import delimited, workbook
from hil.config.tabular.columns import laid_out, passed_over, read_sheet, read_values
from hil.config.tabular.headings import Column, Quantity
from hil.config.tabular.sheet import Row, Sheet
from hil.config.text import encoding_of, read_bytes
from hil.errors import Refused

MAX_TEXT_BYTES = 2 << 30
MAX_WORKBOOK_BYTES = 64 << 20
START_LETTERS = 1 << 17
PIECE_LETTERS = 1 << 22
MIN_PIECE_LETTERS = 1 << 12  # a piece that NumPy cannot read is halved down to this, so one odd row costs little
GAPS = ("", "nan", "-nan", "na", "n/a", "#n/a", "null")
"""A row with one of these in a wanted column has no reading."""


@dataclass(frozen=True)
class LongTable:
    columns: dict[str, Any]
    """An array for each quantity, in SI units, by its key."""
    passed_over: dict[str, str]
    gaps: int
    """How many rows had no reading."""
    headings: list[str]


def read_long_table(path: Path, wanted: Sequence[Quantity]) -> LongTable:
    """Raises Refused if a required quantity is missing, if anything is unclear, or if the file is over its limit."""
    try:
        with path.open("rb") as file:
            start = file.read(START_LETTERS)
            if workbook.is_workbook(start) or len(start) < START_LETTERS:
                data = read_bytes(path, MAX_WORKBOOK_BYTES, "a workbook")
                return _Reader(read_sheet(str(path), data, wanted, MAX_WORKBOOK_BYTES), wanted).table()
            if path.stat().st_size > MAX_TEXT_BYTES:
                raise Refused(f"{path}: is over the {MAX_TEXT_BYTES >> 30} GiB limit for measurements. Split it.")
            file.seek(0)
            pieces = _pieces(io.TextIOWrapper(file, _encoding(start), errors="replace"))
            text = next(pieces).replace("\ufeff", "")
            reader = _Reader(delimited.find_sheet(str(path), text, wanted), wanted, text.count("\n"))
            for piece in pieces:
                reader.add(piece)
            return reader.table()
    except OSError as error:
        raise Refused(f"{path}: cannot be read: {error.strerror}. Check the path.") from error


def _encoding(start: bytes) -> str:
    try:
        codecs.getincrementaldecoder(encoding_of(start))().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return encoding_of(start)


def _pieces(file: io.TextIOWrapper) -> Iterator[str]:
    """Yield whole lines. A last one with no ending is left out, since a logger may have been stopped within it."""
    size = START_LETTERS
    while text := file.read(size):
        text += file.readline(START_LETTERS)
        yield text[: text.rfind("\n") + 1] or text
        size = PIECE_LETTERS


class _Reader:
    def __init__(self, sheet: Sheet, wanted: Sequence[Quantity], lines: int = 0) -> None:
        self._sheet = sheet
        self._lines = lines
        self._columns, rows = laid_out(sheet, wanted)
        self._passed_over = passed_over(sheet, rows, wanted, self._columns)
        self._passed_over |= {f"the sheet {title!r}": "it lacks the headings" for title in sheet.others}
        self._delimiters = len(rows[-1].cells) - 1
        self._parts: list[Any] = []
        self._gaps = 0
        self._mark = self._add_rows(rows)

    def add(self, text: str) -> None:
        if (numbers := self._plainly(text)) is not None:
            self._parts.append(numbers)
        elif len(text) > MIN_PIECE_LETTERS and (middle := text.rfind("\n", 0, len(text) // 2) + 1):
            self.add(text[:middle])
            self.add(text[middle:])
            return
        else:
            self._add_rows(delimited.more_rows(self._sheet, text, self._lines))
        self._lines += text.count("\n")

    def table(self) -> LongTable:
        numbers = np.concatenate(self._parts)
        is_whole = np.isfinite(numbers).all(axis=1)
        columns = {column.quantity.key: numbers[is_whole, place] for place, column in enumerate(self._columns)}
        headings = [str(cell) for cell in self._sheet.headings.cells]
        return LongTable(columns, self._passed_over, self._gaps + int((~is_whole).sum()), headings)

    def _add_rows(self, rows: list[Row]) -> str:
        """Returns their decimal mark. A logger that is started again writes its headings again."""
        rows = [row for row in rows if row.cells != self._sheet.headings.cells]
        whole = [row for row in rows if not any(_is_gap(row, column) for column in self._columns)]
        self._gaps += len(rows) - len(whole)
        values, mark = read_values(self._sheet, whole, self._columns)
        self._parts.append(np.array(list(values.values()), dtype=float).T)
        return mark

    def _plainly(self, text: str) -> Any:
        """Return the numbers, or None unless every row has bare ones, laid out as those at the start."""
        delimiter = self._sheet.delimiter
        units = [column.unit for column in self._columns]
        if not all(isinstance(unit, float) for unit in units) or (self._mark == "," and "." in text):
            return None
        if delimiter != " " and text.count(str(delimiter)) != self._delimiters * text.count("\n"):
            return None
        if self._mark == "," and delimiter != ",":
            text = text.replace(",", ".")
        options: dict[str, Any] = {"usecols": [column.place for column in self._columns], "quotechar": '"', "ndmin": 2}
        try:
            with warnings.catch_warnings(action="ignore"):  # that a piece holds no rows
                numbers = np.loadtxt(text.split("\n"), delimiter=None if delimiter == " " else delimiter, **options)
        except ValueError:
            return None
        return numbers.reshape(-1, len(units)) * np.array(units)


def _is_gap(row: Row, column: Column) -> bool:
    return str(row.cell(column.place)).lower() in GAPS
