"""`record`: a second logger, on the bus."""

import os
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from hil.control.safety.halts import Halt
from hil.errors import Refused
from hil.loop.signals import catching_signals
from hil.telemetry import schema
from hil.telemetry.bus import Subscriber
from hil.telemetry.pipe import create_log
from hil.telemetry.writer import LogWriter

Message = tuple[str, dict[str, Any], bytes]


@dataclass
class Recorded:
    log: str
    samples: int = 0
    missed: int = 0
    gaps: list[tuple[int, int]] = field(default_factory=list)
    """First and last `seq` of each, for the first hundred."""
    ended: bool = False
    """Whether the run's end was heard."""


def record(endpoint: str, out: Path | None, timeout_s: float, say: Callable[[str], None]) -> Recorded:
    """Waits for a run, and logs it until it ends, falls silent for `timeout_s`, or a signal comes."""
    halt = Halt()
    with closing(Subscriber(endpoint)) as bus, catching_signals(halt, "stop"):
        say(f"Waiting for a run on {endpoint}")
        early: deque[Message] = deque(maxlen=10_000)
        while not (early and early[-1][0] == "run" and schema.is_run_message(early[-1][1])):
            if halt.flags:
                raise Refused(f"No run was heard on {endpoint}, so nothing was written.")
            early.extend(filter(None, [bus.receive(0.1)]))
        early.rotate()  # the log opens with the run's settings
        run = early[0][1]
        path, descriptor = create_log(out, run["name"])
        say(f"Recording {run['name']} to {path}")
        found = Recorded(str(path))
        next_seq = 0
        heard_s = time.monotonic()
        try:
            with os.fdopen(descriptor, "wb") as file:
                log = LogWriter(file, run)
                while not (found.ended or halt.flags or time.monotonic() - heard_s > timeout_s):
                    log.flush_if_due()
                    if not (received := early.popleft() if early else bus.receive(0.1)):
                        continue
                    topic, message, data = received
                    heard_s = time.monotonic()
                    time_s = message["timestamp"]
                    ticks = None
                    if topic == "sample" and isinstance(message.get("seq"), int):
                        ticks = message["seq"]
                        found.samples = found.samples + 1
                    elif topic == "run" and message is not run:
                        if message.get("run_id") != run.get("run_id"):
                            break
                        if "summary" not in message:
                            continue  # the repeat for late joiners
                    if topic == "run" and isinstance(message.get("summary"), dict):
                        ticks = message["summary"].get("ticks")
                        found.ended = True
                    if isinstance(ticks, int):
                        if ticks > next_seq:
                            _note_gap(found, log, time_s, next_seq, ticks - 1)
                        next_seq = ticks + 1
                    log.write(topic, time_s, data)
                log.finish()
        except OSError as error:
            raise Refused(
                f"{path}: cannot be written: {error.strerror}. What was written can still be read."
            ) from error
    return found


def _note_gap(found: Recorded, log: LogWriter, time_s: float, first: int, last: int) -> None:
    found.missed += last - first + 1
    if len(found.gaps) < 100:
        found.gaps.append((first, last))
    log.write(
        "event", time_s, msgspec.json.encode(schema.event(time_s, "gap", "gap", f"missed samples {first} to {last}"))
    )
