"""What the host needs of a program."""

from typing import Protocol

from hil.control.axis.moves import Motion
from hil.control.bench import Bench


class Program(Protocol):
    """What the axes do between spin-up and braking: a coupling, a jog, or an excitation for `identify`."""

    @property
    def bench(self) -> Bench: ...

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that it adds to the log."""

    def approach(self) -> list[Motion]:
        """What brings the bench to where the program begins."""

    def begin(self) -> None:
        """Called once, when the approach is done."""

    def tick(self, dt_s: float) -> bool:
        """Set the servos. Returns whether the program is over."""

    def values(self) -> tuple[float, ...]:
        """The present value of each of `columns`."""
