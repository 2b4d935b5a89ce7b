"""The loop's end of the lossless channel to the recorder process."""

import os
import re
import struct
import subprocess
from collections.abc import Sequence
from datetime import datetime
from itertools import count, starmap
from pathlib import Path
from typing import Any

import msgspec

from hil.controllers.transcript import Entry
from hil.errors import Refused
from hil.helpers.arguments import as_optional_text, can_name_a_file
from hil.helpers.unicode import all_readable
from hil.system.pipes import pipe_reader, pipe_writer, wait_to_read
from hil.system.processes import start_module
from hil.telemetry import schema

HEADER = struct.Struct("<cI")
"""Each record on the pipe starts with its kind and the length of its body."""
# These are the kinds of record.
START = b"I"
ROWS = b"R"
EVENT = b"E"
TRANSCRIPT = b"T"
ENDING = b"S"
MAX_QUEUED_BYTES = 64 << 20  # this holds minutes of rows; a recorder that far behind has failed
TIMEOUT_S = 30.0
DEFAULT_FOLDER = Path("runs")


class Start(msgspec.Struct):
    """The first record, which sets the recorder up."""

    run: dict[str, Any]
    """The log's opening `run` message."""
    log: bytes
    """The path of the log's file, which exists and is empty."""
    publish: str | None
    """The endpoint to publish on: None for the usual one, or "none" for no bus."""
    progress: bool
    """Whether to draw a progress bar."""
    twin: Sequence[Sequence[float]]
    """For a run that is to have an overview, its twin's `schema.TWIN_COLUMNS`."""


def row_layout(columns: list[str]) -> str:
    """Return the `struct` format of a row with these columns. Each column takes eight bytes."""
    return "".join("q" if name in schema.INTEGER_COLUMNS else "d" for name in columns)


def _encode(message: object) -> bytes:
    """Return a message as JSON, even if it quotes a file's name that is not Unicode."""
    try:
        return msgspec.json.encode(message)
    except UnicodeEncodeError:
        return msgspec.json.encode(all_readable(msgspec.to_builtins(message)))


def refuse_existing(path: Path | None) -> None:
    """Raise Refused if something exists at the path that was given for a new log."""
    if path and os.path.lexists(path):
        raise Refused(f"{path}: exists already, and a log is never overwritten. Choose another name with --out.")


def create_log(path: Path | None, name: str) -> Path:
    """Create a log's file, and return its path. With no `path`, it gets a new name under `runs/`."""
    plain_name = re.sub(r"[^\w-]+", "-", "".join(filter(can_name_a_file, name)))[:40].strip("-") or "run"
    stem = f"{plain_name}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in count(1):
        suffix = f"-{attempt}" if attempt > 1 else ""
        chosen = path or DEFAULT_FOLDER / f"{stem}{suffix}.mcap"
        try:
            chosen.parent.mkdir(parents=True, exist_ok=True)
            chosen.touch(exist_ok=False)
            return chosen
        except OSError as error:
            refuse_existing(path)
            if path or not os.path.lexists(chosen):
                raise Refused(f"{chosen}: cannot be created: {error.strerror}. Choose another with --out.") from error
    raise AssertionError


class RecorderPipe:
    """Starts the recorder process, and passes it a run's rows and events."""

    def __init__(
        self,
        run: dict[str, Any],
        out: Path | None,
        publish: str | None,
        progress: bool,
        wait: bool,
        transcript: list[Entry] | None = None,
        twin: Sequence[Sequence[float]] = (),
    ) -> None:
        """Create the log at `out`, and start the recorder.

        With `wait`, a flush waits for the recorder. In real time it must not, so what the pipe will not take is kept
        for the next flush. Each flush empties `transcript` into the log. `Start` explains the other arguments.
        """
        publish = as_optional_text("--publish", publish)
        self.path = create_log(out, run["name"])
        self._process = start_module("hil.telemetry.recorder")
        assert self._process.stdin and self._process.stdout
        self._to_recorder = pipe_writer(self._process.stdin)
        self._pack = struct.Struct(row_layout(run["columns"])).pack
        self._rows: list[tuple[float, ...]] = []
        self.sample = self._rows.append  # packed in a batch later, which is several times cheaper on cold caches
        self._queued = bytearray()
        self._transcript: list[Entry] | None = None
        self._wait = wait
        self._problem: str | None = None

        start = Start(all_readable(run), os.fsencode(self.path.absolute()), publish, progress, twin)
        self._queue(START, msgspec.json.encode(start))
        self._write(wait=True)
        answer = msgspec.json.decode(self._process.stdout.readline() or b'{"error": "The recorder did not start."}')
        self._from_recorder = pipe_reader(self._process.stdout.fileno())
        if "error" in answer:
            self.close()
            self.path.unlink()
            raise Refused(answer["error"])
        self.endpoint: str | None = answer["endpoint"]
        self._transcript = transcript
        self._queue(ROWS, b"")  # a twin's answers are many, so they go before the loop starts
        self._write(wait=True)

    def event(self, time_s: float, kind: str, name: str, text: str) -> None:
        self._queue(EVENT, _encode(schema.event(time_s, kind, name, text)))

    def _queue(self, kind: bytes, body: bytes) -> None:
        """Queue what has gathered, and after that a record of this kind, unless `body` is empty."""
        if self._rows:
            rows = b"".join(starmap(self._pack, self._rows))
            self._rows.clear()
            self._queued += HEADER.pack(ROWS, len(rows)) + rows
        if self._transcript:
            entries = _encode(self._transcript)
            self._transcript.clear()
            self._queued += HEADER.pack(TRANSCRIPT, len(entries)) + entries
        if body:
            self._queued += HEADER.pack(kind, len(body)) + body

    def _write(self, wait: bool) -> None:
        """Write what is queued. If the pipe fills, either `wait` for room or keep the rest for later."""
        while self._queued:
            try:
                written = self._to_recorder.write(self._queued)
            except BrokenPipeError:
                self._problem = self._problem or "The recorder process died."
                self._queued.clear()
                return
            if written:
                del self._queued[:written]
            elif not (wait and self._to_recorder.wait_for_room(TIMEOUT_S)):
                if wait or len(self._queued) > MAX_QUEUED_BYTES:
                    self._problem = self._problem or "The recorder has stopped taking rows."
                    self._wait = False
                return

    def _read_error(self) -> None:
        if reply := self._from_recorder.read():
            self._problem = self._problem or msgspec.json.decode(reply)["error"]

    def flush(self) -> str | None:
        """Pass on what has gathered. Returns what is wrong, if recording has failed."""
        self._queue(ROWS, b"")
        self._read_error()
        self._write(self._wait)
        return self._problem

    def close(self, ending: dict[str, Any] | None = None) -> str | None:
        """Add `ending` to a last `run` message, and wait for the log to be finished.

        Returns what went wrong, if anything did.
        """
        process = self._process
        assert process.stdin and process.stdout
        if not process.stdin.closed:
            self._queue(ENDING, _encode(ending) if ending else b"")
            self._write(wait=True)
            self._to_recorder.close()
            try:
                process.wait(TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()
            wait_to_read([self._from_recorder], TIMEOUT_S)
            self._read_error()
            process.stdout.close()
            if process.wait():
                self._problem = self._problem or "The recorder process died."
        return self._problem
