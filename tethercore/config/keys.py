"""Building blocks for tables of keys that users type."""

from typing import Annotated

from msgspec import Meta, Struct

# The floor keeps a reciprocal or a square of any accepted value finite and non-zero.
Positive = Annotated[float, Meta(ge=1e-12)]
NonNegative = Annotated[float, Meta(ge=0)]
Fraction = Annotated[float, Meta(ge=0, le=1)]


class Table(Struct, forbid_unknown_fields=True, frozen=True):
    """A TOML table whose keys are the fields."""
