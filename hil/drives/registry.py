"""Finding a driver by its protocol's name."""

from typing import Any

from hil.drives.base import Drive
from hil.helpers.plugins import find

BUILT_IN = {
    "odrive-can": "hil.drives.odrive_can:ODriveCan",
    "odrive-ascii": "hil.drives.odrive_ascii:ODriveAscii",
    "moteus": "hil.drives.moteus:Moteus",
    "cia402": "hil.drives.cia402:Cia402",
}


def drive_class(protocol: str, source: str, prefix: str = "") -> type[Drive[Any]]:
    """Return a built-in or plug-in driver. A refusal names the file `source`, and the key after its `prefix`."""
    found: type[Drive[Any]] = find(protocol, BUILT_IN, "tether_hil.drives", f"{source}: {prefix}drive.protocol")
    return found
