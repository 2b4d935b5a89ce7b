"""The reader of a load cell that prints lines of text."""

import re

from hil.config.span_rig import LoadCellKeys
from hil.links.lines import Lines
from hil.sensors.base import LoadCell
from tethercore.config.keys import Table

LINES_TO_LEARN = 6  # once this many lines in a row have one form, that is taken as the form of a reading
FIXED_DECIMALS = 2  # this many or more in each of those lines shows a fixed format; "0" and "0.0" do not
UNITS_N = {"N": 1.0, "kN": 1e3, "mN": 1e-3, "kg": 9.80665, "g": 9.80665e-3, "lb": 4.4482216, "oz": 0.27801385}
_UNIT = re.compile(r"(N|kN|mN)|(?i:(kg|g|lb|oz)[fs]?)")
_LOOSE_SIGN = re.compile(r"(?<![\w.])([-+]) +(?=[\d.])")
_WORD = re.compile(r"[^\s,;:=]+")
_NUMBER = re.compile(r"([-+]?(?=\.?\d)\d*(?:\.(\d*))?(?:[eE][-+]?\d+)?)([A-Za-z%]*)")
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


class TextCell(LoadCell):
    """Reads one number from each line. `load_cell.field` counts the numbers in a line, from 0.

    A banner has numbers too. So the first lines only teach what a reading looks like: its words, its count of
    numbers and its decimals. After that, a line that differs in any of these is no reading.
    """

    medium = "serial"
    Options = TextOptions

    def __init__(self, keys: LoadCellKeys) -> None:
        super().__init__(keys)
        self._lines = Lines(b"\n", 200)
        self._form: Form = ()
        self._learning: list[int] | None = []
        """The decimals of each line so far that had the form, or None once the form has been learnt."""
        self._decimals: int | None = None
        self._last_unread_line = b""

    def start(self) -> list[bytes]:
        return [self.options.start.encode()] if self.options.start else []

    def request(self) -> list[bytes]:
        return [self.options.request.encode()] if self.options.request else []

    def take(self, packets: list[bytes]) -> None:
        for data in packets:
            for line in filter(None, self._lines.feed(data.replace(b"\r", b"\n"))):
                text = line.decode("latin-1")
                if text.startswith(self.options.prefix) and not self._read(text[len(self.options.prefix) :]):
                    self._last_unread_line = line
                    if self._learning is None:
                        self.rejected += 1

    def _read(self, text: str) -> bool:
        """Measure the value in this line, or learn from the line. Returns whether it was a reading."""
        form: list[str] = []
        numbers = []
        for word in _WORD.findall(_LOOSE_SIGN.sub(r"\1", text)):
            if number := _NUMBER.fullmatch(word):
                numbers.append((float(number[1]), len(number[2] or ""), len(form)))
                form.append("")
                if unit := number[3]:
                    form.append(unit)
            else:
                form.append(word)
        if len(numbers) <= self.keys.field:
            return False
        value, decimals, value_index = numbers[self.keys.field]
        if self._learning is not None:
            self._learn(tuple(form), decimals, value_index)
        if self._learning is not None or tuple(form) != self._form or self._decimals not in (None, decimals):
            return False
        self.measure(value)
        return True

    def _learn(self, form: Form, decimals: int, value_index: int) -> None:
        """Count a line toward a form. The value is at `value_index` in the form, and its unit may follow."""
        seen = [*(self._learning or ()), decimals] if form == self._form else [decimals]
        self._form = form
        self._learning = seen if len(seen) < LINES_TO_LEARN else None
        if self._learning is None:
            self._decimals = decimals if set(seen) == {decimals} and decimals >= FIXED_DECIMALS else None
            if unit := _UNIT.fullmatch("".join(form[value_index + 1 : value_index + 2])):
                self.unit_N = UNITS_N[unit[1] or unit[2].lower()]

    def trouble(self) -> str:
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
