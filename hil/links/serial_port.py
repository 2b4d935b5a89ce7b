"""Links over a pyserial port."""

import os
import termios
from contextlib import suppress
from typing import Any, Final

import serial
from mypy_extensions import mypyc_attr

from hil.errors import LinkLost
from hil.links.base import Adapter, Link

# A pulled cable raises SerialException or OSError, the first being a kind of the second, or termios.error.
PORT_ERRORS: Final = (OSError, termios.error)


@mypyc_attr(allow_interpreted_subclasses=True)
class SerialLink(Link):
    """Runs of bytes; or, with an adapter, CAN frames through a dongle."""

    def __init__(self, port: Any, spoiler: bytes, adapter: Adapter | None = None) -> None:
        self._port = port
        self._adapter = adapter
        self._spoiler = spoiler
        self._prefix = spoiler  # the last user of the port may have left half a line
        # pyserial's write spins on a full buffer, so a real port is used through its descriptor.
        self._fd: int | None = port.fileno() if type(port) is serial.Serial else None

    def send(self, packets: list[Any]) -> None:
        data = self._prefix + b"".join(map(self._adapter.encode, packets) if self._adapter else packets)
        self._prefix = b""
        try:
            written = self._port.write(data) if self._fd is None else os.write(self._fd, data)
        except (BlockingIOError, serial.SerialTimeoutException):
            written = 0
        except PORT_ERRORS as error:
            raise LinkLost(f"{self._port.port} has gone: {error}") from error
        if written != len(data):
            self.unsent += 1
            self.discard()

    def receive(self) -> list[Any]:
        try:
            data = self._port.read(4096) if self._fd is None else os.read(self._fd, 4096)
        except BlockingIOError:
            return []
        except PORT_ERRORS as error:
            raise LinkLost(f"{self._port.port} has gone: {error}") from error
        if data and self._adapter:
            frames, rejected = self._adapter.decode(data)
            self.rejected += rejected
            return frames
        return [data] if data else []

    def discard(self) -> None:
        self._prefix = self._spoiler
        with suppress(*PORT_ERRORS):
            self._port.reset_output_buffer()

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._port.close()
