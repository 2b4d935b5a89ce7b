"""A rig file, checked against the drivers and readers that are installed."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any, get_args

from hil.config.document import SHIPPED, Document
from hil.config.faults import FaultKeys, Part, SpanKind
from hil.config.rig import LinkKeys, RigKeys
from hil.config.scenario import Scenario
from hil.config.span_rig import TABLES, SpanRigKeys
from hil.config.validate import convert
from hil.control.axis.params import AxisParams
from hil.control.span.params import SpanParams
from hil.drives.base import Drive
from hil.drives.registry import drive_class
from hil.emulation.bench import AnyEmulatorConfig
from hil.emulation.build import order
from hil.emulation.span import OF_THE_LINE, span_emulator_config
from hil.errors import Refused
from hil.sensors.base import LoadCell
from hil.sensors.registry import new_reader

DEFAULT_RIG = "emulated-can"
PREFIXES: dict[Part, str] = {"deployer": "", "puller": "puller.", "load_cell": "load_cell."}
"""Where each part's tables stand in the file."""
OF_THE_HOST = ("host-stall", "spool-end")  # which can so be injected on any rig
OF_A_BRAKE = ("jam", "pull", "slip", *OF_THE_LINE, *OF_THE_HOST)


@dataclass
class Wired:
    keys: LinkKeys
    parts: list[Part]


class Rig(Document):
    """A checked rig file."""

    noun = "rig"
    shipped_folder = "benches"

    def _check(self) -> None:
        self.span: SpanParams | None = None
        self.file_keys: RigKeys | SpanRigKeys
        self.motors: dict[Part, AxisParams]
        if any(name in self.table for name in TABLES):
            self.span = SpanParams(convert(self.table, SpanRigKeys, self.source))
            self.file_keys = self.span.rig
            self.motors = self.span.motors
        else:
            self.file_keys = convert(self.table, RigKeys, self.source)
            self.motors = {"deployer": AxisParams(self.file_keys)}
        self.mechanics = next(iter(self.motors.values()))
        self.keys = self.mechanics.rig
        """These two are of the motor that counts the line: the deployer's, or else the puller's."""
        for part, motor in self.motors.items():
            self._check_drive(motor.rig, PREFIXES[part])
        self.links = self._wire()
        """By the name of their table."""

    def _check_drive(self, keys: RigKeys, prefix: str) -> None:
        drive = drive_class(keys.drive.protocol, self.source, prefix)
        if self.path and isinstance(eds := keys.drive.options.get("eds"), str):
            keys.drive.options["eds"] = str(self.path.parent / eds)  # a path counts from the rig's file
        convert(keys.drive.options, drive.Options, self.source, f"{prefix}drive.options")
        if keys.drive.node not in drive.nodes:
            raise Refused(f"{self.source}: {prefix}drive.node: give one from {drive.nodes[0]} to {drive.nodes[-1]}.")
        self._check_medium(keys.link, drive, keys.drive.protocol, prefix)

    def _check_medium(self, link: LinkKeys, kind: type[Drive[Any] | LoadCell], protocol: str, prefix: str) -> None:
        if link.kind not in ("emulated", kind.medium, "serial" if kind.adapter else ""):
            raise Refused(
                f"{self.source}: {prefix}link.kind: {protocol} does not run on a {link.kind} link. Set kind = "
                f'"{kind.medium}"; an slcan dongle is kind = "can", interface = "slcan".'
            )

    def _wire(self) -> dict[str, Wired]:
        if not self.span:
            return {"link": Wired(self.keys.link, ["deployer"])}
        keys = self.span.rig
        reader = self.new_reader()
        own: dict[Part, LinkKeys | None] = {"deployer": keys.link} if keys.drive else {}
        own["puller"] = keys.puller.link
        if reader.medium:
            if reader.medium == "serial" and not keys.load_cell.link:
                raise Refused(f"{self.source}: load_cell.link: is missing. Add it, with the cell's own serial port.")
            self._check_medium(
                keys.load_cell.link or keys.puller_link, type(reader), keys.load_cell.protocol, "load_cell."
            )
            own["load_cell"] = keys.load_cell.link
        links: dict[str, Wired] = {}
        for part, link in own.items():
            name = f"{PREFIXES[part]}link" if link else "puller.link" if keys.puller.link else "link"
            link = link or keys.puller_link
            same = (other for other, wired in links.items() if link.kind != "emulated" and wired.keys == link)
            links.setdefault(next(same, name), Wired(link, [])).parts.append(part)
        for wired in links.values():
            for first, second in combinations(wired.parts, 2):
                self._check_sharing(first, second)
        return links

    def _check_sharing(self, first: Part, second: Part) -> None:
        one, other = (self.new_reader() if part == "load_cell" else self.new_drive(part) for part in (first, second))
        where = f"{self.source}: {second}"
        own_link = f"give it a [{PREFIXES[second]}link] of its own"
        if "serial" in (one.medium, other.medium):
            raise Refused(f"{where}: cannot share a serial link, whose answers carry no address. So {own_link}.")
        if one.needs_fd != other.needs_fd:
            raise Refused(f"{where}: cannot share a bus with the {first}, since only one uses CAN-FD. So {own_link}.")
        if type(one) is type(other):
            if self.motors[first].rig.drive.node == self.motors[second].rig.drive.node:
                raise Refused(f"{where}.drive.node: is the {first}'s too. Change it, or {own_link}.")
        elif both := one.can_ids() & other.can_ids():
            raise Refused(f"{where}: uses CAN id {min(both):#x}, as the {first} does. Change one's id, or {own_link}.")

    def new_drive(self, part: Part) -> Drive[Any]:
        keys = self.motors[part].rig
        return drive_class(keys.drive.protocol, self.source, PREFIXES[part])(keys)

    def new_reader(self) -> LoadCell:
        assert self.span
        return new_reader(self.span.rig.load_cell, self.source)

    def where(self, part: Part) -> str:
        """What a message about that part begins with."""
        return f"{self.source}: {part}" if self.span else self.source

    @property
    def emulated(self) -> bool:
        return self.keys.link.kind == "emulated"

    @property
    def passive(self) -> bool:
        """Whether the deployer is not ours to command."""
        return "deployer" not in self.motors

    @property
    def count_key(self) -> str:
        """The key that says how much line has left the deployer."""
        return "puller.reel.wound_m" if self.passive else "reel.released_m"

    @property
    def counted_m(self) -> float:
        return self.span.rig.wound_m if self.span and self.passive else self.keys.reel.released_m

    def moved_on(self, counted_m: float) -> "Rig":
        """The same bench once its count has come to this."""
        changes = {self.count_key: counted_m}
        moved_m = counted_m - self.counted_m
        if self.span and self.span.rig.reel and (self.passive or self.span.rig.puller.reel.wound_m is not None):
            changes["reel.released_m"] = max(0.0, self.span.rig.reel.released_m + moved_m)
            changes["puller.reel.wound_m"] = max(0.0, self.span.rig.wound_m + moved_m)
        return self.changed(changes)

    @property
    def exact(self) -> bool:
        """Whether the reel is known to be just as the host believes."""
        reel = self.keys.reel
        truth = self.keys.emulator
        return self.emulated and all(
            getattr(truth, key, None) in (None, getattr(reel, key)) for key in reel.__struct_fields__
        )

    def alone(self, part: str | None) -> "Rig":
        """One of its motors with the line off, as a rig of its own. None is the whole."""
        if part is None or (part == "deployer" and not self.span):
            return self
        if not self.span or part not in self.motors:
            raise Refused(f'{self.source}: has no motor called "{part}". Choose from: {", ".join(self.motors)}.')
        table = {key: value for key, value in copy.deepcopy(self.table).items() if key not in (*TABLES, "faults")}
        if part == "puller":
            table |= {"emulator": {}, "coupling": {}} | copy.deepcopy(self.table["puller"])
            table["reel"].pop("wound_m", None)
            table["reel"]["released_m"] = self.span.rig.wound_m
        return Rig(table, f"{self.source}: {part}", self.path)

    def faults(self, scenario: Scenario | None = None, served: bool = False) -> list[FaultKeys]:
        """Its own and the scenario's. A physical rig's file may be `served` by the emulator."""
        given = [(self.source, fault) for fault in self.keys.faults]
        given += [(scenario.source, fault) for fault in scenario.keys.faults] if scenario else []
        for origin, fault in given:
            if not (self.emulated or served or fault.kind in OF_THE_HOST):
                raise Refused(
                    f"{origin}: faults: only an emulated rig can have these injected. Remove them for this rig."
                )
            if not self.span and (fault.kind in get_args(SpanKind) or fault.part != "deployer"):
                raise Refused(f'{origin}: faults: this "{fault.kind}" needs a rig with a puller and a load cell.')
            if self.passive and fault.part == "deployer" and fault.kind not in OF_A_BRAKE:
                raise Refused(f'{origin}: faults: this deployer has no drive for a "{fault.kind}". Add on = "puller".')
        return [fault for _, fault in given]

    def order(
        self, faults: Sequence[FaultKeys] = (), seed: int = 0, released_m: Callable[[float], float] = float
    ) -> AnyEmulatorConfig:
        """For its emulator. `released_m` turns an orbital length into the bench's."""
        faults = [fault for fault in faults if fault.kind not in OF_THE_HOST]
        if not self.span:
            return order(self.keys, self.source, seed, faults, released_m)
        ports = {name: wired.parts for name, wired in self.links.items()}
        return span_emulator_config(self.span.rig, self.source, ports, seed, faults, released_m)


def writable(rig: Rig) -> Path:
    """The file that measurements may be written into."""
    if rig.path is None or rig.path.is_relative_to(SHIPPED):
        raise Refused(f"{rig.source}: is a shipped rig. Make your own copy with: tether-hil init DIR")
    return rig.path
