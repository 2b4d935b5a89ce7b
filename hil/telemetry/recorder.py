"""The recorder process. It takes packed rows on its input, writes the log and publishes.

Its input is records of a kind byte, a length and a body. Its output is lines of JSON: first the endpoint, and
later any error. It ends when its input does, so a log is finished even if the loop's process is killed.
"""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import msgspec

from hil.errors import Refused
from hil.system.pipes import standard_input, wait_to_read
from hil.system.signals import ignore_termination
from hil.telemetry.bus import Publisher
from hil.telemetry.pipe import ENDING, EVENT, HEADER, ROWS, TRANSCRIPT, Start, row_layout
from hil.telemetry.progress import ProgressLine
from hil.telemetry.schema import OVERVIEW_NAME, TWIN_NAME
from hil.telemetry.writer import LogWriter

if TYPE_CHECKING:
    from hil.telemetry.overview import OverviewMaker

RUN_MESSAGE_PERIOD_S = 1.0


def _reply(message: dict[str, Any]) -> None:
    """Send a line to the loop's process, if that still listens."""
    with suppress(OSError):
        os.write(1, msgspec.json.encode(message) + b"\n")


class Recorder:
    """Turns the loop's records into messages, for the log and for the bus."""

    def __init__(self, start: Start) -> None:
        self._run = start.run
        columns = start.run["columns"]
        self._bus = None if start.publish == "none" else Publisher(start.publish)
        self._row_layout: Any = row_layout(columns)
        names = {f"c{index}": name for index, name in enumerate(["timestamp", *columns])}  # not all can be attributes
        self._sample_type = msgspec.defstruct("Sample", list(names), rename=names, gc=False)
        self._time_column = columns.index("bench_time_s" if "bench_time_s" in columns else "time_s")
        self._encode = msgspec.json.Encoder().encode
        self._time_s = 0.0
        self._repeated_s = 0.0
        self._log: LogWriter | None = None
        try:
            self._file = open(start.log, "wb")  # noqa: SIM115 (it is open for as long as this process lives)
            self._log = LogWriter(self._file, self._run)
        except OSError as error:
            raise Refused(f"The log cannot be written: {error.strerror}. Log elsewhere with --out.") from error
        self._progress = ProgressLine(self._run) if start.progress else None
        self._emit("run", {"timestamp": 0.0, **self._run})
        self._overview = self._start_overview(start.twin) if start.twin else None
        self.do_housekeeping()
        _reply({"endpoint": self._bus and self._bus.endpoint})

    def _start_overview(self, twin: Sequence[Sequence[float]]) -> "OverviewMaker":
        from hil.telemetry import overview  # which loads NumPy, so a short run is spared it

        self._with_log(lambda log: log.attach(TWIN_NAME, overview.pack(twin)))
        return overview.OverviewMaker(self._run["columns"], self._run["overview_stretch"], twin[0])

    def _attach_overview(self, pieces: Iterable[bytes]) -> None:
        for piece in pieces:
            self._with_log(partial(LogWriter.attach, name=OVERVIEW_NAME, data=piece))

    def _with_log(self, action: Callable[[LogWriter], None]) -> None:
        """Do something to the log, unless it has failed. When the disk fails, the loop is told and the bus goes on."""
        if self._log:
            try:
                action(self._log)
            except OSError as error:
                self._log = None
                _reply({"error": f"The log cannot be written: {error.strerror}."})

    def _emit(self, topic: str, message: dict[str, Any]) -> None:
        data = self._encode(message)
        if self._bus:
            self._bus.send(topic.encode(), data)
        self._with_log(lambda log: log.write(topic, message["timestamp"], data))

    def take(self, kind: bytes, body: bytes) -> None:
        """Handle one record from the loop."""
        if kind == ROWS:
            self._take_rows(body)
        elif kind == EVENT:
            self._emit("event", msgspec.json.decode(body))
        elif kind == TRANSCRIPT:
            for entry in msgspec.json.decode(body):
                self._emit("controller", {"timestamp": self._time_s, **entry})
        elif kind == ENDING:
            self._run |= msgspec.json.decode(body)
            self._emit("run", {"timestamp": self._time_s, **self._run})

    def _take_rows(self, body: bytes) -> None:
        """Log and publish packed rows. They are unpacked by columns, so that no line of Python runs for each row."""
        numbers = {code: memoryview(body).cast(code) for code in set(self._row_layout)}
        width = len(self._row_layout)
        columns = [numbers[code][index::width].tolist() for index, code in enumerate(self._row_layout)]
        times_s = columns[self._time_column]
        messages = list(map(self._encode, map(self._sample_type, times_s, *columns)))
        self._time_s = times_s[-1]
        self._with_log(lambda log: log.write_all("sample", times_s, messages))
        if self._overview:
            self._attach_overview(self._overview.add(body))
        if self._bus and self._bus.subscriptions:
            for data in messages:
                self._bus.send(b"sample", data)
        if self._progress:
            self._progress.show(tuple(column[-1] for column in columns))

    def do_housekeeping(self) -> None:
        """Flush the log when that is due, and repeat the `run` message for subscribers that joined late."""
        self._with_log(LogWriter.flush_if_due)
        if self._bus and (
            self._bus.has_new_subscriber() or time.monotonic() - self._repeated_s >= RUN_MESSAGE_PERIOD_S
        ):
            self._repeated_s = time.monotonic()
            self._bus.send(b"run", self._encode({"timestamp": self._time_s, **self._run}))

    def finish(self) -> None:
        """Finish the log, get it onto the disk, and close the bus."""
        if self._overview:
            self._attach_overview(self._overview.finish())
        self._with_log(LogWriter.finish)
        self._with_log(lambda _: self._file.flush())
        with suppress(OSError):
            os.fsync(self._file.fileno())
        if self._progress:
            self._progress.close()
        if self._bus:
            self._bus.close()


def main() -> None:
    """Handle the records on standard input until it closes."""
    ignore_termination()  # the stop that follows belongs in the log
    recorder = None
    waiting = b""
    source = standard_input(1 << 18)
    while not source.is_closed:
        if wait_to_read([source], 0.05):
            waiting += source.read()
        if recorder:
            recorder.do_housekeeping()
        offset = 0
        while len(waiting) - offset >= HEADER.size:
            kind, size = HEADER.unpack_from(waiting, offset)
            if len(waiting) < (end := offset + HEADER.size + size):
                break
            body = waiting[end - size : end]
            offset = end
            if recorder:
                recorder.take(kind, body)
            else:
                try:
                    recorder = Recorder(msgspec.json.decode(body, type=Start))
                except Refused as error:
                    _reply({"error": str(error)})
                    os._exit(1)
        waiting = waiting[offset:]
    if recorder:
        recorder.finish()
    os._exit(0)  # a file on a full disk would raise again as Python closes it


if __name__ == "__main__":
    main()
