"""An slcan dongle, as python-can expects to find it."""

from typing import Final

from firmware_sim.transport.adapter import Frame
from firmware_sim.transport.lines import LineBuffer

EXTENDED: Final = 0x8000_0000
REMOTE: Final = 0x4000_0000
FD: Final = 0x2000_0000
ID_BITS: Final = 0x1FFF_FFFF
_KINDS = {b"t": (3, 0), b"T": (8, EXTENDED), b"r": (3, REMOTE), b"R": (8, EXTENDED | REMOTE)}
"""By a line's first letter: the hexadecimal digits of the frame's id, and its flags."""
_OK = b"\r"
_ERROR = b"\a"


class Slcan:
    """An emulated slcan dongle, which is an `Adapter`. It passes frames only while its channel is open."""

    def __init__(self) -> None:
        self._lines = LineBuffer(b"\r", 64)
        self._open = False

    def from_host(self, data: bytes) -> tuple[list[Frame], bytes]:
        frames = []
        answer = b""
        for line in self._lines.feed(data):
            kind = line[:1]
            if kind in _KINDS:
                if self._open and (frame := _parse(line)):
                    frames.append(frame)
                else:
                    answer += _ERROR
            elif line in (b"O", b"C"):
                self._open = line == b"O"
                answer += _OK
            else:
                answer += _OK if kind in (b"", b"S", b"s") else _ERROR
        return frames, answer

    def to_host(self, frame: Frame) -> bytes:
        if not self._open:
            return b""
        can_id, data = frame
        head = f"T{can_id & ID_BITS:08X}" if can_id & EXTENDED else f"t{can_id:03X}"
        return f"{head}{len(data)}{data.hex().upper()}\r".encode()


def _parse(line: bytes) -> Frame | None:
    digits, flags = _KINDS[line[:1]]
    try:
        can_id = int(line[1 : 1 + digits], 16)
        size = int(line[1 + digits : 2 + digits])
        data = bytes.fromhex(line[2 + digits :].decode())
    except ValueError:
        return None
    well_formed = can_id >= 0 and size <= 8 and len(data) == (0 if flags & REMOTE else size)
    return (can_id | flags, data) if well_formed else None
