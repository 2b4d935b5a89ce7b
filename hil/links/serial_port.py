"""Links over a pyserial port."""

import os
from contextlib import suppress
from typing import Any

import serial
from mypy_extensions import mypyc_attr

from hil.errors import LinkLost
from hil.links.base import Adapter, Link
from hil.system.serial_ports import PORT_ERRORS, direct_descriptor


@mypyc_attr(allow_interpreted_subclasses=True)
class SerialLink(Link):
    """A link that carries runs of bytes or, given an adapter, CAN frames through a dongle."""

    def __init__(self, port: Any, cancel_line: bytes, adapter: Adapter | None = None) -> None:
        """`port` is an open pyserial port. `cancel_line` makes the far side reject a line that was cut short."""
        self._port = port
        self._adapter = adapter
        self._cancel_line = cancel_line
        self._prefix = cancel_line  # the last user of the port may have left half a line
        # pyserial's write spins on a full buffer, so a real port is used through its descriptor.
        self._fd = direct_descriptor(port)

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
        self._prefix = self._cancel_line
        with suppress(*PORT_ERRORS):
            self._port.reset_output_buffer()

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._port.close()
