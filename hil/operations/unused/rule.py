"""A statement that some keys have no effect."""

from collections.abc import Iterable
from typing import NamedTuple


class Rule(NamedTuple):
    table: str
    """What each of the keys begins with, such as `orbit.`."""
    names: Iterable[str]
    """The keys, or whole tables, within that."""
    reason: str
    """It follows the words "has no effect" and a colon."""

    def dotted(self) -> list[str]:
        return [self.table + name for name in self.names]
