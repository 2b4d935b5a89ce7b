"""What the user allows a run to do."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class RunPermissions:
    move: bool | Callable[[str], bool] = False
    """Whether a physical motor may move; or a function that asks the user, given what they should know."""
    clear_errors: bool = False
    """Whether an error that is latched in a drive may be cleared."""
    say: Callable[[str], None] = lambda _: None
    """Tells the user what they should know before the motor moves, where they are not asked."""
