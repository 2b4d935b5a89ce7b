"""Lines of ODrive's ASCII protocol, and reading and writing the drive's properties with them."""

import re
from functools import reduce
from math import isclose
from operator import and_
from typing import Final

from hil.drives.base import Talk
from hil.errors import Refused

WRITE_TRIES: Final = 4
ANSWER_DIGITS: Final = 9  # the firmware cuts a property's value off after this many characters
FEEDBACK: Final = re.compile(rb"(-?(?:\d{1,12}\.\d+|nan|inf)) (-?(?:\d{1,12}\.\d+|nan|inf))")
NUMBER: Final = re.compile(rb"-?(\d{1,12}(\.\d*)?|inf)")


def _checksum(text: bytes) -> int:
    total = 0
    for place in range(len(text)):  # which compiles to a plain loop
        total ^= text[place]
    return total


def line(text: bytes) -> bytes:
    """Add the checksum and the end. A space keeps the checksum's digits out of the last number if the star is lost."""
    return b"%s *%d\n" % (text, _checksum(text) ^ ord(" "))


def checked_text(received: bytes) -> bytes | None:
    """Return an answer without its checksum and its end, or None if the checksum is wrong."""
    text, _, checksum = received.rpartition(b"*")
    return text if checksum == b"%d\r" % _checksum(text) else None


def error_word(answer: float, bits: dict[str, int]) -> int:
    """Return the word of errors behind an answer that may have lost its last digits. `bits` are all that it can have.

    A number that was cut has bits that no error sets. Digits are put back until some word has none of those, and the
    bits that all such words share are returned.
    """
    shown = abs(int(answer))
    if len(str(shown)) != ANSWER_DIGITS:
        return shown
    known = sum(bits.values())
    for scale in (1, 10, 100):
        if words := [word for word in range(shown * scale, (shown + 1) * scale) if not word & ~known]:
            return reduce(and_, words)
    return shown


class Properties:
    """The properties of one axis. A path is within that axis, unless it starts with a slash.

    An answer does not say what it answers, so only one property is asked for at a time.
    """

    def __init__(self, axis: int) -> None:
        self._axis = axis
        self._answer: float | None = None
        self._refused = False
        self._original_values: dict[str, float] = {}

    def __getnewargs__(self) -> tuple[int]:
        return (self._axis,)

    def _full_path(self, path: str) -> str:
        return path[1:] if path.startswith("/") else f"axis{self._axis}.{path}"

    def read_request(self, path: str) -> bytes:
        return line(f"r {self._full_path(path)}".encode())

    def write_request(self, path: str, value: float) -> bytes:
        number = str(int(value)) if value % 1 == 0 else f"{value:.7f}"
        return line(f"w {self._full_path(path)} {number}".encode())

    def take_number(self, value: float) -> None:
        """Take a line that was one number, as the answer to the last question."""
        self._answer = value

    def take_message(self, text: bytes) -> None:
        """Take a line that was no number, which may say that the drive has no such property."""
        self._refused = text == b"invalid property"

    def _forget_answer(self) -> None:
        self._answer = None
        self._refused = False

    def try_read(self, talk: Talk, path: str) -> float | None:
        """Return a property, or None if the drive has no such one or does not answer."""
        self._forget_answer()
        talk.ask([self.read_request(path)], lambda: self._answer is not None or self._refused)
        return self._answer

    def read(self, talk: Talk, path: str) -> float:
        """Return a property, or raise Refused."""
        if (value := self.try_read(talk, path)) is None:
            raise Refused(f"the ODrive does not give {self._full_path(path)}. Check the link and drive.options.axis.")
        return value

    def _write(self, talk: Talk, path: str, value: float) -> None:
        for _ in range(WRITE_TRIES):
            talk.send([self.write_request(path, value)])
            if isclose(self.read(talk, path), value, rel_tol=1e-4, abs_tol=2e-6):
                return
        raise Refused(f"the ODrive does not take {path} = {value:g}. Check that setting in odrivetool.")

    def change(self, talk: Talk, path: str, value: float) -> None:
        """Set a property until `restore`, or raise Refused."""
        self._original_values.setdefault(path, self.read(talk, path))
        self._write(talk, path, value)

    @property
    def changed(self) -> bool:
        return bool(self._original_values)

    def restore(self, talk: Talk) -> None:
        """Undo every `change`, the last one first."""
        while self._original_values:
            self._write(talk, *self._original_values.popitem())
