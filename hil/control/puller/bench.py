"""A bench whose line runs from the deployer, through a span and a load cell, to the puller."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hil.config.faults import Part
from hil.control.axis.axis import Axis
from hil.control.axis.moves import Segment
from hil.control.axis.tuning import Tuning
from hil.control.bench import Bench, Moving
from hil.control.puller.tension_controller import CoordinatedStop, TensionController, TensionedMove, let_go
from hil.control.safety.line import LineMonitors
from hil.control.safety.supervisor import AWAKE_PERIODS
from hil.control.span.cell import Cell
from hil.control.span.estimator import TensionEstimator
from hil.control.span.params import SpanParams, TensionLoop
from hil.drives.base import Drive


class Puller(Axis):
    """Inside, its reel pays out like any other. In the log it counts from empty, and is positive winding in."""

    def __init__(self, drive: Drive[Any], mechanics: SpanParams, tuning: Tuning) -> None:
        super().__init__(drive, mechanics.puller, tuning, "puller_", "Puller: ")
        self.output_columns = tuple(name.replace("released", "wound") for name in self.output_columns)
        self.capacity_m = mechanics.rig.puller.reel.capacity_m
        self._empty_rad = mechanics.puller.model.spool.angle_rad(self.capacity_m)

    def outputs(self) -> tuple[float, ...]:
        reel = self.reel
        servo = self.servo
        angle_rad = self._empty_rad - reel.angle_rad
        wound_m = self.capacity_m - reel.released_m
        return angle_rad, -reel.speed_rad_s, reel.radius_m, wound_m, servo.torque_Nm, servo.velocity_rev_s


class SpanBench(Bench):
    def __init__(self, mechanics: SpanParams, tuning: Tuning, drives: Mapping[Part, Drive[Any]], cell: Cell) -> None:
        assert tuning.puller
        self.mechanics = mechanics
        self.loop = TensionLoop(mechanics, tuning)
        own = mechanics.deployer
        self.deployer = Axis(drives["deployer"], own, tuning, "", "Deployer: ") if own else None
        self.puller = Puller(drives["puller"], mechanics, tuning.puller)
        super().__init__([self.deployer, self.puller] if self.deployer else [self.puller])
        self.devices = [*self.axes, cell]
        self.span = TensionEstimator(
            mechanics, self.loop, cell, self.deployer.reel if self.deployer else None, self.puller.reel
        )
        self.hands = TensionController(mechanics, self.loop, self.span, self.deployer, self.puller)
        self.line_watch = LineMonitors(mechanics, self.loop, self.span)
        self._peak_N = 0.0
        self._awake_s = AWAKE_PERIODS * mechanics.puller.period_s

    def count_m(self, released_m: float) -> float:
        return released_m if self.deployer else self.puller.capacity_m - released_m

    def anchor(self, first_rev: Sequence[float]) -> None:
        super().anchor(first_rev)
        self.span.anchor()

    def sense(self, dt_s: float) -> None:
        super().sense(dt_s)
        self.span.update(dt_s, dt_s if dt_s < self._awake_s else self._awake_s)
        if self.span.read_N > self._peak_N:
            self._peak_N = self.span.read_N

    def moves(self, plan: Callable[[Axis], list[Segment]], last_N: float | None = None) -> list[Moving]:
        """Only the leading reel is planned for. By default the line ends just taut, if we command the deployer."""
        usual_N = self.loop.hold_N if self.deployer else 0.0
        return [TensionedMove(self.hands, plan, usual_N if last_N is None else last_N)]

    def brake(self, fault: str | None) -> list[Moving]:
        self.span.cell_trusted = fault not in ("cell-silent", "cell-frozen")
        if fault == "line-parted":
            for axis in self.axes:
                axis.servo.line_Nm = 0.0
            return super().brake(fault)
        return [CoordinatedStop(self.hands, self.deployer) if self.deployer else let_go(self.hands)]

    def summary(self) -> dict[str, float]:
        return {
            "peak_measured_tension_N": self._peak_N,
            "puller_wound_m": self.puller.capacity_m - self.puller.reel.released_m,
            "span_delay_s": self.loop.delay_s,
        }
