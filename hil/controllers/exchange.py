"""The line protocol: questions to one process, and telling its answers from all else that it writes."""

import re
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from time import monotonic

from hil.system.forks import describe_status, has_crashed
from hil.system.guarded import GuardedProcess
from tethercore.laws.failure import ControllerFault

MAX_LINES = 1000
MAX_BYTES = 1 << 16
"""More than either of these, from one question to the next, is a flood."""
MAX_MESSAGE_LETTERS = 1000
LINES_A_POLL = 8  # which bounds what a tick spends here
MAX_MAGNITUDE = 1e9
EXIT_WAIT_S = 0.5  # for a program to end by itself, as one must that writes its test coverage
LOOK_S = 0.2  # how often a wait looks for a process that has ended, while its children keep its pipes open
POLLS_FOR_STATUS = 2  # a process closes its pipes a moment before it has ended
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
LIKE_A_NUMBER = re.compile(r"[-+]?(nan(\(\w*\))?|inf(inity)?|[.,]?\d[-+.,;\dex]*)[,;]?", re.ASCII | re.IGNORECASE)
UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Exchange:
    """A line on its output that holds only numbers is meant as an answer. Any other line is a message.

    A cause that it raises follows the controller's name in a sentence.
    """

    def __init__(self, process: GuardedProcess, note: Callable[[str], None], faults: Mapping[int, str]) -> None:
        """`note` is given each message. `faults` names the exit statuses by which our own helpers give up."""
        self._process = process
        self.note = note
        self._faults = faults
        self._parts = [b"", b""]  # the unfinished line of its output, and of its errors
        self._lines: deque[tuple[bool, bytes]] = deque()  # each with whether it came on the output
        self._line_count = 0
        self._byte_count = 0
        self._step: int | None = None  # the one that is unanswered
        self._abandoned: int | None = None
        self._last_message = ""
        self._near_answer = ""
        self._polls_since_end = 0
        self._has_failed = False
        self.ending_trouble: str | None = None
        """What it did wrong after its last answer, once it has been closed."""

    def give_up(self) -> None:
        """It has ended in a fault, so nothing more is held against it."""
        self._has_failed = True

    def ask(self, step: int, numbers: str) -> None:
        """Send a question. If the last is unanswered, as when a phase has just ended, its answer is passed over."""
        self._abandoned = self._step
        self._step = step
        self._line_count = len(self._lines)
        self._byte_count = 0
        self._last_message = ""
        self._near_answer = ""
        if not self._process.write(f"{step} {numbers}".rstrip().encode() + b"\n"):
            raise ControllerFault("controller-silent", "does not read its questions.")

    def poll(self, count: int) -> list[float] | None:
        """Return the `count` numbers of the answer, if that has come. It never waits."""
        self._read()
        for _ in range(min(len(self._lines), LINES_A_POLL)):
            if (words := self._next_numbers()) and (answer := self._as_answer(words, count)):
                return answer
        if self._line_count > MAX_LINES or self._byte_count > MAX_BYTES:
            limit = f"{MAX_LINES} lines" if self._line_count > MAX_LINES else f"{MAX_BYTES >> 10} KiB"
            raise ControllerFault("controller-flood", f"wrote over {limit} within one step.{self._quote()}")
        if self._process.output.is_closed and not self._lines:
            self._polls_since_end += 1
            if self._polls_since_end > POLLS_FOR_STATUS:
                raise self._ending()
        return None

    def wait(self, count: int, timeout_s: float) -> list[float] | None:
        """As `poll`, but it returns None only once this time has passed."""
        end_s = monotonic() + timeout_s
        while True:
            self._pause(end_s)
            if answer := self.poll(count):
                return answer
            if not self._lines and monotonic() >= end_s:
                return None

    def wait_for_message(self, text: str | None, timeout_s: float) -> bool:
        """Wait until it writes this line, or for all the time. Returns whether the line came."""
        end_s = monotonic() + timeout_s
        while monotonic() < end_s:
            if text and (True, text.encode()) in self._lines:
                self._lines.remove((True, text.encode()))
                return True
            self._pause(end_s, for_lines=False)
            self._read()
            if self._process.output.is_closed or self._byte_count > MAX_BYTES:
                self.wait(1, 0.0)  # which says what is wrong
        if not text:
            self._note_all()
        return False

    def discard(self, quiet_s: float, timeout_s: float) -> None:
        """Note all that it writes as messages, until it has been quiet for this long."""
        end_s = monotonic() + timeout_s
        self._step = None
        while True:
            before = self._byte_count
            self._pause(min(end_s, monotonic() + quiet_s), for_lines=False, look_s=quiet_s)
            self._read()
            self._note_all()
            if self._byte_count == before or self._byte_count > MAX_BYTES or monotonic() >= end_s:
                return

    def no_answer(self, fault: str, within: str, hint: str = "") -> ControllerFault:
        """Return the fault for an answer that has not come in its time: `fault`, unless there is more to say."""
        if self._process.status() is not None:
            return self._ending()
        if self._near_answer:
            return _nonsense(self._near_answer, "which holds more than numbers")
        if len(self._lines) > LINES_A_POLL:
            return ControllerFault("controller-flood", f"wrote more than could be read within {within}.{self._quote()}")
        if part := self._parts[0].strip():
            hint = f' It wrote "{_readable(part)[:80]}", and no newline after that.'
        return ControllerFault(fault, f"gave no answer within {within}.{self._quote()}{hint}")

    def close(self) -> None:
        """Let it end, and note its last words. Then kill what is left."""
        process = self._process
        try:
            process.close_input()
            end_s = monotonic() + EXIT_WAIT_S
            self._byte_count = 0
            while not process.output.is_closed and self._byte_count <= MAX_BYTES and monotonic() < end_s:
                process.wait_for_output(max(0.0, end_s - monotonic()))
                self._read()
            status = process.status(max(0.0, end_s - monotonic()) if process.output.is_closed else 0.0)
            self._read_rest()
            answers = self._note_all()
            if not self._has_failed:
                self.ending_trouble = self._trouble(status, answers)
        finally:
            process.kill()

    @property
    def _owed(self) -> int:
        """The answers that may still come, if the flight ended before they did."""
        return (self._step is not None) + (self._abandoned is not None)

    def _trouble(self, status: int | None, answers: int) -> str | None:
        """Many sound programs end with a status other than 0 when their input does, so that is let pass."""
        if status in self._faults:
            return self._last_message
        if status and has_crashed(status):
            return f"ended with {describe_status(status)}.{self._quote()}"
        return "gave an answer that nothing had asked for." if answers > self._owed else None

    def _pause(self, end_s: float, for_lines: bool = True, look_s: float = LOOK_S) -> None:
        """Wait for more to read, unless there is something to see to already."""
        process = self._process
        if for_lines and self._lines:
            return
        if process.output.is_closed:
            process.status(EXIT_WAIT_S)
            self._polls_since_end = POLLS_FOR_STATUS
            return
        began_s = monotonic()
        process.wait_for_output(max(0.0, min(look_s, end_s - began_s)))
        if monotonic() - began_s >= look_s and process.status() is not None:
            raise self._ending()

    def _read(self) -> None:
        """Its errors are read first, so that what it said before an answer is noted before it."""
        if len(self._lines) > MAX_LINES:
            return
        for place, pipe in ((1, self._process.errors), (0, self._process.output)):
            if not pipe.is_closed and (data := pipe.read()):
                *lines, self._parts[place] = (self._parts[place] + data).replace(b"\r", b"\n").split(b"\n")
                lines = list(filter(None, lines))
                self._lines.extend(zip([not place] * len(lines), lines, strict=True))
                self._line_count += len(lines)
                self._byte_count += len(data)

    def _read_rest(self) -> None:
        """Take in what an ended process has left, with any line that it did not finish."""
        for _ in range(MAX_BYTES >> 12):
            self._read()
        self._lines.extend((False, part) for part in self._parts if part)
        self._parts = [b"", b""]

    def _next_numbers(self) -> list[str] | None:
        """Return the words of the next line if it is meant as an answer. Otherwise note it."""
        on_output, line = self._lines.popleft()
        text = _readable(line)
        words = text.split()
        if on_output and words and all(map(LIKE_A_NUMBER.fullmatch, words)):
            return words
        if words:
            if on_output and words[0] == str(self._step):
                self._near_answer = text
            self._last_message = text
            self.note(text)
        return None

    def _note_all(self) -> int:
        """Returns how many of the lines were meant as answers."""
        answers = 0
        while self._lines:
            if words := self._next_numbers():
                self.note(" ".join(words))
                answers += 1
        return answers

    def _as_answer(self, words: list[str], count: int) -> list[float] | None:
        text = " ".join(words)
        step = float(words[0]) if NUMBER.fullmatch(words[0]) else None
        if step is not None and step == self._abandoned:
            self._abandoned = None
            return None
        if len(words) != count + 1 or step is None or not step.is_integer():
            self.note(text)
            wanted = f"{count} number{'s' * (count > 1)}"
            raise _nonsense(text, f"and not the step's number and then {wanted}, with spaces between")
        if step != self._step:
            self.note(text)
            due = "no question was open" if self._step is None else f"step {self._step} was due"
            raise ControllerFault("controller-step", f'answered "{text[:80]}" when {due}.')
        numbers = []
        for word in words[1:]:
            with suppress(ValueError):
                if NUMBER.fullmatch(word) and abs(float(word)) <= MAX_MAGNITUDE:
                    numbers.append(float(word))
        if len(numbers) < count:
            self.note(text)
            raise _nonsense(text, f"and each number must have a point for decimals, and be within {MAX_MAGNITUDE:g}")
        self._step = None
        self._abandoned = None
        return numbers

    def _ending(self) -> ControllerFault:
        self._read_rest()
        self._note_all()
        status = self._process.status()
        if status in self._faults:
            return ControllerFault(self._faults[status or 0], self._last_message)
        how = "closed its output" if status is None else f"ended with {describe_status(status)}"
        return ControllerFault("controller-crash", f"{how}.{self._quote()}")

    def _quote(self) -> str:
        return f' Its last message was "{self._last_message[:200]}".' if self._last_message else ""


def _readable(line: bytes) -> str:
    """A board that starts up, or is at another baud rate, writes bytes that a terminal must not be given."""
    return UNPRINTABLE.sub("\ufffd", line[:MAX_MESSAGE_LETTERS].decode(errors="replace").strip("\0 \t"))


def _nonsense(text: str, why: str) -> ControllerFault:
    return ControllerFault("controller-nonsense", f'answered "{text[:80]}", {why}.')
