"""Reasons to end a run that come from outside the readings."""

from collections.abc import Callable
from typing import Final

STOP: Final = 1
"""The user asked for a stop, by a signal or by `tether-hil stop`."""
LINK: Final = 2
"""A port or bus has gone."""
RECORDER: Final = 4
"""The log can no longer be written."""
ERROR: Final = 8
"""The tick raised an exception."""


class Halt:
    """The reasons to halt that have arisen. They latch, and are logged with each tick, so a replay sees them too."""

    def __init__(self) -> None:
        self.flags = 0
        """The flags that have been set."""
        self.acknowledged = 0
        """The flags that a tick has seen."""
        self.detail: dict[int, str] = {}
        """The first explanation that was given for each flag."""
        self._stop_checks: list[Callable[[], bool]] = []

    def set(self, flag: int, detail: str) -> None:
        """Latch a flag, with the words that explain it to the user."""
        self.detail.setdefault(flag, detail)
        self.flags |= flag

    def acknowledge(self) -> int:
        """Return the flags for a tick to act on, and note that it has seen them."""
        flags = self.flags  # read once, because a signal handler may set one at any moment
        self.acknowledged = flags
        return flags

    def listen_for_stop(self, is_requested: Callable[[], bool]) -> None:
        """Add a function that says whether another process has asked for a stop. The loop polls it."""
        self._stop_checks.append(is_requested)

    def requested(self) -> bool:
        """Return whether another process has asked for a stop."""
        return any(is_requested() for is_requested in self._stop_checks)
