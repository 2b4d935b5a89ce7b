"""A table's cells, whichever kind of file they came from."""

from dataclasses import dataclass
from typing import NamedTuple

from hil.errors import Refused

Cell = str | float
"""Only a workbook has cells that are already numbers."""


class Row(NamedTuple):
    """A row that is not blank, with the number by which the user's editor knows it."""

    number: int
    cells: list[Cell]

    def cell(self, index: int) -> Cell:
        """Return a cell, which is empty if the row ends before it."""
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Source:
    """A text file or a workbook's sheet, as messages name it."""

    name: str
    row_noun: str

    def refusal(self, row: Row, reason: str) -> Refused:
        """Return the error that says what is wrong in a row."""
        return Refused(f"{self.name}: {self.row_noun} {row.number}: {reason}")


@dataclass(frozen=True)
class Sheet:
    """A row of headings, and the rows under it."""

    source: Source
    headings: Row
    rows: list[Row]
    delimiter: str | None = None
    """What parts the cells of a text file."""
    others: tuple[str, ...] = ()
    """The titles of a workbook's other visible sheets that hold anything."""

    @property
    def commas_part_cells(self) -> bool:
        """If they do, 1,500 is taken for 1500. Otherwise it could as well be 1.5."""
        return self.delimiter == ","


def quoted(cell: Cell) -> str:
    """Return a cell as a message shows it."""
    return repr(str(cell)[:60])
