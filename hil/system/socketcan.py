"""Linux's CAN interfaces, in the matters that python-can does not cover."""

import json
import socket
import subprocess
from contextlib import suppress


def configured_bitrate(channel: str) -> int | None:
    """Return the bit rate that an interface was brought up with, or None if it has none, as on a virtual bus."""
    with suppress(OSError, ValueError, LookupError, TypeError, subprocess.TimeoutExpired):
        command = ["ip", "-details", "-json", "link", "show", "dev", channel]
        output = subprocess.run(command, capture_output=True, timeout=5).stdout
        return int(json.loads(output)[0]["linkinfo"]["info_data"]["bittiming"]["bitrate"]) or None
    return None


def shorten_send_queue(can_socket: socket.socket) -> None:
    """Make a socket's queue of unsent frames as short as the kernel allows, which is a few ticks' frames."""
    with suppress(OSError):
        can_socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 0)
