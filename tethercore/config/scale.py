"""The factors between the orbit and the bench, as a scenario gives them and as a run uses them."""

from tethercore.config.keys import Positive, Table


class ScaleKeys(Table, frozen=True):
    """Orbital units per bench unit. What is left out is chosen."""

    length: Positive | None = None
    time: Positive | None = None
    force: Positive | None = None


class Scale(Table, frozen=True):
    length: float
    time: float
    force: float

    def __str__(self) -> str:
        return f"length x{self.length:g}, time x{self.time:g}, force x{self.force:g}"

    @property
    def speed(self) -> float:
        return self.length / self.time

    @property
    def mass(self) -> float:
        return self.force * self.time**2 / self.length
