"""Finding a driver by its protocol's name."""

from pkgutil import resolve_name
from typing import Any

from hil.drives.base import Drive
from hil.errors import Refused, suggestion

BUILT_IN = {
    "odrive-can": "hil.drives.odrive_can:ODriveCan",
    "odrive-ascii": "hil.drives.odrive_ascii:ODriveAscii",
    "moteus": "hil.drives.moteus:Moteus",
    "cia402": "hil.drives.cia402:Cia402",
}


def drive_class(protocol: str, source: str) -> type[Drive[Any]]:
    found: type[Drive[Any]] = find(protocol, BUILT_IN, "tether_hil.drives", f"{source}: drive.protocol")
    return found


def find(protocol: str, built_in: dict[str, str], group: str, where: str) -> Any:
    """One of ours, or what an installed package offers under that entry-point group."""
    if protocol in built_in:
        return resolve_name(built_in[protocol])
    from importlib.metadata import entry_points  # slow, and only plug-ins need it

    offered = entry_points(group=group)
    if protocol not in offered.names:
        raise Refused(
            f'{where}: "{protocol}" is neither built in nor installed under {group}. '
            + suggestion(protocol, [*built_in, *offered.names])
        )
    try:
        return offered[protocol].load()
    except Exception as error:
        raise Refused(f'{where}: the plug-in for "{protocol}" failed to load: {error!r}') from error
