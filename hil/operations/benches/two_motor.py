"""The kind of bench with two motors."""

from collections.abc import Mapping, Sequence
from typing import Any

from hil.config.faults import FaultKeys, Part
from hil.config.span_rig import SpanRigKeys
from hil.control.axis.axis import Axis
from hil.control.axis.params import AxisParams, SpanMount
from hil.control.axis.tuning import Tuning
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.puller.cross_check import TWO_MOTOR_S
from hil.control.span.cell import Cell
from hil.control.span.params import SpanParams
from hil.control.two_motor.bench import TwoMotorBench
from hil.control.two_motor.coupling import TwoMotorCoupling
from hil.drives.base import Drive
from hil.operations.benches.limits.puller import TwoMotorLimits
from hil.operations.benches.puller import PullerKind, ramp_m_s2
from hil.operations.preflight.envelope import FlightEnvelope
from tethercore.sim.flight import Flight

SPIN_UP_SHARE = 0.2  # of the braking, so that the two reels keep together while the line is barely taut


class TwoMotorKind(PullerKind[TwoMotorBench]):
    """We command the deployer's motor as well as the puller's."""

    lead_in_s = TWO_MOTOR_S

    def __init__(self, keys: SpanRigKeys) -> None:
        motor_keys = keys.motors()
        brake_m_s2 = min(ramp_m_s2(AxisParams(each)) for each in motor_keys.values())
        deployer = AxisParams(motor_keys["deployer"], SpanMount(brake_m_s2))
        noise_m_s = deployer.keys.turning_noise_rad_s * deployer.radius_m
        puller = AxisParams(motor_keys["puller"], SpanMount(brake_m_s2, keys.puller.reel.capacity_m, noise_m_s))
        span = SpanParams(keys, puller, brake_m_s2, brake_m_s2 * SPIN_UP_SHARE)
        super().__init__(span, {"deployer": deployer, "puller": puller})

    def fault_problem(self, fault: FaultKeys) -> None:
        """It has every part that a fault can be on."""

    def assemble(
        self,
        tuning: Tuning,
        drives: Mapping[Part, Drive[Any]],
        cell: Cell | None,
        faults: Sequence[FaultKeys] = (),
        rewinding: bool = False,
    ) -> TwoMotorBench:
        assert cell
        deployer = Axis(drives["deployer"], self._with_injected_end("deployer", faults), tuning)
        return TwoMotorBench(self.span, tuning, deployer, self._new_puller(tuning, drives, faults), cell)

    def couple(self, flight: Flight, setup: CouplingSetup, bench: TwoMotorBench, twin: Twin) -> TwoMotorCoupling:
        return TwoMotorCoupling(flight, setup, bench, twin)

    def limits(self, envelope: FlightEnvelope, source: str) -> TwoMotorLimits:
        return TwoMotorLimits(envelope, self.lead, self.counted_m, source, self.span)

    @property
    def room_m(self) -> float:
        return min(super().room_m, self._puller_room_m)

    def changes_for_count(self, counted_m: float) -> dict[str, float]:
        """The puller's count follows the deployer's by itself, unless the file gives it."""
        if self.span.keys.puller.reel.wound_m is None:
            return super().changes_for_count(counted_m)
        return self._changes_at_both_ends(counted_m)
