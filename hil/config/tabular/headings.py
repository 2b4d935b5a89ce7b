"""Finding the row of headings, and what each heading says of its column."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from math import isclose
from typing import NamedTuple

from hil.config.tabular.sheet import Cell, Row, Source, quoted
from hil.config.tabular.units import POWER_ADVICE, TIME, Dimension, plain, si_value, unbracketed
from hil.errors import Refused

_MAX_CHARACTERS = 200
_DECORATION = " #*_:.'\"`\u2018\u2019\u201c\u201d"
_KIN = re.compile(r"[ _-]*(rate|dot|vel|acc|cmd|command|err)", re.IGNORECASE)
_CLOCKS = {"h:mm:ss": r"hh?[:_]mm?[:_]ss?([.,][sf0]+)?", "h:mm": r"hh?[:_]mm", "m:ss": r"mm?:ss([.,][sf0]+)?"}


class Quantity(NamedTuple):
    """A column that is wanted from a table."""

    word: str
    """The word that its heading starts with, in lower case."""
    key: str
    """Its name among the results, which is also the heading that messages suggest."""
    dimension: Dimension
    required: bool = True
    alike: str = ""
    """A pattern for other headings that might mean it. They are warned of if it has no column, and never read."""
    synonyms: tuple[str, ...] = ()
    """Other words that its heading may start with."""
    counting: tuple[str, ...] = ()
    """Those of its words that are their own unit, as "turns" is."""
    has_kin: bool = False
    """Whether other columns may start with its word, as `tension_cmd_N` does, and are then passed over."""

    @property
    def words(self) -> tuple[str, ...]:
        return self.word, *self.synonyms


class Column(NamedTuple):
    """Where a quantity is in a table, and how it is written there."""

    quantity: Quantity
    place: int
    heading: str
    unit: float | str | None
    """The SI value of its unit, or the form of its clock times. It is None if the heading does not say."""


def names_all(cells: Sequence[Cell], wanted: Sequence[Quantity]) -> bool:
    """Return whether these cells could be the headings, since one starts with the word for each required quantity."""
    return all(any(_split(cell, quantity) for cell in cells) for quantity in wanted if quantity.required)


def choose_headings(source: Source, candidates: Sequence[Row], wanted: Sequence[Quantity]) -> Row:
    """Return the row of headings, among rows that name all the quantities. A title may do that too."""
    understood = []
    for row in candidates:
        with suppress(Refused):
            find_columns(source, row, wanted)
            understood.append(row)
        if len(understood) > 1:
            first = f"{source.row_noun} {understood[0].number}"
            raise source.refusal(row, f"has headings, and so has {first}. Keep one table, with one row of headings.")
    return (understood or candidates)[-1]


def no_headings(name: str, rows: Sequence[Sequence[Cell]], wanted: Sequence[Quantity]) -> Refused:
    """Return the error for a file in which no row names all the quantities. It quotes the row that comes nearest."""
    required = [quantity for quantity in wanted if quantity.required]
    keys = [quantity.key for quantity in required]
    if not rows:
        return Refused(f"{name}: is empty. Give it the columns {' and '.join(keys)}.")
    nearest = max(rows, key=lambda cells: sum(names_all(cells, [quantity]) for quantity in required))
    missing = next((quantity for quantity in required if not names_all(nearest, [quantity])), required[0])
    return Refused(
        f"{name}: has no column {missing.key}: none of {', '.join(quoted(cell) for cell in nearest[:8])} starts with "
        f'"{missing.word}". A row above the numbers must name the columns, as in {",".join(keys)}.'
    )


def find_columns(source: Source, headings: Row, wanted: Sequence[Quantity]) -> list[Column]:
    """Return the column of each quantity that has one. Raises Refused if its heading is not wholly understood."""
    in_capitals = "".join(map(str, headings.cells)).isupper()
    columns = []
    for quantity in wanted:
        found = [(place, parts) for place, cell in enumerate(headings.cells) if (parts := _split(cell, quantity))]
        if quantity.has_kin:
            found = [each for each in found if not _KIN.match(each[1][1])]
        if len(found) > 1 and quantity.has_kin:
            found = [each for each in found if _is_understood(each[1], quantity)] or found
        if len(found) > 1:
            both = " and ".join(quoted(headings.cells[place]) for place, _ in found[:2])
            raise source.refusal(headings, f"{both} could both be the {quantity.word}. Rename or remove one.")
        for place, (before, after) in found:
            heading = str(headings.cells[place])
            try:
                _check_label(before)
                unit = _heading_unit(_with_small_prefix(after) if in_capitals else after, quantity.dimension)
            except ValueError as error:
                raise source.refusal(headings, f"in the heading {quoted(heading)}, {error}") from error
            if unit is None and any(word in heading.lower() for word in quantity.counting):
                unit = 1.0
            columns.append(Column(quantity, place, heading, unit))
    return sorted(columns, key=lambda column: column.place)


def _is_understood(parts: tuple[str, str], quantity: Quantity) -> bool:
    try:
        _check_label(parts[0])
        _heading_unit(parts[1], quantity.dimension)
    except ValueError:
        return False
    return True


def read_unit(text: str, dimension: Dimension) -> float | str | None:
    """Return what a column's unit says, as `Column.unit` holds it. Raises ValueError if it is not understood."""
    text = unbracketed(plain(text))
    if text in ("", "-"):
        return None
    if dimension is TIME:
        for form, pattern in _CLOCKS.items():
            if re.fullmatch(pattern, text.replace("[h]", "h"), re.IGNORECASE):
                return form
    return si_value(text, dimension)


def same_unit(one: float | str, other: float | str) -> bool:
    """Return whether two units agree, however each was spelled."""
    return one == other if isinstance(one, str) or isinstance(other, str) else isclose(one, other)


def resembles(heading: str, quantity: Quantity) -> bool:
    """Return whether another heading might mean this quantity, as `Speed (m/s)` or `Line tension` might."""
    text = plain(heading[:_MAX_CHARACTERS])
    return bool(quantity.alike and re.search(quantity.alike, text, re.IGNORECASE))


def _split(cell: Cell, quantity: Quantity) -> tuple[str, str] | None:
    """Return what stands before and after the quantity's word, if that is the heading's first word in Latin letters."""
    if isinstance(cell, str):
        text = plain(cell[:_MAX_CHARACTERS]) + ("…" if len(cell) > _MAX_CHARACTERS else "")
        text = re.sub(r"^\[([^]]*)]$|^<([^>]*)>$", r"\1\2", text)
        if match := re.fullmatch(rf"([^a-z]*)(?:{'|'.join(quantity.words)})(?![a-z])(.*)", text, re.IGNORECASE):
            return match[1], match[2]
    return None


def _with_small_prefix(text: str) -> str:
    """Undo what capitals did to milli and micro. In a row of capitals, MN is mN: no tether bears meganewtons."""
    return re.sub("\u039c(?=[MNS])", "μ", text.replace("MN", "mN"))


def _check_label(text: str) -> None:
    """Raise ValueError unless what stands before the word leaves its meaning alone, as a factor or a Δ would not.

    That is a comment's mark, the column's number, or its name in a script that units are not written in.
    """
    rest = re.sub(r"^\d\d?[.):_ ]", "", text.lstrip(_DECORATION + "%"))
    letters = [each for each in rest if each not in _DECORATION + "/([{<;"]
    if any(each < "\u0400" or each.isnumeric() or unicodedata.category(each)[0] not in "LM" for each in letters):
        raise ValueError(f"{text.strip()!r} is not understood. Remove it.")


def _heading_unit(text: str, dimension: Dimension) -> float | str | None:
    """Return the unit in what follows a heading's word."""
    text = re.sub(r"^[ _]?#?[1-9](?= ?[(\[]|_)", "", text)  # the number of a sensor, as in Tension 2 (N)
    text = re.sub(r"(?<=[a-zA-Z])_1$", "", text.rstrip(_DECORATION + ",;"))
    unit = text.lstrip(_DECORATION + "/,;=-)]}>")
    if re.match(r"[x*]? ?\d", unit, re.IGNORECASE) and not re.match(r" ?/ ?\d", text):
        # Length x1000 m may mean that the numbers were multiplied, or that they should be.
        raise ValueError(f"{text.strip()!r} could be read two ways. {POWER_ADVICE}")
    return read_unit(unit, dimension)
