"""Locks between processes. The system releases each one when its process ends, however that happens.

Without POSIX, a file's lock is an SQLite database beside it, since SQLite knows how each system locks.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from pathlib import Path

from hil.errors import Refused
from hil.system.posix import HAS_POSIX


def locking(path: Path) -> AbstractContextManager[bool]:
    """Create a file if it is missing, and lock it for the block. Yields False at once if another holds the lock.

    The lock stays with the file if its ending is changed.
    """
    return _by_flock(path) if HAS_POSIX else _by_database(path)


def is_locked(path: Path) -> bool:
    """Return whether a process holds the lock of this file. Raises FileNotFoundError if there is no such file."""
    with path.open("rb") as file:
        if HAS_POSIX:
            return not _flock(file.fileno(), shared=True)
    with _database_lock(path, "PRAGMA schema_version") as is_free:
        return not is_free


def _flock(descriptor: int, shared: bool = False) -> bool:
    if sys.platform != "win32":
        import fcntl

        with suppress(BlockingIOError):
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            return True
    return False


@contextmanager
def _by_flock(path: Path) -> Iterator[bool]:
    with path.open("ab") as file:
        yield _flock(file.fileno())


def _by_database(path: Path) -> AbstractContextManager[bool]:
    path.open("ab").close()
    return _database_lock(path, "BEGIN EXCLUSIVE")


@contextmanager
def _database_lock(path: Path, statement: str) -> Iterator[bool]:
    """Yield whether the statement could be carried out. If it could, the database is removed afterwards."""
    import sqlite3

    database_path = path.with_suffix(".lock")
    with ExitStack() as stack:
        removal = stack.enter_context(ExitStack())
        try:
            database = stack.enter_context(closing(sqlite3.connect(database_path, timeout=0, isolation_level=None)))
            database.execute("PRAGMA journal_mode = OFF")
            database.execute(statement)
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise OSError(0, f"{database_path} cannot be locked: {error}") from error
            is_free = False
        else:
            removal.callback(_remove, database_path)
            is_free = True
        yield is_free


def _remove(path: Path) -> None:
    with suppress(OSError):  # on Windows, another process may have it open
        path.unlink()


@contextmanager
def exclusive_use(device: str, where: str) -> Iterator[None]:
    """Keep every other tether-hil on this machine from a device. With POSIX, that holds for any user and any TMPDIR.

    Args:
        device: Any text that identifies the device, such as the real path of a port.
        where: The file and key that name the device, for the start of an error message.

    Raises:
        Refused: The device is in use, or its lock file cannot be opened.
    """
    name = f"tether-hil-{hashlib.sha256(os.fsencode(device)).hexdigest()[:16]}.lock"
    path = Path("/tmp" if HAS_POSIX else tempfile.gettempdir(), name)
    with ExitStack() as stack:
        try:
            is_ours = stack.enter_context(_for_any_user(path) if HAS_POSIX else _database_lock(path, "BEGIN EXCLUSIVE"))
        except OSError as error:
            raise Refused(f"{where}: cannot take the lock {path}: {error.strerror}. Remove that file.") from error
        if not is_ours:
            raise Refused(f"{where} is in use by another tether-hil. Let it finish, or run: tether-hil stop")
        yield


@contextmanager
def _for_any_user(path: Path) -> Iterator[bool]:
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o444))
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_NOFOLLOW", 0))
    try:
        yield _flock(descriptor)
    finally:
        os.close(descriptor)
