"""Reading a profile's table from a workbook."""

import random
import re
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest

import hil
from hil.config.tables import read_profile

BOOK = Path("t.xlsx")
SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["time_s", "length_m"], [0, 2.125], [90, 1400]]
TABLE = {"time_s": [0, 90], "length_m": [2.125, 1400]}


def save(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(BOOK)


def pack(parts, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(BOOK, "w", compression) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)


def unpack():
    with zipfile.ZipFile(BOOK) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(pattern, replacement, part=SHEET):
    parts = unpack()
    parts[part], count = re.subn(pattern, replacement, parts[part])
    assert count
    pack(parts)


def refusal():
    with pytest.raises(hil.Refused) as caught:
        read_profile(BOOK)
    return str(caught.value)


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [
            ["Plan B"],
            [],
            [None, "Time", None, "Length"],
            [None, "min", None, "m"],
            [None, 0, None, 2.125, "start"],
            [],
            [None, "1.5", None, 1400],
            ["checked"],
        ],
        [["Time\n(s)", "Length\n(m)", "tension_N"], *ROWS[1:]],
        [["Time", "length_m"], [time(0), 2.125], [time(0, 1, 30), 1400]],
        [["Time (hh:mm:ss)", "length_m"], [timedelta(0), 2.125], [timedelta(seconds=90), 1400]],
    ],
)
def test_a_sheet_is_read_as_people_lay_it_out(rows):
    save(Plan=rows)
    assert read_profile(BOOK) == TABLE


def test_a_time_may_be_over_a_day():
    save(Plan=[["Time", "length_m"], [timedelta(hours=49, seconds=0.5), 1]])
    assert read_profile(BOOK)["time_s"] == [49 * 3600 + 0.5]


def test_the_contents_tell_the_kind_of_file_and_the_name_does_not():
    save(Plan=ROWS)
    assert read_profile(BOOK.rename("t.csv")) == TABLE
    BOOK.write_text("time_s,length_m\n0,2.125\n90,1400")
    assert read_profile(BOOK) == TABLE


def test_the_table_is_on_the_one_visible_sheet_that_has_its_headings():
    other = [ROWS[0], [0, 5]]
    save(Notes=[["By Ana"]], Old=other, Plan=ROWS, hidden=["Old"])
    assert read_profile(BOOK) == TABLE
    save(Old=other, Plan=ROWS)
    assert "the sheets 'Old' and 'Plan' both hold a table" in refusal()


def test_rows_beyond_the_declared_size_are_read():
    save(Plan=ROWS)
    rewrite(b'ref="A1:B3"', b'ref="A1:B2"')
    assert read_profile(BOOK) == TABLE


def test_a_formula_counts_by_its_stored_value():
    save(Plan=[["time_s", "length_m", "tension_N"], [0, 2.125, "=1/4"], [90, 1400, "=1/4"]])
    assert "sheet 'Plan': row 2: under 'tension_N' is a formula with no stored value" in refusal()
    rewrite(rb"<v ?/>|<v></v>", b"<v>0</v>")  # as XlsxWriter leaves it
    assert "no stored value" in refusal()
    rewrite(b' fullCalcOnLoad="1"', b"", "xl/workbook.xml")
    assert read_profile(BOOK)["tension_N"] == [0, 0]
    rewrite(b"</f><v>0</v>", b"</f><v>0.25</v>")
    assert read_profile(BOOK)["tension_N"] == [0.25, 0.25]


def test_a_row_of_formulas_is_blank_only_if_they_were_worked_out():
    save(Plan=[*ROWS, ['=""', '=""']])
    assert "row 4: under 'time_s' is a formula with no stored value" in refusal()
    rewrite(b"><f>", b' t="str"><f>')
    assert read_profile(BOOK) == TABLE


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ([100, "#DIV/0!"], "row 4: '#DIV/0!' is not a number"),
        ([100, True], "'True' is not a number"),
        ([100, None], "'' is not a number, under 'length_m'"),
        ([100, "1,500"], "could be read two ways"),
        ([100, datetime(2024, 5, 1)], "is a date"),
        ([time(0, 2), 1500], "is a clock time, under 'time_s'"),
    ],
)
def test_a_cell_that_could_be_misread_is_refused(row, words):
    save(Plan=[*ROWS, row])
    assert words in refusal()


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": ""}, "(.ods)"),
        ({"xl/workbook.bin": ""}, "(.xlsb)"),
        ({"t.csv": "time_s,length_m"}, "no Excel workbook"),
        ({"[Content_Types].xml": "", "word/document.xml": ""}, "no Excel workbook"),
        ({}, "no Excel workbook"),
        ({"[Content_Types].xml": "<", "xl/workbook.xml": ""}, "is a damaged workbook"),
    ],
)
def test_another_kind_of_archive_is_refused_by_name(parts, words):
    pack(parts)
    assert words in refusal()


def test_an_old_workbook_is_refused_by_name():
    BOOK.write_bytes(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(504))
    assert "(.xls)" in refusal()


def test_a_small_workbook_cannot_grow_without_bound():
    save(Plan=ROWS)
    parts = unpack()
    pack(parts | {"xl/padding": bytes(17 * 2**20)})
    assert "unpacks to over 16 MiB" in refusal()
    pack(parts, zipfile.ZIP_BZIP2)
    assert "packed in a way" in refusal()
    pack(parts)
    rewrite(b"<worksheet", b'<!DOCTYPE worksheet [<!ENTITY a "aaaa">]><worksheet')
    assert "damaged" in refusal()
    pack(parts)
    rewrite(b'<row r="3"', b'<row r="2000000000"')
    assert "too many cells" in refusal()


def test_damage_never_changes_a_number():
    save(Plan=ROWS)
    whole = BOOK.read_bytes()
    BOOK.write_bytes(whole[:-100])
    assert "is a damaged workbook" in refusal()
    refused = 0
    for place in random.Random(1).sample(range(len(whole)), 40):
        BOOK.write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        try:
            assert read_profile(BOOK) == TABLE
        except hil.Refused:
            refused += 1
    assert refused > 20


def test_an_m_in_the_symbol_font_is_a_micro_sign():
    from openpyxl import Workbook
    from openpyxl.cell.rich_text import CellRichText, TextBlock
    from openpyxl.cell.text import InlineFont

    book = Workbook()
    heading = CellRichText("Tension (", TextBlock(InlineFont(rFont="Symbol", sz=11), "m"), "N)")
    book.active.append(["time_s", "length_m", heading])
    book.active.append([0, 1, 30_000])
    book.save(BOOK)
    assert read_profile(BOOK)["tension_N"] == pytest.approx([0.03])
