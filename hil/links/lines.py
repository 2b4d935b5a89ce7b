"""Splitting a byte stream into lines."""


class Lines:
    """Gives whole lines only, and holds no more than one line's worth however long the garbage runs."""

    def __init__(self, ending: bytes, longest: int) -> None:
        self._ending = ending
        self._longest = longest
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        lines = (self._rest + data).split(self._ending)
        rest = lines.pop()
        # The stand-in for an overlong line is a byte that no protocol accepts, so its tail is rejected too.
        self._rest = rest if len(rest) <= self._longest else b"\xff\xff"
        return lines
