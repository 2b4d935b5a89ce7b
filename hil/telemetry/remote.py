"""The `record` command: a second logger, which listens to the bus and so may be on another machine."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from hil.control.safety.halts import Halt
from hil.errors import Refused
from hil.loop.signals import catching_signals
from hil.telemetry import schema
from hil.telemetry.bus import ALL_TOPICS, Subscriber
from hil.telemetry.pipe import create_log
from hil.telemetry.writer import LogWriter

MAX_LISTED_GAPS = 100
Message = tuple[str, dict[str, Any], bytes]


@dataclass(frozen=True)
class Recorded:
    """What `record` got of a run."""

    log: str
    samples: int
    missed: int
    """The number of samples that never arrived."""
    gaps: list[tuple[int, int]]
    """The first and the last `seq` of each gap, for the first `MAX_LISTED_GAPS`."""
    ended: bool
    """Whether the run's end was heard."""


class _RunCopier:
    """Copies one run's messages into a log, and adds an event for each gap in its samples."""

    def __init__(self, log: LogWriter, run: dict[str, Any]) -> None:
        self._log = log
        self._run = run
        self._next_seq = 0
        self._samples = 0
        self._missed = 0
        self._gaps: list[tuple[int, int]] = []
        self._ended = False
        self.done = False
        """Whether the run has ended, or another has taken its place on the bus."""

    def take(self, topic: str, message: dict[str, Any], data: bytes) -> None:
        time_s = message["timestamp"]
        if topic == "sample" and isinstance(message.get("seq"), int):
            self._samples += 1
            self._advance_to(message["seq"], time_s)
        elif topic == "run":
            if message.get("run_id") != self._run.get("run_id") and message is not self._run:
                self.done = True
                return
            if "summary" not in message and message is not self._run:
                return  # it is the repeat for subscribers that join late
            if isinstance(summary := message.get("summary"), dict):
                self._ended = True
                self.done = True
                if isinstance(summary.get("ticks"), int):
                    self._advance_to(summary["ticks"], time_s)
        elif topic == "controller" and "controller_files" not in self._run:
            return  # it is from a run that came before
        self._log.write(topic, time_s, data)

    def _advance_to(self, seq: int, time_s: float) -> None:
        """Count as missed every sample before `seq` that has not arrived."""
        first = self._next_seq
        last = seq - 1
        self._next_seq = seq + 1
        if last >= first:
            self._missed += last - first + 1
            if len(self._gaps) < MAX_LISTED_GAPS:
                self._gaps.append((first, last))
            event = schema.event(time_s, "gap", "gap", f"missed samples {first} to {last}")
            self._log.write("event", time_s, msgspec.json.encode(event))

    def result(self, path: Path) -> Recorded:
        return Recorded(str(path), self._samples, self._missed, self._gaps, self._ended)


def record(endpoint: str, out: Path | None, timeout_s: float, say: Callable[[str], None]) -> Recorded:
    """Wait for a run, and log it until it ends, falls silent for `timeout_s`, or a signal comes."""
    halt = Halt()
    with closing(Subscriber(endpoint, ALL_TOPICS)) as bus, catching_signals(halt, "stop"):
        say(f"Waiting for a run on {endpoint}")
        backlog = _wait_for_run(bus, endpoint, halt)
        run = backlog[0][1]
        path = create_log(out, run["name"])
        say(f"Recording {run['name']} to {path}")
        heard_s = time.monotonic()
        try:
            with path.open("wb") as file:
                log = LogWriter(file, run)
                copier = _RunCopier(log, run)
                while not (copier.done or halt.flags or time.monotonic() - heard_s > timeout_s):
                    log.flush_if_due()
                    if received := backlog.popleft() if backlog else bus.receive(0.1):
                        heard_s = time.monotonic()
                        copier.take(*received)
                log.finish()
        except OSError as error:
            raise Refused(
                f"{path}: cannot be written: {error.strerror}. What was written can still be read."
            ) from error
    return copier.result(path)


def _wait_for_run(bus: Subscriber, endpoint: str, halt: Halt) -> deque[Message]:
    """Return the first `run` message, with which a log must open, followed by the messages that came before it."""
    backlog: deque[Message] = deque(maxlen=10_000)
    while not (backlog and backlog[-1][0] == "run" and schema.is_run_message(backlog[-1][1])):
        if halt.flags:
            raise Refused(f"No run was heard on {endpoint}, so nothing was written.")
        if received := bus.receive(0.1):
            backlog.append(received)
    backlog.rotate()
    return backlog
