"""The kind of bench with one motor."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_args

from hil.config.faults import FaultKeys, Part, SpanKind
from hil.config.rig import LinkKeys, RigKeys
from hil.control.axis.axis import Axis
from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.bench import Bench
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.single_motor.coupling import SingleMotorCoupling
from hil.control.span.cell import Cell
from hil.drives.base import Drive
from hil.emulation.build import EmulatorConfig, emulator_config
from hil.operations.benches.kind import BenchKind
from hil.operations.benches.limits.single_motor import SingleMotorLimits
from hil.operations.identification.reel import ReelIdentification
from hil.operations.preflight.envelope import FlightEnvelope
from tethercore.sim.flight import Flight


class SingleMotorKind(BenchKind[Bench]):
    """One motor with a reel. The orbit's pull exists only in software."""

    def __init__(self, keys: RigKeys) -> None:
        super().__init__(keys, {"deployer": AxisParams(keys)}, load_cell=None)

    def link_of(self, part: Part) -> tuple[str, LinkKeys]:
        return "link", self.lead.keys.link

    def fault_problem(self, fault: FaultKeys) -> str | None:
        if fault.kind in get_args(SpanKind) or fault.part != "deployer":
            return f'this "{fault.kind}" needs a rig with a puller and a load cell.'
        return None

    def emulator_config(
        self,
        source: str,
        ports: dict[str, list[Part]],
        seed: int,
        faults: Sequence[FaultKeys],
        released_m: Callable[[float], float],
    ) -> EmulatorConfig:
        return emulator_config(self.lead.keys, source, seed, faults, released_m)

    def table_of_motor(self, table: dict[str, Any], part: Part) -> None:
        return None

    def assemble(
        self,
        tuning: Tuning,
        drives: Mapping[Part, Drive[Any]],
        cell: Cell | None,
        faults: Sequence[FaultKeys] = (),
        rewinding: bool = False,
    ) -> Bench:
        params = self._with_injected_end("deployer", faults)
        if rewinding:
            params = params.with_travel(0.0, params.max_m)
        return Bench([Axis(drives["deployer"], params, tuning)])

    def couple(self, flight: Flight, setup: CouplingSetup, bench: Bench, twin: Twin) -> SingleMotorCoupling:
        return SingleMotorCoupling(flight, setup, bench, twin)

    def describe_coupling(self, tuning: Tuning) -> list[list[str]]:
        delay = f"a loop delay of {1000 * tuning.delay_s:.3g} ms"
        return [["coupling", f"bandwidth {tuning.bandwidth_rad_s:.0f} rad/s at {delay}"]]

    def limits(self, envelope: FlightEnvelope, source: str) -> SingleMotorLimits:
        return SingleMotorLimits(envelope, self.lead, self.counted_m, source)

    def identification(self, source: str) -> ReelIdentification:
        return ReelIdentification(self.lead, source)
