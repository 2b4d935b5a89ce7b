"""The journal from which a campaign resumes: a fingerprint of its jobs, then its rows and the files they rest on."""

import hashlib
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

from hil.campaigns.bundle import WRITTEN
from hil.campaigns.messages import Job, RunOutcome, decode, encode
from hil.control.programs.coupling import REVISION
from hil.errors import Refused
from hil.system.locks import try_lock

JOURNAL = "journal.jsonl"
JOURNAL_FORMAT = 2
RESULTS = ("results.csv", "report.html")
"""The table and the report, which are written beside the journal."""


class Row(RunOutcome):
    """A run's outcome, with its number in the campaign."""

    run: int
    notes: list[str]
    """What the user should know about the run's files."""


def fingerprint(jobs: Iterable[Job]) -> str:
    digest = hashlib.sha256(f"{version('tether-hil')} {REVISION}\n".encode())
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

    def resume(self, jobs: Iterable[Job], digest: Callable[[str], str]) -> dict[int, Row]:
        """Lock it, check that it is of these jobs and of the files as they now are, and return its rows by number."""
        file = self._file
        if not try_lock(file):
            raise Refused(f"{self._folder}: another campaign is writing here. Wait for it, or choose another --out.")
        header = encode({"format": JOURNAL_FORMAT, "fingerprint": fingerprint(jobs)})
        file.seek(0)
        *lines, partial_line = file.read().split(b"\n")
        if lines and lines[0] + b"\n" != header:
            raise Refused(
                f"{self._folder}: holds the results of other settings or another release. Choose another --out."
            )
        file.truncate(file.tell() - len(partial_line))  # what a kill left of the last line
        if not lines:
            file.write(header)
        rows = {}
        for line in lines[1:]:
            with suppress(ValueError):  # that run is done again
                if line.startswith(b'{"files":'):
                    files = decode(line, dict[str, dict[str, str]])["files"]
                    self.inputs |= {os.path.abspath(self._home / name): then for name, then in files.items()}
                else:
                    row = decode(line, Row)
                    rows[row["run"]] = row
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
            self._file.write(encode({"files": {os.path.relpath(path, self._home): now for path, now in new.items()}}))

    def add_row(self, row: Row) -> None:
        self._file.write(encode(row))
