"""Using the pipes between our processes without being held up by the other end."""

import os
import select
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Protocol

from hil.system import threaded_pipes
from hil.system.posix import HAS_POSIX

_CAPACITY_BYTES = 1 << 20


class PipeWriter(Protocol):
    """The writing end of a pipe. A write never waits."""

    def write(self, data: bytes | bytearray) -> int:
        """Write what fits, and return its length: 0 if the pipe is full. Raises BrokenPipeError if nobody reads."""

    def wait_for_room(self, timeout_s: float) -> bool:
        """Wait until the pipe takes more. Returns False on a timeout."""

    def close(self) -> None:
        """End the other side's input, after all that has been written."""


class PipeReader(Protocol):
    """The reading end of a pipe. A read never waits."""

    descriptor: int
    is_closed: bool
    """Whether a read has found that nothing more can come."""

    def read(self) -> bytes:
        """Return some of what has arrived, or nothing."""


def pipe_writer(pipe: IO[bytes]) -> PipeWriter:
    return _Writer(pipe) if HAS_POSIX else threaded_pipes.Writer(pipe, _CAPACITY_BYTES)


def pipe_reader(descriptor: int, piece_bytes: int = 4096) -> PipeReader:
    """Each read gives at most `piece_bytes`."""
    return _Reader(descriptor, piece_bytes) if HAS_POSIX else threaded_pipes.Reader(descriptor, piece_bytes)


def standard_input(piece_bytes: int) -> PipeReader:
    """On Windows, a library that is loaded may look at descriptor 0, and would wait for a read of it to end."""
    descriptor = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe_reader(descriptor, piece_bytes)


def wait_to_read(readers: Sequence[PipeReader], timeout_s: float) -> bool:
    """Wait until one of these has input, or has been closed at its other end. Returns False on a timeout."""
    if HAS_POSIX:
        return bool(wait_for_input([reader.descriptor for reader in readers], timeout_s))
    return threaded_pipes.wait_to_read(readers, timeout_s)


def wait_for_input(descriptors: list[int], timeout_s: float) -> list[int]:
    """Wait until some of these pipes or terminals have input or are closed, and return those. It needs POSIX."""
    ready: list[int] = select.select(descriptors, [], [], timeout_s)[0]
    return ready


def _never_wait(descriptor: int) -> None:
    if sys.platform != "win32":
        os.set_blocking(descriptor, False)


class _Writer:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._descriptor = pipe.fileno()
        self._pipe = pipe
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):  # it can be enlarged only up to a limit
                fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, _CAPACITY_BYTES)
        _never_wait(self._descriptor)

    def write(self, data: bytes | bytearray) -> int:
        try:
            return os.write(self._descriptor, data)
        except BlockingIOError:
            return 0

    def wait_for_room(self, timeout_s: float) -> bool:
        return bool(select.select([], [self._descriptor], [], timeout_s)[1])

    def close(self) -> None:
        self._pipe.close()


class _Reader:
    def __init__(self, descriptor: int, piece_bytes: int) -> None:
        self.descriptor = descriptor
        self.is_closed = False
        self._piece_bytes = piece_bytes
        _never_wait(descriptor)

    def read(self) -> bytes:
        try:
            data = os.read(self.descriptor, self._piece_bytes)
        except BlockingIOError:
            return b""
        self.is_closed = not data
        return data
