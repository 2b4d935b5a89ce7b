"""The host's side of each drive's protocol. The names below are what a user's own driver is written against."""

from hil.drives.base import ARMED, IDLE, REBOOTED, TIMED_OUT, Drive, Mode, Reading, Talk
from hil.links.base import EXTENDED, FD, REMOTE, Frame

__all__ = [
    "ARMED",
    "EXTENDED",
    "FD",
    "IDLE",
    "REBOOTED",
    "REMOTE",
    "TIMED_OUT",
    "Drive",
    "Frame",
    "Mode",
    "Reading",
    "Talk",
]
