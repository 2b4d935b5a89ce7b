"""What pyserial leaves to the operating system."""

import sys
from typing import Any, Final

import serial

if sys.platform == "win32":
    _TerminalError = OSError
else:
    from termios import error as _TerminalError

PORT_ERRORS: Final = (OSError, _TerminalError)
"""A pulled cable raises one of these. pyserial's SerialException is a kind of OSError."""


def direct_descriptor(port: Any) -> int | None:
    """Return a descriptor that reads and writes an open port without waiting, or None if it is a URL's port."""
    return port.fileno() if type(port) is serial.Serial else None
