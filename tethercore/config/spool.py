"""The sizes of a spool."""

from typing import Annotated

from msgspec import Meta

from tethercore.config.keys import Positive, Table


class SpoolKeys(Table, frozen=True):
    core_diameter_m: Positive
    width_m: Positive
    line_diameter_m: Positive
    capacity_m: Positive
    packing: Annotated[float, Meta(ge=0.01, le=1)] = 1.0
