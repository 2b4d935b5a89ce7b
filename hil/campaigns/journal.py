"""The journal from which a campaign resumes: a fingerprint of its jobs, then its rows and the files they rest on."""

import hashlib
import json
import os
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NotRequired

from hil.campaigns.bundle import WRITTEN
from hil.campaigns.messages import Job, RunOutcome, decode, encode
from hil.control.programs.coupling import REVISION
from hil.errors import Refused
from hil.helpers.build import release

JOURNAL = "journal.jsonl"
JOURNAL_FORMAT = 2
MAX_SHARED = 1000  # values, of which those that come again stay
RESULTS = ("results.csv", "report.html")
"""The table and the report, which are written beside the journal."""


class Row(RunOutcome):
    """A run's outcome, with its number in the campaign."""

    run: int
    notes: list[str]
    """What the user should know about the run's files."""
    last_s: NotRequired[float]
    """In memory, this and the next stand for the curves: the time at which they end, and their checksum."""
    curves_digest: NotRequired[int]


def fingerprint(jobs: Iterable[Job]) -> str:
    digest = hashlib.sha256(f"{release()} {REVISION}\n".encode())
    for job in jobs:
        digest.update(encode(job))
    return digest.hexdigest()


class Journal:
    """Some of a law's files come to light only in flight, so the fingerprint of each has a line of its own."""

    def __init__(self, file: BinaryIO, folder: Path, home: Path) -> None:
        """`file` is open in `folder`. Paths are kept from `home`, which is the folder of the campaign's file."""
        self._file = file
        self._folder = folder
        self._home = home
        self.inputs: dict[str, str] = {}
        """The digest of each path on which the rows rest."""
        self._seen: dict[str, object] = {}

    def resume(self, jobs: Iterable[Job], digest: Callable[[str], str]) -> dict[int, Row]:
        """Check that it is of these jobs and of the files as they now are, and return its rows by number."""
        file = self._file
        header = encode({"format": JOURNAL_FORMAT, "fingerprint": fingerprint(jobs)})
        file.seek(0)
        if (first := file.readline()) != header and first.endswith(b"\n"):
            raise Refused(
                f"{self._folder}: holds the results of other settings or another release. Choose another --out."
            )
        if first != header:
            file.truncate(0)
            file.write(header)
            file.flush()
        rows = {}
        for line in file:
            if not line.endswith(b"\n"):
                file.truncate(file.tell() - len(line))  # what a kill left of the last line
                break
            with suppress(ValueError):  # that run is done again
                if line.startswith(b'{"files":'):
                    files = decode(line, dict[str, dict[str, str]])["files"]
                    self.inputs |= {os.path.abspath(self._home / name): then for name, then in files.items()}
                else:
                    row = decode(line, Row)
                    rows[row["run"]] = self.in_memory(row)
        if changed := [path for path, then in self.inputs.items() if then != WRITTEN and digest(path) != then]:
            raise Refused(
                f"{self._folder}: holds the results of other settings, since {changed[0]} has changed. "
                "Choose another --out."
            )
        return rows

    def add_inputs(self, inputs: dict[str, str]) -> None:
        """Keep the digest of each path on which the next row rests. One that any run has written is no input."""
        new = {path: now for path, now in inputs.items() if self.inputs.get(path) not in (now, WRITTEN)}
        if new:
            self.inputs |= new
            self._write({"files": {self._from_home(path): now for path, now in new.items()}})

    def add_row(self, row: Row) -> None:
        self._write(row)

    def in_memory(self, row: Row) -> Row:
        """Return a row that is small enough to keep: with no curves, and sharing what other rows have too."""
        shared: Any = self._shared
        small: Any = {sys.intern(key): shared(value) for key, value in row.items() if key not in ("summary", "curves")}
        small["summary"] = {sys.intern(key): shared(value) for key, value in row["summary"].items()}
        if curves := row.get("curves"):
            small["last_s"] = shared(curves[-1][0])
            small["curves_digest"] = zlib.crc32(encode(curves))
        kept: Row = small
        return kept

    def _shared(self, value: object) -> object:
        key = repr(value)
        if len(self._seen) >= MAX_SHARED and key not in self._seen:
            del self._seen[next(iter(self._seen))]
        self._seen[key] = self._seen.pop(key, value)  # which makes it the last to be dropped
        return self._seen[key]

    def _from_home(self, path: str) -> str:
        try:
            return os.path.relpath(path, self._home)
        except ValueError:  # on Windows, it is on another drive
            return path

    def _write(self, message: object) -> None:
        self._file.write(encode(message))
        self._file.flush()


def stored_curves(folder: Path) -> Iterator[tuple[int, list[list[float]]]]:
    """Yield the number and the curves of each run in a folder's journal, without holding them all."""
    with (folder / JOURNAL).open("rb") as file:
        for line in file:
            with suppress(ValueError, LookupError, TypeError):  # it is no row, or has no curves
                row = json.loads(line)
                if row["curves"]:
                    yield row["run"], row["curves"]
