"""The reader of a load cell that prints lines of text."""

import re
from typing import Literal, NamedTuple

from hil.config.load_cell import LoadCellKeys
from hil.links.lines import Lines
from hil.sensors.base import LoadCell
from hil.sensors.parity import hidden_parity
from tethercore.config.keys import Table

LINES_TO_LEARN = 6  # once this many lines in a row have one form, that is taken as the form of a reading
FIXED_DECIMALS = 2  # this many or more in each of those lines shows a fixed format; "0" and "0.0" do not
MIN_COUNTS = 100  # a whole number of this size is within 1 % of any decimal that it was cut from
RECENT_BYTES = 16  # this many are examined for a parity bit
UNITS_N = {"N": 1.0, "kN": 1e3, "mN": 1e-3, "kg": 9.80665, "g": 9.80665e-3, "lb": 4.4482216, "oz": 0.27801385}
_UNIT = re.compile(r"(N|kN|mN)|(?i:(kg|g|lb|oz)[fs]?)")
_SPACE_AFTER_SIGN = re.compile(r"(?<=(?<![\w.])[-+]) +(?=[\d.])")
_WORD = re.compile(r"[^\s,;:=]+")
_NUMBER = re.compile(r"([-+]?(?=\.?\d)\d*(?:\.(\d*))?(?:[eE][-+]?\d+)?)([A-Za-z%]*)")
_COMMA_IN_NUMBER = re.compile(r"(?<=\d),(?=\d)")
_LONE_COMMA_AND_DIGITS = re.compile(r",\d+(?![.,]?\d)")
_STABILITY_MARK = re.compile(
    r"^(?:ST|US)(?=[,;])"  # A&D
    r"|(?<=^S )[SD](?= )"  # MT-SICS
    r"|(?<= )[SU]$"  # Kern
    r"|(?<= )\?(?= |$)"  # Ohaus
)
_MAY_BE_MARKED = re.compile("[ S]")  # each mark and each loose sign has one of these, which is far quicker to look for
Form = tuple[str, ...]
"""A line's words, with an empty one for each number."""


class TextOptions(Table, frozen=True):
    """The keys of `[load_cell.options]`."""

    prefix: str = ""
    """Lines that do not begin with this are passed over."""
    start: str = ""
    """This text is sent until the first reading comes."""
    request: str = ""
    """This text is sent to ask for each reading."""
    decimal_mark: Literal[".", ","] | None = None
    """By default it is a point, and lines that may have a decimal comma are refused."""


class _Line(NamedTuple):
    """What a line of text holds."""

    form: Form
    value: float
    decimals: int
    value_index: int
    """The value's place in the form."""
    length: int
    comma_follows: bool
    """Whether the value is a whole number that one comma joins to more digits, as in `2,345`."""

    def is_blanked(self, other: "_Line") -> bool:
        """Return whether this is the other line's form with spaces for its unit, as from an unstable Sartorius."""
        unit_index = other.value_index + 1
        return (
            self.length == other.length
            and self.form == other.form[:unit_index] + other.form[unit_index + 1 :]
            and _unit_N(other.form, other.value_index) is not None
        )


def _parse(text: str, field: int) -> _Line | None:
    """Take a line apart, leaving out any mark of stability. Returns None if it has too few numbers."""
    plain = _SPACE_AFTER_SIGN.sub("", _STABILITY_MARK.sub("", text)) if _MAY_BE_MARKED.search(text) else text
    form: list[str] = []
    numbers = []
    for word in _WORD.finditer(plain):
        if number := _NUMBER.fullmatch(word[0]):
            numbers.append((number, len(form), word.end()))
            form.append("")
            if unit := number[3]:
                form.append(unit)
        else:
            form.append(word[0])
    if len(numbers) <= field:
        return None
    number, value_index, end = numbers[field]
    comma_follows = number[0].lstrip("+-").isdigit() and bool(_LONE_COMMA_AND_DIGITS.match(plain, end))
    return _Line(tuple(form), float(number[1]), len(number[2] or ""), value_index, len(text), comma_follows)


def _unit_N(form: Form, index: int) -> float | None:
    """Return the newtons in the unit that follows the number at this place in a form, if a unit does."""
    unit = _UNIT.fullmatch("".join(form[index + 1 : index + 2]))
    return UNITS_N[unit[1] or unit[2].lower()] if unit else None


def _may_have_decimal_comma(lines: list[_Line]) -> bool:
    """Return whether these lines' values may have been cut off at a decimal comma.

    A column of raw counts is followed by a comma too. But no unit follows the next column, and counts are large and
    noisy, so that a lost fraction would not matter.
    """
    if not all(line.comma_follows for line in lines):
        return False
    values = sorted(line.value for line in lines)[1:-1]  # without any wild one
    like_counts = values[-1] - values[0] > 1 and max(map(abs, values)) >= MIN_COUNTS
    return not like_counts or _unit_N(lines[0].form, lines[0].value_index + 1) is not None


class TextCell(LoadCell):
    """Reads one number from each line. `load_cell.field` counts the numbers in a line, from 0.

    A banner has numbers too. So the first lines only teach what a reading looks like: its words, its count of
    numbers and its decimals. After that, a line that differs in any of these is no reading. A laboratory scale's mark
    of stability is no part of the form.
    """

    medium = "serial"
    Options = TextOptions

    def __init__(self, keys: LoadCellKeys) -> None:
        super().__init__(keys)
        self._lines = Lines(b"\n", 200)
        self._model: _Line | None = None
        """A line that has the form of a reading."""
        self._learning: list[_Line] | None = []
        """The latest lines in a row that had one form, or None once the form has been learnt."""
        self._recent_bytes = b""
        self._parity: str | None = None
        self._doubts_comma = False
        self._decimals: int | None = None
        self._last_unread_line = b""

    def start(self) -> list[bytes]:
        return [self.options.start.encode()] if self.options.start else []

    def request(self) -> list[bytes]:
        return [self.options.request.encode()] if self.options.request else []

    def take(self, packets: list[bytes]) -> None:
        for data in packets:
            if self._learning is not None:
                self._recent_bytes = (self._recent_bytes + data)[-RECENT_BYTES:]
                self._parity = hidden_parity(self._recent_bytes)
            for line in filter(None, self._lines.feed(data.replace(b"\r", b"\n"))):
                text = line.decode("latin-1")
                if text.startswith(self.options.prefix) and not self._read(text[len(self.options.prefix) :]):
                    self._last_unread_line = line
                    if self._learning is None:
                        self.rejected += 1

    def _read(self, text: str) -> bool:
        """Measure the value in this line, or learn from the line. Returns whether it was a reading."""
        if self.options.decimal_mark == ",":
            text = _COMMA_IN_NUMBER.sub(".", text)
        line = _parse(text, self.keys.field)
        if line is None:
            return False
        if self._learning is not None:
            self._learn(line)
        if self._learning is not None or self._decimals not in (None, line.decimals):
            return False
        model = self._model
        assert model
        if self.keys.scale and model.is_blanked(line):
            # The form was learnt while the load moved. The unit may be taken up late, since it does not set the scale.
            self._adopt(line)
        elif line.form != model.form and not line.is_blanked(model):
            return False
        self.measure(line.value)
        return True

    def _learn(self, line: _Line) -> None:
        """Count a line toward a form."""
        seen = self._learning or []
        if seen and line.is_blanked(seen[0]):
            return
        seen = [*seen[1 - LINES_TO_LEARN :], line] if seen and line.form == seen[0].form else [line]
        self._learning = seen
        if len(seen) < LINES_TO_LEARN or self._parity:
            return
        self._doubts_comma |= self.options.decimal_mark is None and _may_have_decimal_comma(seen)
        if self._doubts_comma:
            return
        self._learning = None
        self._adopt(line)
        if line.decimals >= FIXED_DECIMALS and all(each.decimals == line.decimals for each in seen):
            self._decimals = line.decimals

    def _adopt(self, line: _Line) -> None:
        """Take this line as the model of a reading."""
        self._model = line
        self.unit_N = _unit_N(line.form, line.value_index)

    def trouble(self) -> str:
        if self._parity:
            return (
                f"It seems to send 7 data bits with a parity bit (7{self._parity}1). Set it to 8 bits and no parity, "
                f'or set load_cell.link.options = {{bytesize = 7, parity = "{self._parity}"}}.'
            )
        if self._doubts_comma:
            return (
                f"Its line {self._last_unread_line[:60]!r} may have a decimal comma. If so, set "
                'load_cell.options.decimal_mark = ",". If the comma parts two numbers, set it to ".".'
            )
        if not self._last_unread_line:
            return (
                "Check its power, load_cell.link and any load_cell.options.prefix. A gauge that must be asked needs "
                "load_cell.options.request."
            )
        return (
            f"The last line that was no reading is {self._last_unread_line[:60]!r}. "
            "Check load_cell.link.baud and load_cell.field. "
            "If it prints two kinds of line, choose one with load_cell.options.prefix."
        )
