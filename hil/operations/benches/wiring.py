"""Which parts of a bench are on which link, and whether they can be."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from hil.config.faults import Part
from hil.config.rig import LinkKeys
from hil.drives.base import Drive
from hil.drives.odrive_ascii import ODriveAscii
from hil.errors import Refused
from hil.operations.benches.kind import PREFIXES, BenchKind
from hil.sensors.base import LoadCell

NewDevice = Callable[[Part], Drive[Any] | LoadCell]


@dataclass
class WiredLink:
    keys: LinkKeys
    parts: list[Part]


def check_medium(link: LinkKeys, device_type: type[Drive[Any] | LoadCell], protocol: str, where: str) -> None:
    """Refuse a device on a link that cannot carry it. `where` names the file and the part."""
    if link.kind not in ("emulated", device_type.medium, "serial" if device_type.adapter else ""):
        raise Refused(
            f"{where}link.kind: {protocol} does not run on a {link.kind} link. Set kind = "
            f'"{device_type.medium}"; an slcan dongle is kind = "can", interface = "slcan".'
        )


def wire(kind: BenchKind[Any], new_device: NewDevice, source: str) -> dict[str, WiredLink]:
    """The bench's links, by the name of their table. Two tables that name one physical port are one link."""
    parts = list(kind.motors)
    if kind.load_cell and (reader := new_device("load_cell")).medium:
        if reader.medium == "serial" and not kind.load_cell.link:
            raise Refused(f"{source}: load_cell.link: is missing. Add it, with the cell's own serial port.")
        check_medium(kind.link_of("load_cell")[1], type(reader), kind.load_cell.protocol, f"{source}: load_cell.")
        parts.append("load_cell")
    links: dict[str, WiredLink] = {}
    for part in parts:
        name, keys = kind.link_of(part)
        same = (other for other, link in links.items() if keys.kind != "emulated" and link.keys == keys)
        links.setdefault(next(same, name), WiredLink(keys, [])).parts.append(part)
    for link in links.values():
        for first, second in combinations(link.parts, 2):
            _check_sharing(kind, new_device, first, second, f"{source}: {second}")
    return links


def share_ports(links: Iterable[WiredLink], drives: Mapping[Part, Drive[Any]]) -> None:
    """Join the drivers of two axes that are on one serial port, so that each gets its own answers."""
    for link in links:
        axes = [drive for part in link.parts if isinstance(drive := drives.get(part), ODriveAscii)]
        if len(axes) == 2:
            axes[0].share_port_with(axes[1])


def _check_sharing(kind: BenchKind[Any], new_device: NewDevice, first: Part, second: Part, where: str) -> None:
    one = new_device(first)
    other = new_device(second)
    own_link = f"give it a [{PREFIXES[second]}link] of its own"
    if isinstance(one, ODriveAscii) and isinstance(other, ODriveAscii):
        if one.axis == other.axis:
            raise Refused(
                f"{where}.drive.options.axis: is the {first}'s too. On one ODrive v3.6 give them 0 and 1, or else "
                f"{own_link}."
            )
        return
    if "serial" in (one.medium, other.medium):
        raise Refused(f"{where}: cannot share a serial link, whose answers carry no address. So {own_link}.")
    if one.needs_fd != other.needs_fd:
        raise Refused(f"{where}: cannot share a bus with the {first}, since only one uses CAN-FD. So {own_link}.")
    if type(one) is type(other):
        if kind.motors[first].keys.drive.node == kind.motors[second].keys.drive.node:
            raise Refused(f"{where}.drive.node: is the {first}'s too. Change it, or {own_link}.")
    elif both := one.can_ids() & other.can_ids():
        raise Refused(f"{where}: uses CAN id {min(both):#x}, as the {first} does. Change one's id, or {own_link}.")
