"""What the user allows a run to do."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class RunPermissions:
    """What the user allows."""

    move: bool | Callable[[str], bool] = False
    """A physical motor may move; or a function that asks."""
    clear_errors: bool = False
    say: Callable[[str], None] = lambda _: None
