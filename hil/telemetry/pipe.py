"""The loop's end of the lossless channel to the recorder process."""

import fcntl
import os
import re
import select
import struct
import subprocess
from contextlib import suppress
from datetime import datetime
from itertools import count, starmap
from pathlib import Path
from typing import Any

import msgspec

from hil.errors import Refused
from hil.helpers.processes import start_module
from hil.telemetry import schema

HEADER = struct.Struct("<cI")
START = b"I"
ROWS = b"R"
EVENT = b"E"
ENDING = b"S"
MAX_WAITING_BYTES = 64 << 20  # minutes of rows; a recorder that far behind has failed
PATIENCE_S = 30.0


class Start(msgspec.Struct):
    run: dict[str, Any]
    log_fd: int
    publish: str | None
    progress: bool


def row_layout(columns: list[str]) -> str:
    """As `struct` has it. Each column takes eight bytes."""
    return "".join("q" if name in schema.WHOLE else "d" for name in columns)


def refuse_existing(path: Path | None) -> None:
    if path and os.path.lexists(path):
        raise Refused(f"{path}: exists already, and a log is never overwritten. Choose another name with --out.")


def create_log(path: Path | None, name: str) -> tuple[Path, int]:
    """A new file and its descriptor. With no path, it gets a fresh name under `runs/`."""
    plain_name = re.sub(r"[^\w-]+", "-", name)[:40].strip("-") or "run"
    stem = f"{plain_name}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in count(1):
        chosen = path or Path("runs", f"{stem}{f'-{attempt}' if attempt > 1 else ''}.mcap")
        try:
            chosen.parent.mkdir(parents=True, exist_ok=True)
            return chosen, os.open(chosen, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except OSError as error:
            refuse_existing(path)
            if path or not os.path.lexists(chosen):
                raise Refused(f"{chosen}: cannot be created: {error.strerror}. Choose another with --out.") from error
    raise AssertionError


class RecorderPipe:
    """In real time nothing here waits: what the pipe will not take is kept for the next flush."""

    def __init__(self, run: dict[str, Any], out: Path | None, publish: str | None, progress: bool, wait: bool) -> None:
        self.path, log_fd = create_log(out, run["name"])
        self._process = start_module("hil.telemetry.recorder", pass_fds=[log_fd])
        os.close(log_fd)
        assert self._process.stdin and self._process.stdout
        self._to = self._process.stdin.fileno()
        self._from = self._process.stdout.fileno()
        with suppress(AttributeError, OSError):
            fcntl.fcntl(self._to, fcntl.F_SETPIPE_SZ, 1 << 20)
        os.set_blocking(self._to, False)
        self._pack = struct.Struct(row_layout(run["columns"])).pack
        self._rows: list[tuple[float, ...]] = []
        self.sample = self._rows.append  # packed in a batch later, which is several times cheaper on cold caches
        self._waiting = bytearray()
        self._wait = wait
        self._trouble: str | None = None

        self._queue(START, msgspec.json.encode(Start(run, log_fd, publish, progress)))
        self._write(wait=True)
        answer = msgspec.json.decode(self._process.stdout.readline() or b'{"error": "The recorder did not start."}')
        if "error" in answer:
            self.close()
            self.path.unlink()
            raise Refused(answer["error"])
        self.endpoint: str | None = answer["endpoint"]
        os.set_blocking(self._from, False)

    def event(self, time_s: float, kind: str, name: str, text: str) -> None:
        self._queue(EVENT, msgspec.json.encode(schema.event(time_s, kind, name, text)))

    def _queue(self, kind: bytes, body: bytes) -> None:
        if self._rows:
            rows = b"".join(starmap(self._pack, self._rows))
            self._rows.clear()
            self._waiting += HEADER.pack(ROWS, len(rows)) + rows
        if body:
            self._waiting += HEADER.pack(kind, len(body)) + body

    def _write(self, wait: bool) -> None:
        while self._waiting:
            try:
                del self._waiting[: os.write(self._to, self._waiting)]
            except BlockingIOError:
                if wait and select.select([], [self._to], [], PATIENCE_S)[1]:
                    continue
                if wait or len(self._waiting) > MAX_WAITING_BYTES:
                    self._trouble = self._trouble or "The recorder has stopped taking rows."
                    self._wait = False
                return
            except BrokenPipeError:
                self._trouble = self._trouble or "The recorder process died."
                self._waiting.clear()

    def _listen(self) -> None:
        with suppress(BlockingIOError):
            if said := os.read(self._from, 4096):
                self._trouble = self._trouble or msgspec.json.decode(said)["error"]

    def flush(self) -> str | None:
        self._queue(ROWS, b"")
        self._listen()
        self._write(self._wait)
        return self._trouble

    def close(self, ending: dict[str, Any] | None = None) -> str | None:
        """Adds `ending` to a last `run` message, and waits for the log to be finished.
        Returns what went wrong, if anything did."""
        process = self._process
        assert process.stdin and process.stdout
        if not process.stdin.closed:
            self._queue(ENDING, msgspec.json.encode(ending) if ending else b"")
            self._write(wait=True)
            process.stdin.close()
            try:
                process.wait(PATIENCE_S)
            except subprocess.TimeoutExpired:
                process.kill()
            self._listen()
            process.stdout.close()
            if process.wait():
                self._trouble = self._trouble or "The recorder process died."
        return self._trouble
