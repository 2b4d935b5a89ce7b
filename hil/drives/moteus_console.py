"""A moteus's settings, through the text console that its register protocol tunnels."""

from contextlib import suppress
from math import isclose, isnan

from hil.drives.base import Talk
from hil.errors import Refused

TO_DRIVE = 0x40
FROM_DRIVE = 0x41
POLL = 0x42
CHANNEL = 1
MAX_BYTES = 48
FD_SIZES = (8, 12, 16, 20, 24, 32, 48, 64)
POLLS = 6


class Console:
    def __init__(self, can_id: int) -> None:
        self._can_id = can_id
        self._text = b""
        self._polls = 0
        self._changed: dict[str, float] = {}

    def take(self, data: bytes) -> None:
        self._text = (self._text + data[3 : 3 + data[2]])[-256:]
        self._polls += 1

    def _poll(self, talk: Talk) -> bool:
        before = self._polls
        return talk.ask([(self._can_id, bytes([POLL, CHANNEL, MAX_BYTES]))], lambda: self._polls > before, tries=2)

    def _say(self, talk: Talk, command: str) -> str | None:
        text = f"\n{command}\n".encode()
        frame = bytes([TO_DRIVE, CHANNEL, len(text)]) + text
        frame = frame.ljust(next(size for size in FD_SIZES if size >= len(frame)), b"\x50")
        for _ in range(3):
            self._text = b""
            talk.send([(self._can_id, frame)])
            for _ in range(POLLS):
                if not self._poll(talk):
                    return None
                if self._text.endswith(b"\n") and self._text.strip():
                    return self._text.strip().splitlines()[-1].decode("latin-1")
        return None

    def open(self, talk: Talk) -> bool:
        """Whether it answers. What it had printed for an earlier user is thrown away."""
        for _ in range(100):
            self._text = b""
            if not self._poll(talk):
                return False
            if not self._text:
                return True
        return False

    def get(self, talk: Talk, name: str) -> float | None:
        with suppress(ValueError):
            return float(self._say(talk, f"conf get {name}") or "")
        return None

    def _put(self, talk: Talk, name: str, value: float) -> None:
        if self._say(talk, f"conf set {name} {value:.7g}") != "OK":
            raise Refused(f"the moteus does not take {name} = {value:g}. Check that setting in tview.")

    def set(self, talk: Talk, name: str, value: float) -> None:
        """Until `restore`, or a reboot. Nothing is saved."""
        if (old := self.get(talk, name)) is None:
            raise Refused(f"the moteus does not give {name}. Check the link, and update its firmware.")
        if not (isclose(old, value, rel_tol=1e-5) or (isnan(old) and isnan(value))):
            self._changed.setdefault(name, old)
            self._put(talk, name, value)

    def restore(self, talk: Talk) -> None:
        while self._changed:
            self._put(talk, *self._changed.popitem())
