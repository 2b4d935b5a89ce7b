"""Stopping a run from another process on this machine.

Each run holds a locked file in a folder that only its user can enter. A byte added to the file asks it to stop.
"""

import hashlib
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, unquote

from hil.helpers.unicode import readable
from hil.system.locks import is_locked, locking
from hil.system.user import private_folder

MAX_WAIT_S = 15.0
MAX_QUOTED_LETTERS = 180  # a file's name has room for 255, with the run's id


def _label(name: str) -> str:
    """Return what a run is listed as: its name without punctuation, and if that is long, its start and a digest."""
    label = re.sub(r"[^\w\x80-\U0010ffff-]+", "-", readable(name))
    if len(quote(label)) <= MAX_QUOTED_LETTERS:
        return label
    digest = hashlib.sha256(label.encode()).hexdigest()[:8]
    start = label.encode()[: (MAX_QUOTED_LETTERS - len(digest) - 1) // 3].decode(errors="ignore")
    return f"{start}-{digest}"


@contextmanager
def stoppable(run_id: str, name: str) -> Iterator[Callable[[], bool]]:
    """Register a run for the block. Yields a test of whether a stop was asked for, cheap enough for the loop."""
    path = private_folder() / f"{run_id}.{quote(_label(name))}.run"
    with locking(path.with_suffix(".new")):
        path.with_suffix(".new").rename(path)  # only once locked, or it would pass for a dead run's
        try:
            with path.open("rb") as file:
                yield lambda: os.fstat(file.fileno()).st_size > 0
        finally:
            _remove(path)


def _remove(path: Path) -> None:
    with suppress(FileNotFoundError, PermissionError):  # Windows keeps a file that another process is looking at
        path.unlink()


def _is_live(path: Path) -> bool:
    """Return whether the run that made this file is still going. A dead run's file is removed."""
    try:
        if is_locked(path):
            return True
    except FileNotFoundError:
        return False
    _remove(path)
    return False


def live_runs() -> dict[Path, tuple[str, str]]:
    """Return the id and the name of each of this user's runs, by the path of its file."""
    paths = filter(_is_live, sorted(private_folder().glob("*.run")))
    return {path: unquote(path.stem).partition(".")[::2] for path in paths}


def request_stop(run: str | None = None) -> list[Path]:
    """Ask runs to stop: those whose name is `run` or whose id starts with it, or else all. Returns their files."""
    live = [
        path for path, (run_id, name) in live_runs().items() if not run or _label(run) == name or run_id.startswith(run)
    ]
    for path in live:
        with suppress(FileNotFoundError):
            os.truncate(path, 1)  # unlike a write, this works on a full disk
    return live


def wait_until_ended(runs: list[Path]) -> bool:
    """Wait for the runs with these files to end. Returns False if one is still going after `MAX_WAIT_S`."""
    deadline = time.monotonic() + MAX_WAIT_S
    while any(map(_is_live, runs)):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True
