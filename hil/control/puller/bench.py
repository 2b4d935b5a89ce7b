"""A bench whose line runs from a deployer, through a span and a load cell, to a puller."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Motion
from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.bench import Bench, SpanSummary
from hil.control.puller.relief import Relief
from hil.control.safety.faults import CELL_FAULTS
from hil.control.safety.supervisor import MAX_DT_PERIODS
from hil.control.span.cell import Cell, CellSignal
from hil.control.span.estimator import TensionEstimator
from hil.control.span.params import SpanParams, TensionTuning
from hil.control.span.tension_controller import TensionController
from hil.control.span.travel import LineTravel
from hil.control.span.witness import TorqueWitness
from hil.drives.base import Drive

UNPROVED_M = 0.04  # a count is good to a little more than this
NO_TORQUE = "The puller's drive reports no torque, so the tension rests on the load cell alone."
MAX_MISSING_S = 0.15  # in all: the torque may be missing for this long, as before its first report, with nothing said


class Puller(Axis):
    """Inside, its reel pays out like any other. In the log it counts from empty, and is positive winding in."""

    def __init__(self, drive: Drive[Any], params: AxisParams, tuning: Tuning, capacity_m: float) -> None:
        super().__init__(drive, params, tuning, "puller")
        self.output_columns = tuple(name.replace("released", "wound") for name in self.output_columns)
        self.input_columns += ("puller_measured_torque_Nm",)
        self.capacity_m = capacity_m
        self._empty_rad = params.model.spool.angle_rad(capacity_m)

    @property
    def wound_m(self) -> float:
        return self.capacity_m - self.reel.released_m

    def outputs(self) -> tuple[float, ...]:
        reel = self.reel
        servo = self.servo
        angle_rad = self._empty_rad - reel.angle_rad
        return angle_rad, -reel.speed_rad_s, reel.radius_m, self.wound_m, servo.torque_Nm, servo.velocity_rev_s

    def inputs(self) -> tuple[float, ...]:
        return (*super().inputs(), self.drive.reading.torque_Nm)


class PullerBench(Bench, ABC):
    """It adds the load cell, the tension's estimate and its controller."""

    def __init__(self, params: SpanParams, tuning: Tuning, deployer: Axis | None, puller: Puller, cell: Cell) -> None:
        super().__init__([deployer, puller] if deployer else [puller])
        self.devices = [*self.axes, cell]
        self.puller = puller
        self.cell_tuning = tuning.cell
        tension_tuning = TensionTuning(params, tuning)
        signal = CellSignal(cell, params, tension_tuning)
        travel = LineTravel(deployer.reel if deployer else None, puller.reel)
        witness = TorqueWitness(puller, params.max_N)
        self.estimator = TensionEstimator(params, tension_tuning, signal, witness, travel, deployer is not None)
        self.tension = TensionController(params, tension_tuning, self.estimator, puller)
        self._max_dt_s = MAX_DT_PERIODS * puller.params.period_s

    @property
    def count_is_unproved(self) -> bool:
        estimator = self.estimator
        moved_m = max(abs(estimator.travel.wound_m), abs(estimator.travel.released_m))
        return (estimator.cross_checking or not estimator.taken_up) and moved_m > UNPROVED_M

    @abstractmethod
    def hold_deployer(self) -> list[Motion]:
        """What keeps the deployer still while the puller stretches the span."""

    @abstractmethod
    def _stop_together(self) -> Motion:
        """What brings the bench to rest with its line whole, and gives back the span's stretch."""

    def set_origin(self, first_rev: Sequence[float]) -> None:
        super().set_origin(first_rev)
        self.estimator.travel.set_origin()

    def sense(self, dt_s: float) -> None:
        super().sense(dt_s)
        self.estimator.update(dt_s, dt_s if dt_s < self._max_dt_s else self._max_dt_s)
        if self.estimator.cross_checking:
            self.estimator.witness.prolong_gap()

    def brake(self, fault: str | None) -> list[Motion]:
        if fault in CELL_FAULTS:
            self.estimator.cell.distrust()
        if fault not in ("line-parted", "miswired"):
            return [self._stop_together()]
        for axis in self.axes:
            axis.servo.set_line_torque(0.0)
        return super().brake(fault)

    def relieve(self) -> list[Motion]:
        return [Relief(axis) for axis in self.axes]

    def unchecked(self) -> dict[str, str]:
        witness = self.estimator.witness
        if self.estimator.travel.has_origin and not witness.has_reported:
            return {"tension": NO_TORQUE}
        if witness.missing_s <= MAX_MISSING_S:
            return {}
        return {
            "tension": "The puller's drive left out reports of its torque, so for "
            f"{witness.missing_s:.3g} s the tension rested on the load cell alone. Check the link's load."
        }

    def span_summary(self) -> SpanSummary | None:
        return SpanSummary(self.estimator.cell.peak_N, self.puller.wound_m, self.tension.tuning.delay_s)
