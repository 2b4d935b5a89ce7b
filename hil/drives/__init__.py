"""The host's side of each drive's protocol. These names are what a user's own driver is written against.

A driver is a subclass of `Drive`. It fills in its `Reading`, and while it sets up it is lent a `Talk`.

Attributes:
    IDLE: The state of a drive whose motor is off, with or without an error.
    ARMED: The state of a drive whose motor follows the host's setpoints.
    TIMED_OUT: The state of a drive that its watchdog has stopped.
    REBOOTED: The state of an idle drive that is known to have restarted since it was configured.
    Mode: The type of a control mode, which is "torque" or "velocity".
    Frame: The type of a CAN frame: a tuple of the id, with any of the flags below, and the data as bytes.
    EXTENDED: The flag in a frame's id that marks it as a 29-bit id.
    REMOTE: The flag in a frame's id that marks a remote request, which has no data.
    FD: The flag in a frame's id that marks a CAN-FD frame, which may have up to 64 bytes.

Example:
    >>> from hil.drives import EXTENDED, Frame
    >>> frame: Frame = (0x18FF0001 | EXTENDED, bytes([1, 2]))
    >>> hex(frame[0] & ~EXTENDED)
    '0x18ff0001'
"""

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
