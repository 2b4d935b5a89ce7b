"""What the loop needs of a link."""

import re
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Final, Protocol

from mypy_extensions import mypyc_attr

Frame = tuple[int, bytes]
"""A CAN frame: its id, with the flags `EXTENDED`, `REMOTE` and `FD` in the top bits, and its data."""
EXTENDED: Final = 0x8000_0000
"""This flag in a frame's id marks a 29-bit id. Without it, the id has 11 bits."""
REMOTE: Final = 0x4000_0000
"""This flag in a frame's id marks a remote frame, which asks a device for data and carries none."""
FD: Final = 0x2000_0000
"""This flag in a frame's id marks a CAN FD frame, which carries up to 64 bytes at the faster data rate."""
ID_BITS: Final = 0x1FFF_FFFF
"""This mask leaves a frame's id without its flags."""


def is_usb_device(port: str | None) -> bool:
    """Return whether a port's name suggests a device's own USB, for which the baud rate means nothing."""
    return bool(port and re.search(r"ttyACM|usbmodem|usb-(ODrive|mjbots)|fdcanusb", port))


def is_uart(port: str | None) -> bool:
    """Return whether a port's name suggests a UART, whose baud rate limits how much it carries."""
    return bool(port and re.search(r"tty(USB|S|AMA|THS)\d|usbserial|serial\d", port))


@mypyc_attr(allow_interpreted_subclasses=True)
class Link(ABC):
    """Packets are frames on CAN and runs of bytes on a serial port. No method waits; any may raise LinkLost."""

    unsent = 0
    """The number of sends that were dropped because the far side took no more. They are never sent later."""
    rejected = 0
    """The number of garbled frames, and of lines from an adapter that were no frame."""

    @abstractmethod
    def send(self, packets: list[Any]) -> None:
        """Send these packets in order, now or within a few ticks, or else drop them and count that in `unsent`."""

    @abstractmethod
    def receive(self) -> list[Any]:
        """Return the packets that have arrived since the last call."""

    @abstractmethod
    def discard(self) -> None:
        """Forget what still waits to go out, where the port allows it."""

    @abstractmethod
    def close(self) -> None:
        """Release the port or bus."""


class NoLink(Link):
    """The link of a device that is reached through a library of its own. It carries nothing."""

    def send(self, packets: list[Any]) -> None:
        """There is nowhere to send to."""

    def receive(self) -> list[Any]:
        return []

    def discard(self) -> None:
        """Nothing waits."""

    def close(self) -> None:
        """Nothing is held."""


class Adapter(Protocol):
    """The text protocol of a dongle that carries CAN frames over a serial port."""

    spoiler: ClassVar[bytes]
    """Sending these bytes makes the far side reject a line that was cut short."""

    def encode(self, frame: Frame) -> bytes:
        """Return the line that makes the dongle send this frame."""

    def decode(self, data: bytes) -> tuple[list[Frame], int]:
        """Return the frames that these bytes complete, and the number of bad lines."""


class LinkRequirements(Protocol):
    """What a kind of device requires of its link. `Drive` explains each attribute."""

    needs_fd: ClassVar[bool]
    adapter: ClassVar[type[Adapter] | None]
    spoiler: ClassVar[bytes]
