"""Building blocks for tables of keys that users type."""

import copyreg
from functools import partial
from typing import Annotated, Any

from msgspec import Meta, Struct

Positive = Annotated[float, Meta(ge=1e-12)]
"""The type of a key that must be above zero, as in `gain: Positive = 2.0`. A file that gives less is refused.

The bound is 1e-12, which keeps a reciprocal or a square of any accepted value finite and non-zero.
"""
NonNegative = Annotated[float, Meta(ge=0)]
"""The type of a key that may be zero or more, as in `gain: NonNegative = 0.0`. A file that gives less is refused."""
Fraction = Annotated[float, Meta(ge=0, le=1)]
"""The type of a key that runs from 0 to 1."""


class Table(Struct, forbid_unknown_fields=True, frozen=True):
    """A TOML table whose keys are the fields. It cannot be changed, and a key that is not a field is refused."""


def _reduce_bounds(bounds: Meta) -> tuple[Any, ...]:
    return partial(Meta, **dict(bounds.__rich_repr__())), ()


copyreg.pickle(Meta, _reduce_bounds)  # msgspec has no way of its own to copy these, and so the types above
