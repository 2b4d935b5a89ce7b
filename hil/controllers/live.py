"""Asking a controller that is really there, and all those of one flight together."""

import hashlib
import os
from abc import abstractmethod
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any, ClassVar

from hil.controllers.exchange import Exchange
from hil.controllers.keys import OutsideLaw
from hil.controllers.outside import OutsideController
from hil.controllers.transcript import Answer, Entry, Failure, Message
from hil.system.program_files import find_named, names_in_program
from tethercore.laws.base import Command, Seen, Setup
from tethercore.laws.failure import ControllerFault

MAX_FILES = 100
MAX_TIMED = 10_000
SLOW_SHARE = 0.01
"""This share of the answers may be slower than `Timing.answer_s`."""


@dataclass(frozen=True)
class Timing:
    """How long a controller took, by the wall's clock, in a flight that waited for it."""

    start_s: float
    """From its start to its first answer."""
    answer_s: float
    deadline_s: float
    """What it has in real time, by the flight's clock."""


class LiveController(OutsideController):
    """Its process is started with the flight, by the flight's `Harness`."""

    noun: ClassVar[str]
    silence_hint: ClassVar[str] = ""
    """The usual cause of never giving a first answer."""

    def __init__(self, law: OutsideLaw, phase: int, harness: "Harness") -> None:
        super().__init__(law, phase)
        self.harness = harness
        self._exchange: Exchange | None = None
        self._was_checked = False
        self._asked: list[float] = []
        self._asked_s = 0.0
        self._start_s = 0.0
        self._waits_s: list[float] = []

    @abstractmethod
    def connect(self, stack: ExitStack, warm_up_s: float) -> Exchange:
        """Start its process, for `stack` to end. Give it this long to get ready, unless it can tell when it is."""

    @abstractmethod
    def named_files(self) -> dict[str, Path]:
        """The files that are flown, by the names that the scenario gives them, apart from `files`."""

    def check_files(self) -> None:
        """Raise ValueError if it is plain that the controller could not fly."""
        for name, path in self.files().items():
            if not path.is_file():
                raise ValueError(f"controller-missing: there is no file {path}, which it names as {name}")

    def files(self) -> dict[str, Path]:
        return self.named_files() | {name: self.harness.folder / name for name in self.keys.files}

    def start(self, setup: Setup) -> None:
        super().start(setup)
        if not self._was_checked:  # a later phase starts again within a tick
            self._was_checked = True
            self.check_files()

    def open(self, stack: ExitStack, warm_up_s: float) -> None:
        began_s = perf_counter()
        try:
            self._exchange = self.connect(stack, warm_up_s)
        except ControllerFault as error:
            raise ControllerFault(error.fault, f"the {self.noun} {error}") from error
        self._start_s = perf_counter() - began_s

    def update(self, seen: Seen, time_s: float) -> Command | None:
        self.harness.open()
        self.harness.set_time(self.phase, time_s)
        self._step += 1
        self._asked = self._inputs(seen)
        self._asked_s = time_s
        return self._guarded(self._ask, time_s)

    def poll(self, time_s: float) -> Command | None:
        self.harness.set_time(self.phase, time_s)
        return self._guarded(self._poll, time_s)

    def close(self) -> None:
        self.harness.close()

    def summary(self) -> dict[str, float]:
        return {"answer_delay_s": self.harness.max_delay_s}

    def warnings(self) -> dict[str, str]:
        trouble = self._exchange and self._exchange.ending_trouble
        ending = {"controller-exit": f"Once the flight was over, the {self.noun} {trouble}"} if trouble else {}
        return super().warnings() | ending

    @property
    def deadline_s(self) -> float:
        return self.keys.deadline_s or self._mission.period_s or 0.0

    def timing(self) -> Timing:
        first_s, *later_s = self._waits_s or [0.0]
        answer_s = sorted(later_s)[int((1 - SLOW_SHARE) * len(later_s))] if later_s else 0.0
        return Timing(self._start_s + first_s, answer_s, self.deadline_s)

    def _ask(self, exchange: Exchange, time_s: float) -> list[float] | None:
        exchange.ask(self._step, self._question(self._asked))
        if self.harness.real_time:
            return None
        began_s = perf_counter()
        numbers = self._wait(exchange, self._step)
        if len(self._waits_s) < MAX_TIMED:
            self._waits_s.append(perf_counter() - began_s)
        return numbers

    def _question(self, inputs: list[float]) -> str:
        return " ".join(map(str, inputs))

    def _wait(self, exchange: Exchange, step: int) -> list[float]:
        key = "timeout_s" if step else "start_timeout_s"
        timeout_s = getattr(self.keys, key)
        if numbers := exchange.wait(len(self._outputs), timeout_s):
            return numbers
        raise exchange.no_answer("controller-silent", f"its {key} of {timeout_s:g}", "" if step else self.silence_hint)

    def _poll(self, exchange: Exchange, time_s: float) -> list[float] | None:
        """What has come is taken before the deadline is judged, so that a stall of ours is not held against it."""
        numbers = exchange.poll(len(self._outputs))
        if numbers is None and time_s - self._asked_s >= self.deadline_s:
            raise exchange.no_answer("controller-late", f"its deadline, which is {self.deadline_s:g} s of the flight")
        return numbers

    def _guarded(self, listen: Callable[[Exchange, float], list[float] | None], time_s: float) -> Command | None:
        """Listen for the answer, and put it or its failure in the transcript."""
        assert self._exchange
        try:
            numbers = listen(self._exchange, time_s)
        except ControllerFault as error:
            self._exchange.give_up()
            text = f"step {self._step}, the {self.noun} {error}"
            self.harness.keep(Failure(self.phase, self._step, time_s, self._named_inputs(), error.fault, text))
            raise ControllerFault(error.fault, text) from error
        if numbers is None:
            return None
        command = self._answered(numbers)
        delay_s = time_s - self._asked_s
        self.harness.keep(Answer(self.phase, self._step, time_s, delay_s, self._named_inputs(), self._outputs))
        return command

    def _answered(self, numbers: list[float]) -> Command:
        return self._command(numbers)

    def _named_inputs(self) -> dict[str, float]:
        return dict(zip(self.keys.input_names, self._asked, strict=True))


class Harness:
    """The outside controllers of one flight. All start before it and end after it, so no tick waits for either."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        """Where their files are looked for, and where they run."""
        self.controllers: list[LiveController] = []
        self.real_time = False
        self.transcript: list[Entry] | None = None
        self.max_delay_s = 0.0
        self.ports: dict[str, Exchange] = {}
        """Phases that name the same port share it."""
        self._stack: ExitStack | None = None
        self._phase = 0
        self._time_s = 0.0

    def keep_transcript(self) -> list[Entry]:
        """Return a list to which each entry is added from now on. Whoever writes them down may empty it."""
        self.transcript = []
        return self.transcript

    def open(self, real_time: bool = False, warm_up_s: float = 0.0) -> None:
        """Start them, unless that has been done. A first question does it too. Raises ControllerFault."""
        if self._stack is not None:
            return
        self._stack = ExitStack()
        for controller in self.controllers:
            self._phase = controller.phase
            controller.open(self._stack, warm_up_s)
        self.real_time = real_time

    def close(self) -> None:
        if self._stack is not None:
            self._stack.close()

    def set_time(self, phase: int, time_s: float) -> None:
        self._phase = phase
        self._time_s = time_s

    def keep(self, entry: Entry) -> None:
        if isinstance(entry, Answer) and entry.delay_s > self.max_delay_s:
            self.max_delay_s = entry.delay_s
        if self.transcript is not None:
            self.transcript.append(entry)

    def note(self, text: str, phase: int | None = None) -> None:
        """Keep a message of this phase's controller, or of the present phase's."""
        self.keep(Message(self._phase if phase is None else phase, self._time_s, text))

    def flown_files(self) -> list[dict[str, Any]]:
        """For the log: each file as it now is, with its SHA-256. Those that the files name in turn are among them."""
        return [
            {"phase": controller.phase, "name": name, "path": str(path), "sha256": _sha256(path)}
            for controller in self.controllers
            for name, path in self._with_named(controller.files()).items()
        ]

    def _with_named(self, files: dict[str, Path]) -> dict[str, Path]:
        found = dict(files)
        paths = list(files.values())
        for path in paths:
            with suppress(OSError):
                for named in map(Path, find_named(names_in_program(path, path), [path.parent, self.folder])):
                    if named.is_file() and not any(map(named.samefile, paths)) and len(paths) < MAX_FILES:
                        found[os.path.relpath(named, self.folder)] = named
                        paths.append(named)
        return found


def _sha256(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
