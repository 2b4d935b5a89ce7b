"""A bench as the host commands it: its axes, and how they start and stop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Motion, Segment
from hil.control.axis.tuning import CellTuning
from hil.control.safety.line_monitors import LineMonitors
from hil.control.span.cell import Cell

MovePlan = Callable[[Axis], list[Segment]]
"""Gives an axis's segments, from where that axis is when its move begins."""


@dataclass(frozen=True)
class SpanSummary:
    """What a bench with a puller adds to a run's summary."""

    peak_measured_tension_N: float
    puller_wound_m: float
    span_delay_s: float


class Bench:
    """Axes with no line between them. This is all that the single-motor bench needs; the other kinds extend it."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes
        self.lead = axes[0]
        """The axis that counts the line."""
        self.devices: Sequence[Axis | Cell] = axes
        self.line_monitors: LineMonitors | None = None
        self.cell_tuning: CellTuning | None = None
        self._has_origin = False

    @property
    def counted_m(self) -> float:
        """The line that has left the deployer."""
        return self.count_m(self.lead.reel.released_m)

    @property
    def count_is_unproved(self) -> bool:
        """Whether line has moved before anything showed that the motors are wired as the rig file says."""
        return False

    def count_m(self, released_m: float) -> float:
        """The line that has left the deployer, when the leading reel has let this much go."""
        return released_m

    def set_origin(self, first_rev: Sequence[float]) -> None:
        """Take these positions of the motors as the lengths in the rig file, and follow the reels from now on."""
        self._has_origin = True
        for axis, position_rev in zip(self.axes, first_rev, strict=True):
            axis.reel.set_origin(axis.drive.reading, position_rev)

    def sense(self, dt_s: float) -> None:
        """Bring the estimates up to date with this tick's readings."""
        if self._has_origin:
            for axis in self.axes:
                axis.reel.update(dt_s, axis.drive.reading)

    def moves(self, plan: MovePlan) -> list[Motion]:
        return [axis.move(plan(axis)) for axis in self.axes]

    def brake(self, fault: str | None) -> list[Motion]:
        """What brings the bench to rest, after this fault or none."""
        return [axis.brake() for axis in self.axes]

    def relieve(self) -> list[Motion]:
        """What keeps a snagged line's tension as low as it can be. With no line between reels, there is nothing."""
        return []

    def unchecked(self) -> dict[str, str]:
        """What nothing on this bench could check, by name."""
        return {}

    def span_summary(self) -> SpanSummary | None:
        return None
