"""The passive bench as the host commands it."""

from typing import Final

from hil.control.axis.axis import BRAKE_SHARE
from hil.control.axis.moves import Motion, ramp, travel
from hil.control.axis.tuning import Tuning
from hil.control.bench import MovePlan
from hil.control.passive.moves import PullerLedMove
from hil.control.puller.bench import Puller, PullerBench
from hil.control.safety.line_monitors import PassiveLineMonitors
from hil.control.span.cell import Cell
from hil.control.span.params import SpanParams

MAX_M_S2: Final = 2.0  # the line's acceleration where nothing is known that asks for less


class PassiveBench(PullerBench):
    """The puller is the only axis. It leads, and it counts the line."""

    def __init__(self, params: SpanParams, tuning: Tuning, puller: Puller, cell: Cell) -> None:
        super().__init__(params, tuning, None, puller, cell)
        self.line_monitors = PassiveLineMonitors(self.tension)

    def count_m(self, released_m: float) -> float:
        return self.puller.capacity_m - released_m

    def moves(self, plan: MovePlan) -> list[Motion]:
        """No tension is expected, since nothing is known of the deployer's brake."""
        return [PullerLedMove(self.tension, plan, 0.0)]

    def hold_deployer(self) -> list[Motion]:
        """Its own brake does that."""
        return []

    def brake(self, fault: str | None) -> list[Motion]:
        motions = super().brake(fault)
        if fault != "line-parted":
            return motions
        # With no line to the deployer, the puller need not wait for its brake.
        reel = self.puller.reel
        to_rest = ramp(
            reel.speed_rad_s, 0.0, min(self.puller.params.ramp_rad_s2, MAX_M_S2 / self.puller.params.radius_m)
        )
        return [self.puller.move([to_rest], BRAKE_SHARE)]

    def _stop_together(self) -> Motion:
        puller = self.puller
        estimator = self.estimator
        use_torque = estimator.witness.available and not estimator.cell.trusted
        tension_N = max(0.0, estimator.witness.tension_N) if use_torque else estimator.cell.tension_N
        stretch_rad = tension_N / self.tension.params.stiffness_N_m / puller.reel.radius_m
        giving_back = travel(stretch_rad, puller.params.max_rad_s, puller.params.brake_rad_s2)
        return puller.move([puller.ramp_to_rest(), *giving_back], BRAKE_SHARE)
