"""Finding a table in an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date, time, timedelta
from typing import Any

from hil.config.tabular.headings import Quantity, choose_headings, names_all, no_headings
from hil.config.tabular.sheet import Cell, Row, Sheet, Source
from hil.errors import Refused

NO_STORED_VALUE = "a formula with no stored value"
"""What stands in the cell of a formula that no spreadsheet has worked out."""
_ZIP = b"PK"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_UNPACKED_PER_BYTE = 16
"""How many times the limit on a file's size its contents may be. A sheet of numbers packs to about a fifth."""
_SYMBOL_MU = re.compile(rb'(<rFont val="Symbol" ?/>(?:<[^t>][^>]{0,99}>){0,20}<t[^>]{0,99}>)m')
"""Excel's old way to write a micro sign is an m in the Symbol font."""
_SAVE_AS = "Save it as .xlsx or CSV."


def is_workbook(data: bytes) -> bool:
    """Return whether a file starts as workbooks do, old or new. Its name may say otherwise."""
    return data.startswith((_ZIP + b"\3\4", _ZIP + b"\5\6", _COMPOUND_FILE))


def find_sheet(name: str, data: bytes, wanted: Sequence[Quantity], max_bytes: int) -> Sheet:
    """Return the table on the one visible sheet that names the wanted quantities. Raises Refused if there is none."""
    sheets = _read_sheets(name, data, max_bytes * _UNPACKED_PER_BYTE)
    candidates = {title: [row for row in rows if names_all(row.cells, wanted)] for title, rows in sheets.items()}
    titles = [title for title, rows in candidates.items() if rows]
    if not titles:
        raise no_headings(name, [row.cells for rows in sheets.values() for row in rows[:100]], wanted)
    if len(titles) > 1:
        raise Refused(
            f"{name}: the sheets {titles[0]!r} and {titles[1]!r} both hold a table. Hide or remove all but one."
        )
    source = Source(f"{name}: sheet {titles[0]!r}", "row")
    headings = choose_headings(source, candidates[titles[0]], wanted)
    others = tuple(title for title, rows in sheets.items() if rows and title != titles[0])
    return Sheet(source, headings, [row for row in sheets[titles[0]] if row.number > headings.number], others=others)


def _read_sheets(name: str, data: bytes, max_unpacked_bytes: int) -> dict[str, list[Row]]:
    """Return the rows of each visible sheet, by its title."""
    if data.startswith(_COMPOUND_FILE):
        raise Refused(f"{name}: is an old Excel workbook (.xls), or one with a password. {_SAVE_AS}")
    try:
        archive = _unpacked(name, data, max_unpacked_bytes)
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of each feature that it passes over
            values = _stored(name, archive, max_unpacked_bytes, formulas=False)
            formulas = _stored(name, archive, max_unpacked_bytes, formulas=True)
        awaits_calculation = _awaits_calculation(archive)
    except Refused:
        raise
    except Exception as error:  # damage comes out of zipfile, zlib, the XML parser and openpyxl as almost any type
        raise Refused(f"{name}: is a damaged workbook: {str(error)[:100]!r}. Save it again, or as CSV.") from error
    return {title: _rows(cells, set(formulas[title]), awaits_calculation) for title, cells in values.items()}


def _unpacked(name: str, data: bytes, max_bytes: int) -> io.BytesIO:
    """Return the archive with nothing compressed, so that no part can grow past the size that it declares."""
    unpacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(unpacked, "w") as copy:
        parts = {part.filename: part for part in archive.infolist()}
        if "content.xml" in parts:
            raise Refused(f"{name}: is an OpenDocument file (.ods). {_SAVE_AS}")
        if "xl/workbook.bin" in parts:
            raise Refused(f"{name}: is a binary Excel workbook (.xlsb). {_SAVE_AS}")
        if "[Content_Types].xml" not in parts or not any(part.startswith("xl/") for part in parts):
            raise Refused(f"{name}: is a zip archive, but no Excel workbook. Unpack the table, or save it as CSV.")
        if sum(part.file_size for part in parts.values()) > max_bytes:
            raise Refused(f"{name}: unpacks to over {max_bytes / 2**20:g} MiB. Save the table by itself, or as CSV.")
        for part in parts.values():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Refused(f"{name}: is packed in a way that workbooks are not. {_SAVE_AS}")
            with archive.open(part) as file:
                copy.writestr(
                    part.filename, _SYMBOL_MU.sub("\\1\N{MICRO SIGN}".encode(), file.read(part.file_size + 1))
                )
    return unpacked


def _stored(name: str, archive: io.BytesIO, max_cells: int, formulas: bool) -> dict[str, dict[tuple[int, int], Cell]]:
    """Return each visible sheet's values, or else its formulas, by row and column."""
    from openpyxl import load_workbook

    found: dict[str, dict[tuple[int, int], Cell]] = {}
    count = 0
    with closing(load_workbook(archive, read_only=True, data_only=not formulas, keep_links=False)) as workbook:
        sheets: list[Any] = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs declare too few rows, and openpyxl would stop there
            found[sheet.title] = {}
            for row in sheet.iter_rows():
                count += len(row) + 8  # openpyxl fills every gap, and an empty row takes time too
                if count > max_cells:
                    raise Refused(f"{name}: spreads over too many cells. Save the table by itself, or as CSV.")
                found[sheet.title].update(_filled(row, formulas))
    return found


def _filled(row: Sequence[Any], formulas: bool) -> Iterator[tuple[tuple[int, int], Cell]]:
    for cell in row:
        # A formula whose result is empty text has the type "str", and no value.
        if cell.data_type == "f" if formulas else cell.value is not None or cell.data_type == "str":
            yield (cell.row, cell.column), _cell(cell.value)


def _cell(value: object) -> Cell:
    """Return a number as it is, and anything else as the text that a CSV file would hold."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value).strip()


def _awaits_calculation(archive: io.BytesIO) -> bool:
    """Return whether the program that wrote the workbook asks for its formulas to be worked out on opening."""
    with zipfile.ZipFile(archive) as parts:
        settings = parts.read("xl/workbook.xml") if "xl/workbook.xml" in parts.namelist() else b""
    return bool(re.search(rb"fullCalcOnLoad=.(1|true)", settings))


def _rows(values: dict[tuple[int, int], Cell], formulas: set[tuple[int, int]], awaits_calculation: bool) -> list[Row]:
    """Return a sheet's rows. Programs that write formulas store no value for them, or, as XlsxWriter does, a 0."""
    unworked = formulas - values.keys()
    if awaits_calculation and not any(values.get(place) for place in formulas):
        unworked |= {place for place in formulas if values.get(place) == 0}
    rows: dict[int, list[Cell]] = {}
    for (row, column), cell in sorted((values | dict.fromkeys(unworked, NO_STORED_VALUE)).items()):
        if cell != "":
            cells = rows.setdefault(row, [])
            cells += [""] * (column - 1 - len(cells)) + [cell]
    return [Row(number, cells) for number, cells in rows.items()]
