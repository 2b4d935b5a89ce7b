"""Pseudo-terminals, which let an emulator appear to the host as a serial port."""

import os
import sys
from contextlib import suppress


def is_pseudo_terminal(path: str) -> bool:
    """Return whether a port's real path is that of a pseudo-terminal."""
    return path.startswith("/dev/pts/")


def _open() -> tuple[int, str]:
    if sys.platform == "win32":
        raise NotImplementedError
    import tty

    device_end, host_end = os.openpty()  # the host's end stays open here, so that hosts may come and go
    tty.setraw(host_end)
    os.set_blocking(device_end, False)
    return device_end, os.ttyname(host_end)


class PseudoTerminal:
    """The device's end of a serial port that exists only in software. No method waits."""

    def __init__(self) -> None:
        self.descriptor, self.path = _open()
        """The descriptor has input when the host has written something. The host opens the path as its port."""
        self.plugged_in = True

    def read(self) -> bytes:
        """Return what the host has written. Call this only when `descriptor` has input."""
        return os.read(self.descriptor, 4096)

    def write(self, data: bytes) -> None:
        """Send bytes to the host. As on a wire, they are lost if nobody reads them or the cable is out."""
        if self.plugged_in:
            with suppress(BlockingIOError):
                os.write(self.descriptor, data)

    def unplug(self) -> None:
        """Make the port go away for good, as when a USB cable is pulled."""
        if self.plugged_in:
            os.close(self.descriptor)
            self.plugged_in = False
