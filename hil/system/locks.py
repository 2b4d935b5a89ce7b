"""Locks between processes. The system releases each one when its process ends, however that happens."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hil.errors import Refused


def lock(file: BinaryIO) -> None:
    """Lock an open file until it is closed, waiting for any other holder to let go."""
    fcntl.flock(file, fcntl.LOCK_EX)


def try_lock(file: BinaryIO | int) -> bool:
    """Lock an open file or descriptor until it is closed. Returns False at once if another holds the lock."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_locked(path: Path) -> bool:
    """Return whether a process holds the lock of this file. Raises FileNotFoundError if there is no such file."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    return False


@contextmanager
def exclusive_use(device: str, where: str) -> Iterator[None]:
    """Keep every other tether-hil on this machine from a device, whoever its user is and whatever their TMPDIR.

    Args:
        device: Any text that identifies the device, such as the real path of a port.
        where: The file and key that name the device, for the start of an error message.

    Raises:
        Refused: The device is in use, or its lock file cannot be opened.
    """
    path = Path("/tmp", f"tether-hil-{hashlib.sha256(os.fsencode(device)).hexdigest()[:16]}.lock")
    try:
        with suppress(FileExistsError):
            os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o444))
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
    except OSError as error:
        raise Refused(f"{where}: cannot take the lock {path}: {error.strerror}. Remove that file.") from error
    try:
        if not try_lock(descriptor):
            raise Refused(f"{where} is in use by another tether-hil. Let it finish, or run: tether-hil stop")
        yield
    finally:
        os.close(descriptor)
