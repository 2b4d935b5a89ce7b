"""The slcan text protocol.

python-can opens and closes the dongle. Frames are coded here because its reader takes a byte at a time and
stalls for good on one that is not UTF-8, and its writer waits for the port to drain.
"""

import re
from binascii import hexlify, unhexlify

from hil.links.base import EXTENDED, FD, ID_BITS, REMOTE, Frame
from hil.links.lines import Lines

FD_SIZES = (*range(9), 12, 16, 20, 24, 32, 48, 64)
_FRAME = re.compile(rb"(?:[tdb]([0-7][0-9A-F]{2})|[TDB]([01][0-9A-F]{7}))([0-9A-F])((?:[0-9A-F]{2})*)", re.I)
_HARMLESS = re.compile(rb"[zZ]?|r[0-9A-Fa-f]{4,8}|R[0-9A-Fa-f]{9,13}")  # answers, and other nodes' polls
_TIMESTAMP_DIGITS = 4


class Slcan:
    spoiler = b"?\r"

    def __init__(self) -> None:
        self._lines = Lines(b"\r", 160)

    def encode(self, frame: Frame) -> bytes:
        can_id, data = frame
        letter = b"r" if can_id & REMOTE else b"b" if can_id & FD else b"t"
        size, text = FD_SIZES.index(len(data)), hexlify(data).upper()
        if can_id & EXTENDED:
            return b"%s%08X%X%s\r" % (letter.upper(), can_id & ID_BITS, size, text)
        return b"%s%03X%X%s\r" % (letter, can_id & ID_BITS, size, text)

    def decode(self, data: bytes) -> tuple[list[Frame], int]:
        frames, rejected = [], 0
        for line in self._lines.feed(data.replace(b"\a", b"\r")):
            if found := _FRAME.fullmatch(line):
                short_id, long_id, code, text = found.groups()
                classic, digits = line[0] in b"tT", 2 * FD_SIZES[int(code, 16)]
                whole = len(text) in (digits, digits + _TIMESTAMP_DIGITS) and (digits <= 16 or not classic)
                if whole and line[:1].isupper() == bool(long_id):
                    can_id = int(long_id, 16) | EXTENDED if long_id else int(short_id, 16)
                    frames.append((can_id if classic else can_id | FD, unhexlify(text[:digits])))
                    continue
            rejected += not _HARMLESS.fullmatch(line)
        return frames, rejected
