"""A firmware's line buffer."""

import re


class LineBuffer:
    """Collects bytes into lines. A line that overflows the buffer is dropped whole."""

    def __init__(self, endings: bytes, size: int) -> None:
        self._split = re.compile(b"[" + endings + b"]").split
        self._size = size
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *lines, partial = self._split(self._partial + data)
        self._partial = partial[: self._size + 1]
        return [line for line in lines if len(line) <= self._size]
