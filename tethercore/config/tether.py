"""What a flight's line is made of."""

from typing import Annotated

from msgspec import Meta

from tethercore.config.keys import NonNegative, Positive, Table

USUAL_SEGMENTS = 20


class Tether(Table, frozen=True):
    axial_stiffness_N: Positive = 25997.0
    damping_s: NonNegative = 0.02
    mass_kg_m: NonNegative = 0.0
    segments: Annotated[int, Meta(ge=1, le=1000)] | None = None
    diameter_m: NonNegative = 0.0
    drag_coefficient: NonNegative = 2.2

    def __post_init__(self) -> None:
        if self.segments and not self.mass_kg_m:
            raise ValueError("segments needs mass_kg_m, since a line with no mass is straight. Give both, or neither")

    @property
    def segment_count(self) -> int:
        return self.segments or USUAL_SEGMENTS
