"""A kind of bench: how one motor, two motors and a passive deployer differ."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from msgspec import structs

from hil.config.brake import BrakeRigKeys
from hil.config.faults import FaultKeys, Part
from hil.config.load_cell import LoadCellKeys
from hil.config.rig import LinkKeys, RigKeys
from hil.config.span_rig import SpanRigKeys
from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.bench import Bench
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import Coupling
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.span.cell import Cell
from hil.drives.base import Drive
from hil.emulation.bench import AnyEmulatorConfig
from hil.emulation.build import GroundTruth
from hil.operations.benches.limits.base import BenchLimits
from hil.operations.identification.base import Identification
from hil.operations.preflight.envelope import FlightEnvelope
from hil.sensors.base import LoadCell
from tethercore.sim.flight import Flight

BenchT = TypeVar("BenchT", bound=Bench)

PREFIXES: dict[Part, str] = {"deployer": "", "puller": "puller.", "load_cell": "load_cell."}
"""What the keys of each part begin with in a rig file."""
HOST_FAULTS = ("host-stall", "spool-end")
"""These faults are injected in the host and not in the emulator, so any rig can have them."""


class BenchKind(ABC, Generic[BenchT]):
    """`choose_kind` picks one when a rig file is read. The operations ask it what to do, or what it is capable of.

    It needs only the file's keys, and no installed driver, so that a replay can use it too.
    """

    count_key: ClassVar[str] = "reel.released_m"
    """The key of the rig file that says how much line has left the deployer."""
    commands_deployer: ClassVar[bool] = True
    """If not, nothing is known of how the deployer behaves, and its scale is its own."""
    names_parts: ClassVar[bool] = False
    """Whether a message must say which of the bench's parts it is about."""

    lead_in_s: ClassVar[float] = 0.0
    """How long the cross-check puts off the spin-up, from which injected faults are timed."""

    def __init__(
        self, keys: RigKeys | SpanRigKeys, motors: dict[Part, AxisParams], load_cell: LoadCellKeys | None
    ) -> None:
        self.file_keys = keys
        self.motors = motors
        """The motors that we command. The first is the one that counts the line."""
        self.lead = next(iter(motors.values()))
        self.load_cell = load_cell
        self.brake: BrakeRigKeys | None = getattr(keys, "brake", None)

    # The rig file

    @abstractmethod
    def link_of(self, part: Part) -> tuple[str, LinkKeys]:
        """The name and the keys of the table of the link that this part is on."""

    @abstractmethod
    def fault_problem(self, fault: FaultKeys) -> str | None:
        """Why this fault cannot be injected on this kind of bench, if it cannot."""

    @abstractmethod
    def emulator_config(
        self,
        source: str,
        ports: dict[str, list[Part]],
        seed: int,
        faults: Sequence[FaultKeys],
        released_m: Callable[[float], float],
    ) -> AnyEmulatorConfig:
        """`ports` has the parts on each link. `released_m` turns an orbital length into the bench's."""

    @abstractmethod
    def table_of_motor(self, table: dict[str, Any], part: Part) -> dict[str, Any] | None:
        """From the file's table, that of a rig with only this motor and no line. None if that is the whole rig."""

    def timed(self, faults: Sequence[FaultKeys]) -> list[FaultKeys]:
        """The faults with their times counted from the first motion, which is all that an emulator can see."""
        return [
            fault if fault.at_s is None else structs.replace(fault, at_s=fault.at_s + self.lead_in_s)
            for fault in faults
        ]

    # Assembly and coupling

    def new_cell(self, reader: LoadCell | None) -> Cell | None:
        """The bench's load cell on this reader, or None if it has none. A replay has no reader."""
        return None

    @abstractmethod
    def assemble(
        self,
        tuning: Tuning,
        drives: Mapping[Part, Drive[Any]],
        cell: Cell | None,
        faults: Sequence[FaultKeys] = (),
        rewinding: bool = False,
    ) -> BenchT:
        """The bench that the host commands. With `rewinding`, a weight that was let down may be wound up again."""

    @abstractmethod
    def couple(self, flight: Flight, setup: CouplingSetup, bench: BenchT, twin: Twin) -> Coupling: ...

    @abstractmethod
    def describe_coupling(self, tuning: Tuning) -> list[list[str]]:
        """The rows of `check`'s table that say how quickly the coupling responds."""

    # Feasibility and identification

    @abstractmethod
    def limits(self, envelope: FlightEnvelope, source: str) -> BenchLimits: ...

    @abstractmethod
    def identification(self, source: str) -> Identification[BenchT]:
        """How `identify` measures this bench. Raises Refused if the bench has no room for that."""

    # The line count

    def unchecked(self) -> dict[str, str]:
        """What this bench cannot check, by name. One encoder cannot show that its spool has another radius."""
        if len(self.motors) > 1 or self.lead.keys.reel.taped_m:
            return {"count": f"The line count builds on {self.count_key}, which nothing checks unless it is far off."}
        return {
            "length": "The length rests on the spool's sizes and line count in the rig file. `tether-hil calibrate "
            "--length` checks them against a tape."
        }

    @property
    def counted_m(self) -> float:
        """The line that has left the deployer when a run starts: the value of `count_key`."""
        return self.lead.keys.reel.released_m

    @property
    def room_m(self) -> float:
        """How much more line can leave the deployer."""
        return self.lead.max_m - self.counted_m

    def changes_for_count(self, counted_m: float) -> dict[str, float]:
        """What changes in the rig file when the count has come to this."""
        return {self.count_key: counted_m}

    def lead_released_m(self, paid_out_m: float) -> float:
        """The leading reel's own count, once this much more line has left the deployer."""
        return self.lead.keys.reel.released_m + paid_out_m

    def true_count_m(self, truth: GroundTruth) -> float:
        """What the count would be if it had made no error since the run began."""
        keys = self.file_keys
        assert keys.reel  # an emulated deployer is always described
        first_m = keys.reel.released_m if keys.emulator.released_m is None else keys.emulator.released_m
        return truth.released_m + (self.counted_m - first_m)

    def lead_peak_torque_Nm(self, truth: GroundTruth) -> float:
        return truth.peak_torque_Nm

    def _with_injected_end(self, part: Part, faults: Sequence[FaultKeys]) -> AxisParams:
        """A `spool-end` fault brings a motor's end of line nearer, where only the monitor that watches it knows."""
        params = self.motors[part]
        released_m = params.keys.reel.released_m
        for fault in faults:
            on = fault.part if fault.part in self.motors else "puller"
            if fault.kind == "spool-end" and on == part == "deployer":
                params = params.with_travel(params.min_m, min(params.max_m, released_m + fault.amount))
            elif fault.kind == "spool-end" and on == part:
                params = params.with_travel(max(params.min_m, released_m - fault.amount), params.max_m)
        return params
