"""The slcan text protocol.

python-can opens and closes the dongle. Frames are coded here because its reader takes a byte at a time and
stalls for good on one that is not UTF-8, and its writer waits for the port to drain.
"""

import re
from binascii import hexlify, unhexlify
from typing import Any, ClassVar, Final

from hil.links.base import EXTENDED, FD, ID_BITS, REMOTE, Frame
from hil.links.lines import Lines

FD_SIZES: Final = (*range(9), 12, 16, 20, 24, 32, 48, 64)
_FRAME: Final = re.compile(rb"(?:[tdb]([0-7]X{2})|[TDB]([01]X{7}))(X)((?:XX)*)".replace(b"X", b"[0-9A-Fa-f]"))
_POLL: Final = re.compile(rb"r([0-7]X{2})X(?:X{4})?".replace(b"X", b"[0-9A-Fa-f]"))
_HARMLESS: Final = re.compile(rb"[zZ]?|R[0-9A-Fa-f]{9,13}")  # the dongle's answers, and polls with long ids
_TIMESTAMP_DIGITS: Final = 4
_MAX_CACHED_IDS: Final = 256


class Slcan:
    """The adapter for an slcan dongle, which carries each CAN frame as a line of hexadecimal text."""

    spoiler: ClassVar[bytes] = b"?\r"

    def __init__(self) -> None:
        self._lines = Lines(b"\r", 160)
        # The same few ids pass every tick, so the start of a line is worked out once.
        self._heads: dict[tuple[int, int], bytes] = {}
        self._ids: dict[tuple[bytes, int], int] = {}

    def encode(self, frame: Any) -> bytes:
        can_id, data = frame
        head = self._heads.get((can_id, len(data))) or self._head(can_id, len(data))
        return head + hexlify(data).upper() + b"\r"

    def _head(self, can_id: int, size: int) -> bytes:
        """Work out and cache the start of a line: the letter for the kind of frame, the id, and the size."""
        if can_id & REMOTE:
            letter = b"r"
        elif can_id & FD:
            letter = b"b"
        else:
            letter = b"t"
        start = (
            b"%s%08X" % (letter.upper(), can_id & ID_BITS)
            if can_id & EXTENDED
            else b"%s%03X" % (letter, can_id & ID_BITS)
        )
        head = b"%s%X" % (start, FD_SIZES.index(size))
        self._heads[can_id, size] = head
        return head

    def decode(self, data: bytes) -> tuple[list[Frame], int]:
        frames = []
        rejected = 0
        for line in self._lines.feed(data.replace(b"\a", b"\r")):
            try:
                frames.append((self._ids[line[:5], len(line)], unhexlify(line[5:])))
            except (KeyError, ValueError):
                if frame := self._parse(line):
                    frames.append(frame)
                elif not _HARMLESS.fullmatch(line):
                    rejected += 1
        return frames, rejected

    def _parse(self, line: bytes) -> Frame | None:
        if poll := _POLL.fullmatch(line):
            return int(poll[1], 16) | REMOTE, b""
        if not (found := _FRAME.fullmatch(line)):
            return None
        short_id, long_id, code, text = found.groups()
        classic = line[0] in b"tT"
        digits = 2 * FD_SIZES[int(code, 16)]
        if len(text) not in (digits, digits + _TIMESTAMP_DIGITS) or (classic and digits > 16):
            return None
        can_id = (int(long_id, 16) | EXTENDED if long_id else int(short_id, 16)) | (0 if classic else FD)
        if short_id and len(text) == digits and len(self._ids) < _MAX_CACHED_IDS:
            self._ids[line[:5], len(line)] = can_id
        return can_id, unhexlify(text[:digits])
