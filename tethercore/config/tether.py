"""What a flight's line is made of."""

from typing import Annotated

from msgspec import Meta

from tethercore.config.keys import NonNegative, Positive, Table

DEFAULT_SEGMENTS = 20


class Tether(Table, frozen=True):
    """A scenario's `[tether]` table.

    Attributes:
        axial_stiffness_N: `EA`, the force that would double the line's length.
        damping_s: The tension is `EA` times the sum of the strain and this times the strain's rate.
        mass_kg_m: The mass of each metre. Above zero, the line is flown as a chain of beads.
        segments: How many pieces a line with mass is cut into at its longest, or None for the default.
        diameter_m: The diameter that the air acts on.
        drag_coefficient: The coefficient for air that flows across the line.
        breaking_N: The tension at the deployer at which the line parts, or None if it never does.
    """

    axial_stiffness_N: Positive = 25997.0
    damping_s: NonNegative = 0.02
    mass_kg_m: NonNegative = 0.0
    segments: Annotated[int, Meta(ge=1, le=1000)] | None = None
    diameter_m: NonNegative = 0.0
    drag_coefficient: NonNegative = 2.2
    breaking_N: Positive | None = None

    def __post_init__(self) -> None:
        if self.segments and not self.mass_kg_m:
            raise ValueError("segments needs mass_kg_m, since a line with no mass is straight. Give both, or neither")

    @property
    def segment_count(self) -> int:
        """The number of segments, with the default filled in."""
        return self.segments or DEFAULT_SEGMENTS
