"""A bench as the host commands it: its axes, and how they start and stop."""

from collections.abc import Callable, Sequence
from typing import Protocol

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Segment
from hil.control.safety.line import LineMonitors
from hil.control.span.cell import Cell


class Moving(Protocol):
    def tick(self, dt_s: float) -> bool:
        """Set the servos. Returns whether the move is done."""


class Bench:
    """Axes with no line between them."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes
        self.lead = axes[0]
        """The one that counts the line."""
        self.devices: Sequence[Axis | Cell] = axes
        self.line_watch: LineMonitors | None = None
        self._anchored: Sequence[Axis] = ()

    @property
    def counted_m(self) -> float:
        return self.count_m(self.lead.reel.released_m)

    def count_m(self, released_m: float) -> float:
        """The line that has left the deployer, when the leading reel has let this much go."""
        return released_m

    def anchor(self, first_rev: Sequence[float]) -> None:
        self._anchored = self.axes
        for axis, turns_rev in zip(self.axes, first_rev, strict=True):
            axis.reel.anchor(axis.drive.reading, turns_rev)

    def sense(self, dt_s: float) -> None:
        for axis in self._anchored:
            axis.reel.update(dt_s, axis.drive.reading)

    def moves(self, plan: Callable[[Axis], list[Segment]]) -> list[Moving]:
        return [axis.move(plan(axis)) for axis in self.axes]

    def brake(self, fault: str | None) -> list[Moving]:
        return [axis.brake() for axis in self.axes]

    def summary(self) -> dict[str, float]:
        return {}
