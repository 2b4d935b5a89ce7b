"""A rig file, checked against the drivers and readers that are installed."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from hil.config.document import SHIPPED, Document
from hil.config.faults import FaultKeys, Part
from hil.config.rig import RigKeys
from hil.config.scenario import Scenario
from hil.config.validate import convert
from hil.drives.base import Drive
from hil.drives.registry import drive_class
from hil.emulation.bench import AnyEmulatorConfig
from hil.errors import Refused
from hil.operations.benches.choice import choose_kind
from hil.operations.benches.kind import HOST_FAULTS, PREFIXES
from hil.operations.benches.released_names import ReleasedRigNames
from hil.operations.benches.wiring import check_medium, wire
from hil.sensors.base import LoadCell
from hil.sensors.registry import new_reader

DEFAULT_RIG = "emulated-can"


class Rig(Document, ReleasedRigNames):
    """A checked rig file: the description of one bench, physical or emulated.

    Get one from `load_rig`, and give it to `run`, `check` or `identify`. `changed` gives a checked copy.

    Args:
        table: The file's keys, as nested dictionaries.
        source: What error messages call it.
        path: Its file, from whose folder any paths in it count.

    Raises:
        Refused: A key is wrong, or names a driver that is not installed.

    Example:
        >>> import hil
        >>> rig = hil.load_rig("emulated-can").changed({"rate_hz": 500})
        >>> rig.emulated, rig.keys.rate_hz
        (True, 500.0)
    """

    noun = "rig"
    shipped_folder = "benches"

    def _check(self) -> None:
        self.kind = choose_kind(self.table, self.source)
        self.motors = self.kind.motors
        self.keys = self.kind.lead.keys
        """The keys of the motor that counts the line: the deployer's, or else the puller's."""
        for part, motor in self.motors.items():
            self._check_drive(motor.keys, PREFIXES[part])
        self.links = wire(self.kind, self.new_device, self.source)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is built from the table again, because compiled parts of a bench cannot be copied one by one."""
        return type(self), (self.table, self.source, self.path)

    def _check_drive(self, keys: RigKeys, prefix: str) -> None:
        drive = drive_class(keys.drive.protocol, self.source, prefix)
        if self.path and isinstance(eds := keys.drive.options.get("eds"), str):
            keys.drive.options["eds"] = str(self.path.parent / eds)  # a path counts from the rig's file
        convert(keys.drive.options, drive.Options, self.source, f"{prefix}drive.options")
        if keys.drive.node not in drive.nodes:
            raise Refused(f"{self.source}: {prefix}drive.node: give one from {drive.nodes[0]} to {drive.nodes[-1]}.")
        check_medium(keys.link, drive, keys.drive.protocol, f"{self.source}: {prefix}")

    @property
    def emulated(self) -> bool:
        """Whether it is emulated, so that running it moves no physical motor."""
        return self.keys.link.kind == "emulated"

    @property
    def exact(self) -> bool:
        """Whether the reel is known to be just as the host believes, which only an emulated one can be."""
        reel = self.keys.reel
        truths = ((getattr(self.keys.emulator, key, None), getattr(reel, key)) for key in reel.__struct_fields__)
        return self.emulated and all(truth in (None, believed) for truth, believed in truths)

    def new_drive(self, part: Part) -> Drive[Any]:
        """Return a new driver for `part`, which is "deployer" or "puller"."""
        keys = self.motors[part].keys
        return drive_class(keys.drive.protocol, self.source, PREFIXES[part])(keys)

    def new_reader(self) -> LoadCell:
        """Return a new reader for the load cell, which the bench must have."""
        assert self.kind.load_cell
        return new_reader(self.kind.load_cell, self.source)

    def new_device(self, part: Part) -> Drive[Any] | LoadCell:
        """Return a new driver or reader for `part`."""
        return self.new_reader() if part == "load_cell" else self.new_drive(part)

    def where(self, part: Part) -> str:
        """Return what a message about `part` begins with."""
        return f"{self.source}: {part}" if self.kind.names_parts else self.source

    def moved_on(self, counted_m: float) -> "Rig":
        """Return the same bench once the line off its deployer has come to `counted_m`."""
        return self.changed(self.kind.changes_for_count(counted_m))

    def alone(self, part: str | None) -> "Rig":
        """Return the motor called `part` as a rig of its own, with the line off. None stands for the whole rig."""
        if part is None:
            return self
        if part not in self.motors:
            raise Refused(f'{self.source}: has no motor called "{part}". Choose from: {", ".join(self.motors)}.')
        table = self.kind.table_of_motor(self.table, part)
        return self if table is None else Rig(table, f"{self.source}: {part}", self.path)

    def faults(self, scenario: Scenario | None = None, served: bool = False) -> list[FaultKeys]:
        """Return the faults to inject: its own, and those of any `scenario`.

        A physical rig can have few of them, unless its file is `served` by the emulator.
        """
        given = [(self.source, fault) for fault in self.keys.faults]
        if scenario:
            given += [(scenario.source, fault) for fault in scenario.keys.faults]
        for origin, fault in given:
            if not (self.emulated or served or fault.kind in HOST_FAULTS):
                raise Refused(
                    f"{origin}: faults: only an emulated rig can have these injected. Remove them for this rig."
                )
            if problem := self.kind.fault_problem(fault):
                raise Refused(f"{origin}: faults: {problem}")
        return [fault for _, fault in given]

    def emulator_config(
        self, faults: Sequence[FaultKeys] = (), seed: int = 0, released_m: Callable[[float], float] = float
    ) -> AnyEmulatorConfig:
        """Return what its emulator is built from, with these `faults` and this `seed`.

        `released_m` turns the orbital length at which a fault comes into the bench's.
        """
        ports = {name: link.parts for name, link in self.links.items()}
        emulated_faults = [fault for fault in faults if fault.kind not in HOST_FAULTS]
        return self.kind.emulator_config(self.source, ports, seed, emulated_faults, released_m)


def writable(rig: Rig) -> Path:
    """The file that measurements may be written into."""
    if rig.path is None or rig.path.is_relative_to(SHIPPED):
        raise Refused(f"{rig.source}: is a shipped rig. Make your own copy with: tether-hil init DIR")
    return rig.path
