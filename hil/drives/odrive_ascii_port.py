"""Sharing one serial port between the two axes of an ODrive v3.6, whose answers do not say which axis they are from."""

from typing import Final, Protocol

from hil.drives.base import Talk
from hil.drives.odrive_ascii_properties import FEEDBACK, checked_text, line
from hil.drives.odrive_ascii_requests import MAX_UNANSWERED
from hil.links.lines import Lines

MARKERS: Final = range(2, 10)  # numbers of motors that no board has
SETTLE_S: Final = 1.0


class PortAxis(Protocol):
    """What the port needs of the driver of each axis."""

    @property
    def axis(self) -> int:
        """The number of the axis on its board."""

    def property_request(self, tick: int) -> bytes:
        """Return the request for a property that is due, or nothing. No earlier one will still be answered."""

    def take_set_up_answer(self, text: bytes) -> None:
        """Take a line that came between rounds, and so answers a question that a driver asked for itself."""

    def take_answer(self, text: bytes | None, tick: int) -> None:
        """Take a line that is this axis's, without its checksum. None stands for one that was garbled or lost."""


class SharedPort:
    """Asks in rounds: a poll of each axis, and at most one property. A round starts when the last has been answered.

    So at most three answers wait, and their order tells whose they are. Positions are passed on only once both have
    come, since one alone could be either axis's. After a missing or unexpected line, the port asks about a motor that
    does not exist. The board's refusal repeats that motor's number, and all that comes before it is thrown away.
    """

    def __init__(self, axes: list[PortAxis], timeout_ticks: int) -> None:
        """`timeout_ticks` is how long a board may be silent before what it was asked is taken to be lost."""
        self.axes = axes
        self.may_clear_errors = True
        """Whether `sc`, which clears both axes, has yet to be sent."""
        self._timeout_ticks = max(1, timeout_ticks)
        self._polls = b"".join(line(b"f %d" % axis.axis) for axis in axes)
        self._lines = Lines(b"\n", 80)
        self._tick = 0
        self._asked_tick = 0
        self._round_ticks = self._timeout_ticks
        """How long the last whole round took."""
        self._unanswered = 0
        self._positions: list[bytes] = []
        self._asker: PortAxis | None = None
        self._out_of_step = False
        self._marker = 0
        """The motor's number in the refusal that is awaited, or zero."""
        self._markers_sent = 0

    def __getnewargs__(self) -> tuple[list[PortAxis], int]:
        return [], self._timeout_ticks

    def note_errors_cleared(self) -> None:
        self.may_clear_errors = False

    def request(self, with_property: bool) -> bytes:
        """Return the requests of a new round for both axes, or nothing while the last round is under way."""
        if self._unanswered or self._out_of_step:
            return self._recovery_request()
        self._asked_tick = self._tick
        self._unanswered = len(self.axes)
        self._positions = []
        if with_property:
            for axis in reversed(self.axes):  # the puller first, since its torque is to come at a steady pace
                if request := axis.property_request(self._tick):
                    self._asker = axis
                    self._unanswered += 1
                    return self._polls + request
        return self._polls

    def _recovery_request(self) -> bytes:
        """Return a marker if an answer is overdue or was wrong, and there is room for one more answer."""
        waited_ticks = self._tick - self._asked_tick
        has_room = self._unanswered < MAX_UNANSWERED
        went_wrong = self._out_of_step and not self._marker
        if waited_ticks >= self._timeout_ticks:
            self._unanswered = 0
        elif not (has_room and (went_wrong or waited_ticks > 2 * self._round_ticks + 1)):
            return b""
        self._fall_out_of_step()
        self._asked_tick = self._tick
        self._unanswered += 1
        self._marker = MARKERS[self._markers_sent % len(MARKERS)]
        self._markers_sent += 1
        return line(b"f %d" % self._marker)

    def _fall_out_of_step(self) -> None:
        if not self._out_of_step:
            self._out_of_step = True
            self.axes[0].take_answer(None, self._tick)

    def settle(self, talk: Talk) -> None:
        """Wait until no answer is still to come, so that a driver can ask a question of its own."""

        def settled() -> bool:
            if not (self._unanswered or self._out_of_step):
                return True
            if request := self._recovery_request():
                talk.send([request])
            return False

        if not settled():
            talk.wait(settled, SETTLE_S)

    def take(self, packets: list[bytes]) -> None:
        """Take a tick's bytes, and pass each answer to its axis."""
        self._tick += 1
        for data in packets:
            for received in self._lines.feed(data):
                text = checked_text(received)
                if self._out_of_step:
                    self._skip(text)
                elif self._unanswered:
                    self._take_in_round(text)
                elif text is None or FEEDBACK.fullmatch(text):
                    self._fall_out_of_step()
                else:
                    for axis in self.axes:
                        axis.take_set_up_answer(text)

    def _skip(self, text: bytes | None) -> None:
        self._unanswered = max(0, self._unanswered - 1)
        if text == b"invalid motor %d" % self._marker:
            self._out_of_step = False
            self._unanswered = 0
            self._marker = 0
            self._asker = None

    def _take_in_round(self, text: bytes | None) -> None:
        self._unanswered -= 1
        position_due = len(self._positions) < len(self.axes)
        if text is None or bool(FEEDBACK.fullmatch(text)) != position_due:
            self._fall_out_of_step()
            return
        if position_due:
            self._positions.append(text)
            if len(self._positions) == len(self.axes):
                for axis, position in zip(self.axes, self._positions, strict=True):
                    axis.take_answer(position, self._tick)
        elif self._asker:
            self._asker.take_answer(text, self._tick)
            self._asker = None
        if not self._unanswered:
            self._round_ticks = self._tick - self._asked_tick
