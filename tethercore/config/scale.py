"""The factors between the orbit and the bench, as a scenario gives them and as a run uses them."""

from tethercore.config.keys import Positive, Table


class ScaleKeys(Table, frozen=True):
    """A scenario's `[scale]` table, in orbital units per bench unit. A factor that is left out is chosen."""

    length: Positive | None = None
    time: Positive | None = None
    force: Positive | None = None


class Scale(Table, frozen=True):
    """The factors that a run uses, in orbital units per bench unit.

    Attributes:
        length: The metres in orbit that one metre on the bench stands for.
        time: The seconds in orbit that one second on the bench stands for.
        force: The newtons in orbit that one newton on the bench stands for.
    """

    length: float
    time: float
    force: float

    def __str__(self) -> str:
        return f"length x{self.length:g}, time x{self.time:g}, force x{self.force:g}"

    @property
    def speed(self) -> float:
        """The factor for speed, which follows from those for length and time."""
        return self.length / self.time

    @property
    def mass(self) -> float:
        """The factor for mass, which follows from the three by Newton's second law."""
        return self.force * self.time**2 / self.length
