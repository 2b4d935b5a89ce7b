"""The text protocol of an fdcanusb, which a moteus also speaks on its UART."""

import re
from binascii import hexlify, unhexlify
from typing import Any, ClassVar, Final

from hil.links.base import EXTENDED, FD, ID_BITS, Frame
from hil.links.lines import Lines

CRC_POLYNOMIAL: Final = 0x97
_RECEIVED: Final = re.compile(rb"rcv ([0-9A-Fa-f]{1,8}) ((?:[0-9A-Fa-f]{2}){1,64})(?: [ -~]*)?")


def _crc_table() -> bytes:
    entries = list(range(256))
    for _ in range(8):
        entries = [(entry << 1 & 0xFF) ^ (CRC_POLYNOMIAL if entry >> 7 else 0) for entry in entries]
    return bytes(entries)


_CRC_TABLE: Final = _crc_table()


def _checksum_suffix(text: bytes) -> bytes:
    crc = 0
    for byte in text:
        crc = _CRC_TABLE[crc ^ byte]
    return b"*%02X" % crc


class Fdcanusb:
    """The adapter for an fdcanusb dongle, or for a moteus on its UART.

    A UART uses checksums once it has been sent one, and a USB dongle may not know them. So every other line has one,
    starting with the first, until an answer shows which of the two is there.
    """

    spoiler: ClassVar[bytes] = b"? *??\n"

    def __init__(self) -> None:
        self._lines = Lines(b"\n", 256)
        self._uses_checksums: bool | None = None
        """This is None until an answer shows whether the far side uses checksums."""
        self._sent_checksum = False

    def encode(self, frame: Any) -> bytes:
        text = b"can send %04X %s BF" % (frame[0] & ID_BITS, hexlify(frame[1]).upper())
        self._sent_checksum = not self._sent_checksum if self._uses_checksums is None else self._uses_checksums
        return b"%s %s\n" % (text, _checksum_suffix(text + b" ")) if self._sent_checksum else text + b"\n"

    def decode(self, data: bytes) -> tuple[list[Frame], int]:
        frames = []
        rejected = 0
        for line in self._lines.feed(data):
            line = line.rstrip(b"\r")
            if line[-3:].upper() == _checksum_suffix(line[:-3]):
                self._uses_checksums = True
                line = line[:-3].rstrip()
            elif self._uses_checksums or b"*" in line:
                rejected += 1
                continue
            if found := _RECEIVED.fullmatch(line):
                self._uses_checksums = bool(self._uses_checksums)
                can_id = int(found[1], 16) & ID_BITS
                frames.append((can_id | FD | (EXTENDED if can_id > 0x7FF else 0), unhexlify(found[2])))
            elif line != b"OK" and not line.startswith(b"ERR"):
                rejected += 1
        return frames, rejected
