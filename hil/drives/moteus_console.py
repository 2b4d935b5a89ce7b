"""The text console of a moteus, which its register protocol tunnels, and which reads and writes its settings."""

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
MAX_POLLS = 6  # a command is sent again after this many polls without its answer
MAX_BACKLOG_POLLS = 200  # enough for 9.6 kB of what was printed for an earlier user
TRIES = 3


class Console:
    """Sends commands, polls for what the drive prints, and remembers the settings that it has changed."""

    def __init__(self, can_id: int) -> None:
        self._can_id = can_id
        self._text = b""
        self._polls_answered = 0
        self._was_empty = False
        """Whether the last poll brought no text."""
        self._original_values: dict[str, float] = {}

    def take(self, data: bytes) -> None:
        """Take a frame that answers a poll."""
        self._text = (self._text + data[3 : 3 + data[2]])[-256:]
        self._polls_answered += 1
        self._was_empty = data[2] == 0

    def _poll(self, talk: Talk) -> bool:
        before = self._polls_answered
        return talk.ask(
            [(self._can_id, bytes([POLL, CHANNEL, MAX_BYTES]))], lambda: self._polls_answered > before, tries=2
        )

    def _send(self, talk: Talk, command: str) -> None:
        text = f"\n{command}\n".encode()  # the first line break ends whatever an earlier user left half written
        frame = bytes([TO_DRIVE, CHANNEL, len(text)]) + text
        frame = frame.ljust(next(size for size in FD_SIZES if size >= len(frame)), b"\x50")
        self._text = b""
        talk.send([(self._can_id, frame)])

    def _execute(self, talk: Talk, command: str) -> str | None:
        """Return the last line that this command prints, or None if the console does not answer."""
        for _ in range(TRIES):
            self._send(talk, command)
            for _ in range(MAX_POLLS):
                if not self._poll(talk):
                    return None
                if self._text.endswith(b"\n") and self._text.strip():
                    return self._text.strip().splitlines()[-1].decode("latin-1")
        return None

    def open(self, talk: Talk) -> bool:
        """Stop any telemetry, which tview leaves streaming, and throw away what was printed for an earlier user.

        Returns whether the console answers. Raises Refused if it answers but does not fall silent.
        """
        for _ in range(TRIES):
            self._send(talk, "tel stop")
            empty_polls = 0
            for _ in range(MAX_BACKLOG_POLLS):
                if not self._poll(talk):
                    return False
                empty_polls = empty_polls + 1 if self._was_empty else 0
                if self._was_empty and self._text.endswith(b"OK\r\n"):
                    return True
                if empty_polls == MAX_POLLS:
                    break
        raise Refused(
            "the moteus's console does not obey `tel stop`, so its settings cannot be read. Close tview and any other "
            "program that uses it, or switch it off and on."
        )

    def get(self, talk: Talk, name: str) -> float | None:
        """Return a setting, or None if the drive does not give it."""
        with suppress(ValueError):
            return float(self._execute(talk, f"conf get {name}") or "")
        return None

    def require(self, talk: Talk, name: str) -> float:
        """Return a setting, or raise Refused."""
        if (value := self.get(talk, name)) is None:
            raise Refused(f"the moteus does not give {name}. Check the link, and update its firmware.")
        return value

    def _put(self, talk: Talk, name: str, value: float) -> None:
        if self._execute(talk, f"conf set {name} {value:.7g}") != "OK":
            raise Refused(f"the moteus does not take {name} = {value:g}. Check that setting in tview.")

    def set(self, talk: Talk, name: str, value: float) -> None:
        """Change a setting until `restore` or a reboot, or raise Refused. Nothing is saved on the drive."""
        old = self.require(talk, name)
        if not (isclose(old, value, rel_tol=1e-5) or (isnan(old) and isnan(value))):
            self._original_values.setdefault(name, old)
            self._put(talk, name, value)

    def restore(self, talk: Talk) -> None:
        """Undo every `set`, the last one first."""
        while self._original_values:
            self._put(talk, *self._original_values.popitem())
