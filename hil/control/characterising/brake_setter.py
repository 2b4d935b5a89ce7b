"""Setting a brake through lines of text. It is sent a step's number and the turns, and answers with where it stands."""

from math import isfinite
from typing import Any, Protocol

from hil.control.safety.faults import Trip
from hil.errors import LinkLost

ASK_S = 0.02
SILENT_S = 1.0
MAX_LINE_BYTES = 4096
MAX_LINES = 16  # of those that come in one tick, only the last are looked at


class Lines(Protocol):
    def send(self, packets: list[Any]) -> None: ...

    def receive(self) -> list[Any]: ...


class BrakeSetter:
    """It asks all the while, so that a brake which has gone or has moved by itself is noticed. It never waits."""

    def __init__(self, link: Lines, goal_turns: float) -> None:
        self._link = link
        self.goal_turns = goal_turns
        self.turns: float | None = None
        """Where it last said that it stands."""
        self._step = 0
        self._part = b""
        self._asked_s = ASK_S
        self._silent_s = 0.0

    def aim(self, turns: float) -> None:
        self.goal_turns = turns

    def exchange(self, dt_s: float) -> None:
        """Take in answers, and ask again when that is due. Until the first answer, every question is step 0."""
        self._asked_s += dt_s
        self._silent_s += dt_s
        try:
            *lines, part = (self._part + b"".join(self._link.receive())).replace(b"\r", b"\n").split(b"\n")
            self._part = part[-MAX_LINE_BYTES:]
            for line in lines[-MAX_LINES:]:
                self._take(line.split())
            if self._asked_s >= ASK_S:
                self._asked_s = 0.0
                self._step += self.turns is not None
                self._link.send([f"{self._step} {self.goal_turns:.4f}\n".encode()])
        except LinkLost as error:
            raise Trip("brake-link", f"The brake's link was lost: {error}.") from error

    def check(self) -> None:
        if self._silent_s > SILENT_S:
            raise Trip("brake-link", f"The brake gave no answer for {SILENT_S:g} s.")

    def _take(self, words: list[bytes]) -> None:
        """Anything but the answer to a recent question is passed over, such as a banner."""
        try:
            step, turns = map(float, words)
        except ValueError:
            return
        if isfinite(turns) and 0 <= self._step - step <= SILENT_S / ASK_S:
            self.turns = turns
            self._silent_s = 0.0
