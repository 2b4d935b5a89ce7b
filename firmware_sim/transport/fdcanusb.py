"""The fdcanusb text protocol, as a moteus speaks it on its UART: once a line has had a checksum, all have one."""

from firmware_sim.transport.adapter import Frame
from firmware_sim.transport.lines import LineBuffer
from firmware_sim.transport.slcan import EXTENDED, FD, ID_BITS


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x197) if crc & 0x80 else crc << 1
    return crc


_NEXT_CRC = [_crc8(bytes([byte])) for byte in range(256)]


def _checksum(text: bytes) -> bytes:
    crc = 0
    for byte in text:
        crc = _NEXT_CRC[crc ^ byte]
    return b"%02X" % crc


class Fdcanusb:
    """An emulated fdcanusb, which is an `Adapter`."""

    def __init__(self) -> None:
        self._lines = LineBuffer(b"\r\n", 256)
        self._uses_checksums = False

    def from_host(self, data: bytes) -> tuple[list[Frame], bytes]:
        frames = []
        answers = []
        for line in filter(None, self._lines.feed(data)):
            text, star, claimed = line.partition(b"*")
            words = text.split()
            intact = claimed.upper() == _checksum(text) if star else not self._uses_checksums
            self._uses_checksums |= intact and bool(star)
            if not intact:
                answers.append(b"ERR checksum")
            elif words[:2] != [b"can", b"send"]:
                answers.append(b"OK" if words in ([b"can", b"on"], [b"can", b"off"]) else b"ERR unknown command")
            else:
                try:
                    can_id = int(words[2], 16) & ID_BITS
                    payload = bytes.fromhex(words[3].decode())
                except (ValueError, IndexError):
                    answers.append(b"ERR malformed")
                    continue
                frames.append((can_id | FD | (EXTENDED if can_id > 0x7FF else 0), payload))
                answers.append(b"OK")
        return frames, b"".join(map(self._line, answers))

    def to_host(self, frame: Frame) -> bytes:
        flags = b"E B F" if frame[0] & EXTENDED else b"e B F"
        return self._line(b"rcv %X %s %s" % (frame[0] & ID_BITS, frame[1].hex().upper().encode(), flags))

    def _line(self, text: bytes) -> bytes:
        return b"%s *%s\r\n" % (text, _checksum(text + b" ")) if self._uses_checksums else text + b"\r\n"
