"""Reading text and TOML as people save them."""

import codecs
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from hil.config.validate import MAX_DEPTH, check_depth
from hil.errors import Refused
from hil.helpers.files import replacing

MAX_BYTES = 1 << 20
_QUOTED_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^"\\]|"(?!""))*+"{0,5}|"(?:\\.|[^"\\\n])*+"?|' r"'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_BREAKS = re.compile(r"[\n,=]")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, code_page: str = "cp1252") -> str:
    """Return a settings file's text, with plain line endings. A file that is not Unicode is read in `code_page`."""
    return decode(read_bytes(path, MAX_BYTES, "a settings file"), code_page)


def read_bytes(path: Path, max_bytes: int, noun: str) -> bytes:
    """Return a file's contents. Raises Refused if it cannot be read, or is too large to be what `noun` says."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise Refused(f"{path}: cannot be read: {error.strerror}. Check the path.") from error
    except ValueError as error:
        raise Refused(f"{str(path)!r}: cannot be a file's name: {error}. Check the path.") from error
    if len(data) > max_bytes:
        raise Refused(
            f"{path}: is over the {max_bytes / 2**20:g} MiB limit for {noun}. Check that it is the right file."
        )
    return data


def decode(data: bytes, code_page: str = "cp1252") -> str:
    """Return a file's contents as text, with plain line endings. What is not Unicode is read in `code_page`."""
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every code page, so a wrong guess can only touch names, comments and
        # a unit's symbol, which is then refused.
        text = data.decode(code_page, errors="replace")
    return _normalised(text)


def edit_text(path: Path, edit: Callable[[str], str]) -> None:
    """Change a file in place, keeping its encoding and its line endings."""
    data = path.read_bytes()
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        encoding = "latin-1"  # this gives back the same bytes, whatever the code page
        text = data.decode(encoding)
    mark = "\ufeff" if text.startswith("\ufeff") else ""
    ending = "\r\n" if "\r\n" in text else "\n"
    with replacing(path) as new:
        new.write_bytes((mark + edit(_normalised(text)).replace("\n", ending)).encode(encoding))


def _normalised(text: str) -> str:
    """Return text with plain line endings, and with no byte-order mark or end-of-file character."""
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a").replace("\ufeff", "")


def encoding_of(data: bytes) -> str:
    """Return the Unicode encoding that a file seems to have, by how it starts."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """Parse TOML. The parser's time grows with the square of a dotted key's parts, so those are counted first."""
    if any(piece.count(".") >= MAX_DEPTH for piece in _BREAKS.split(_QUOTED_OR_COMMENT.sub("", text))):
        raise Refused(f"{source}: has a key of more than {MAX_DEPTH} dotted parts, the limit on nesting. Flatten it.")
    table = tomllib.loads(text)
    check_depth(table, str(source))
    return table


def read_table(path: Path) -> dict[str, Any]:
    """Return the contents of a TOML file. Raises Refused, quoting the line, if it is not valid."""
    text = read_text(path)
    try:
        return parse_toml(text, path)
    except (ValueError, RecursionError) as error:
        # In these code pages a letter's second byte can be a backslash; and pasted text has no-break spaces.
        for code_page in ("cp1252", "cp932", "gbk", "big5"):
            with suppress(ValueError, RecursionError):
                return parse_toml(read_text(path, code_page).replace("\xa0", " "), path)
        where = re.search(r"line (\d+)", str(error))
        line = f": {text.split(chr(10))[int(where[1]) - 1][:80]!r}" if where else ""
        raise Refused(
            f"{path}: is not valid TOML: {error}{line}. "
            'Write key = value, with text in straight "quotes" and a point for decimals.'
        ) from error
