"""The keys of an ODrive that is reached by its ASCII protocol."""

from typing import Literal

from tethercore.config.keys import Table


class AsciiOptions(Table, frozen=True):
    """The keys of `[drive.options]`."""

    axis: Literal[0, 1] = 0
    usb: bool | None = None
    """Whether the port is the drive's own USB. By default, that follows from the port's name."""
