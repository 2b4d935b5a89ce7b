"""The sizes of a spool."""

from typing import Annotated

from msgspec import Meta

from tethercore.config.keys import Positive, Table


class SpoolKeys(Table, frozen=True):
    """The sizes of a spool, on the bench or in orbit.

    Attributes:
        core_diameter_m: The diameter of the empty spool.
        width_m: The width between its flanges.
        line_diameter_m: The diameter of the line.
        capacity_m: The line on the full spool.
        packing: The share of the wound volume that is line.
    """

    core_diameter_m: Positive
    width_m: Positive
    line_diameter_m: Positive
    capacity_m: Positive
    packing: Annotated[float, Meta(ge=0.01, le=1)] = 1.0
