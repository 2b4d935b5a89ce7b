"""The kind of bench with a passive deployer."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

from hil.config.faults import FaultKeys, Part
from hil.config.span_rig import SpanRigKeys
from hil.control.axis.params import AxisParams, SpanMount
from hil.control.axis.tuning import Tuning
from hil.control.passive.bench import MAX_M_S2, PassiveBench
from hil.control.passive.coupling import PassiveCoupling
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.puller.cross_check import PASSIVE_S
from hil.control.span.cell import Cell
from hil.control.span.params import SpanParams
from hil.drives.base import Drive
from hil.emulation.build import GroundTruth
from hil.emulation.span import OF_THE_LINE
from hil.operations.benches.kind import HOST_FAULTS
from hil.operations.benches.limits.puller import PassiveLimits
from hil.operations.benches.puller import PullerKind, ramp_m_s2
from hil.operations.preflight.envelope import FlightEnvelope
from tethercore.dynamics.spool import Spool
from tethercore.sim.flight import Flight

# Ramps keep to this share of the deceleration that the deployer's own brake gives it. The line then stays taut in a
# stop, and does not bounce as a spin-up ends.
OWN_BRAKE_SHARE = 0.7
JERK_SHARE = 0.1  # of the tension limit: what it may take to accelerate the deployer
DEPLOYER_FAULTS = ("jam", "pull", "slip", *OF_THE_LINE, *HOST_FAULTS)
"""The faults that a deployer with no drive can have."""


class PassiveKind(PullerKind[PassiveBench]):
    """We command only the puller, which also counts the line. `[reel]` describes the deployer, if it is given."""

    count_key = "puller.reel.wound_m"
    commands_deployer = False
    lead_in_s = PASSIVE_S

    def __init__(self, keys: SpanRigKeys) -> None:
        puller_keys = keys.motors()["puller"]
        alone = AxisParams(puller_keys)
        brake_m_s2 = min(ramp_m_s2(alone), MAX_M_S2)
        min_m = alone.min_m
        if reel := keys.reel:
            jerk_m_s2 = JERK_SHARE * keys.span.max_tension_N * (reel.core_diameter_m / 2) ** 2 / reel.inertia_kg_m2
            own_m_s2 = reel.friction_Nm / reel.inertia_kg_m2 * Spool(reel).radius_m(reel.capacity_m)
            brake_m_s2 = min(brake_m_s2, jerk_m_s2, OWN_BRAKE_SHARE * own_m_s2 or inf)
            # The puller may take no more line than the deployer has left.
            min_m = max(0.0, puller_keys.reel.released_m - (reel.capacity_m - reel.released_m))
        puller = AxisParams(puller_keys, SpanMount(brake_m_s2, keys.puller.reel.capacity_m), (min_m, alone.max_m))
        super().__init__(SpanParams(keys, puller, brake_m_s2, brake_m_s2), {"puller": puller})

    def fault_problem(self, fault: FaultKeys) -> str | None:
        if fault.part == "deployer" and fault.kind not in DEPLOYER_FAULTS:
            return f'this deployer has no drive for a "{fault.kind}". Add on = "puller".'
        return None

    def assemble(
        self,
        tuning: Tuning,
        drives: Mapping[Part, Drive[Any]],
        cell: Cell | None,
        faults: Sequence[FaultKeys] = (),
        rewinding: bool = False,
    ) -> PassiveBench:
        assert cell
        return PassiveBench(self.span, tuning, self._new_puller(tuning, drives, faults), cell)

    def couple(self, flight: Flight, setup: CouplingSetup, bench: PassiveBench, twin: Twin) -> PassiveCoupling:
        return PassiveCoupling(flight, setup, bench, twin)

    def limits(self, envelope: FlightEnvelope, source: str) -> PassiveLimits:
        return PassiveLimits(envelope, self.lead, self.counted_m, source, self.span)

    @property
    def counted_m(self) -> float:
        return self.span.keys.wound_m

    @property
    def room_m(self) -> float:
        return self._puller_room_m

    def changes_for_count(self, counted_m: float) -> dict[str, float]:
        return self._changes_at_both_ends(counted_m) if self.span.keys.reel else super().changes_for_count(counted_m)

    def lead_released_m(self, paid_out_m: float) -> float:
        return super().lead_released_m(-paid_out_m)

    def true_count_m(self, truth: GroundTruth) -> float:
        """The puller also counts the slack that it took up."""
        return super().true_count_m(truth) + self.span.keys.span.emulator.slack_m

    def lead_peak_torque_Nm(self, truth: GroundTruth) -> float:
        assert truth.puller_peak_torque_Nm is not None
        return truth.puller_peak_torque_Nm
