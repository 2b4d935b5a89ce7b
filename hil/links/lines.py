"""Splitting a byte stream into lines."""


class Lines:
    """A splitter that gives whole lines only, and holds no more than one line's worth however long garbage runs."""

    def __init__(self, ending: bytes, max_length: int) -> None:
        self._ending = ending
        self._max_length = max_length
        self._rest = b""

    def __getnewargs__(self) -> tuple[bytes, int]:
        """Compiled, a copy is made by the constructor, and is then given this one's attributes."""
        return self._ending, self._max_length

    def feed(self, data: bytes) -> list[bytes]:
        """Take more bytes, and return the lines that they complete, without their endings."""
        lines = (self._rest + data).split(self._ending)
        rest = lines.pop()
        # The stand-in for an overlong line is a byte that no protocol accepts, so its tail is rejected too.
        self._rest = rest if len(rest) <= self._max_length else b"\xff\xff"
        return lines
