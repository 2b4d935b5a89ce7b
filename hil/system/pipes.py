"""Using the pipes between our processes without being held up by the other end."""

import fcntl
import os
import select
from contextlib import suppress

_CAPACITY_BYTES = 1 << 20


def wait_for_input(descriptors: list[int], timeout_s: float) -> list[int]:
    """Wait until some of these pipes or terminals have input or are closed, and return those; none on a timeout."""
    ready: list[int] = select.select(descriptors, [], [], timeout_s)[0]
    return ready


class PipeWriter:
    """The writing end of a pipe, which is enlarged where the system allows. A write never waits."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        with suppress(AttributeError, OSError):  # only Linux can resize a pipe, and only up to a limit
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _CAPACITY_BYTES)
        os.set_blocking(descriptor, False)

    def write(self, data: bytes | bytearray) -> int:
        """Write what fits, and return its length: 0 if the pipe is full. Raises BrokenPipeError if nobody reads."""
        try:
            return os.write(self._descriptor, data)
        except BlockingIOError:
            return 0

    def wait_for_room(self, timeout_s: float) -> bool:
        """Wait until the pipe takes more. Returns False on a timeout."""
        return bool(select.select([], [self._descriptor], [], timeout_s)[1])


class PipeReader:
    """The reading end of a pipe. A read never waits."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.is_closed = False
        """Whether a read has found that nothing more can come."""
        os.set_blocking(descriptor, False)

    def read(self) -> bytes:
        """Return up to 4096 bytes that have arrived, or none."""
        try:
            data = os.read(self.descriptor, 4096)
        except BlockingIOError:
            return b""
        self.is_closed = not data
        return data
