"""CAN frames, and the dongles that carry them over a serial port."""

from typing import Protocol

Frame = tuple[int, bytes]
"""A CAN id with SocketCAN's flags in its top bits, and the data."""


class Adapter(Protocol):
    """A dongle that carries CAN frames over a serial port."""

    def from_host(self, data: bytes) -> tuple[list[Frame], bytes]:
        """Take bytes from the host. Returns the frames to put on the bus, and the dongle's own answer."""

    def to_host(self, frame: Frame) -> bytes:
        """Return the bytes that pass this frame from the bus to the host."""
