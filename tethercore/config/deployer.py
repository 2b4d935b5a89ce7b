"""What a flight's deployer is made of, and what its controller believes of that."""

from itertools import pairwise
from math import e, log, tau
from typing import Annotated, Any, Self

from msgspec import Meta, field
from msgspec.structs import replace

from tethercore.config.keys import NonNegative, Positive, Table

MAX_BRAKE_EXPONENT = 200.0  # far past any real brake, and far short of an overflow
Friction = Annotated[float, Meta(ge=1e-3, le=2)]


class BrakeKeys(Table, frozen=True):
    """A scenario's `[deployer.brake]` table: a post round which a stepper wraps the line.

    Attributes:
        friction: Between the line and the post. The tension grows by `exp(2 pi friction turns)`.
        max_turns: The most that the stepper can wrap.
        turns_s: The stepper's speed, or None if it is there at once.
        turns: The wrap at the start.
    """

    friction: Friction
    max_turns: Positive = 6.0
    turns_s: Positive | None = None
    turns: NonNegative = 0.0

    def __post_init__(self) -> None:
        if self.turns > self.max_turns:
            raise ValueError(f"turns is more than max_turns, which is {self.max_turns:g}")
        if tau * self.friction * self.max_turns > MAX_BRAKE_EXPONENT:
            raise ValueError("max_turns is too many for any line. It counts whole turns, not degrees or steps")


class BelievedKeys(Table, frozen=True):
    """A scenario's `[deployer.believed]` table: what the controller is told, where that is not the truth."""

    min_tension_N: NonNegative | None = None
    drag_N_s2_m2: NonNegative | None = None
    growth_1_m: float | None = None
    friction: Friction | None = None


class MeasuredKeys(Table, frozen=True):
    """A scenario's `[deployer.measured]` table, which a fit fills in. Each range is its least and its greatest value.

    Attributes:
        rate_m_s: The range of the rate that was measured.
        tension_N: The range of the tension.
        turns: The range of the brake's turns, or None if they were not recorded.
        length_m: The range of the line that had gone, or None if that was not recorded.
        doubts: Why the measurements are not trusted, if they are not.
        source: The name of the fit's file.
        taken: The values that the scenario took from that file, by their keys within `[deployer]`.
    """

    rate_m_s: tuple[float, float]
    tension_N: tuple[float, float]
    turns: tuple[float, float] | None = None
    length_m: tuple[float, float] | None = None
    doubts: tuple[str, ...] = ()
    source: str = ""
    taken: dict[str, Any] = field(default_factory=dict)


class TensionTableKeys(Table, frozen=True):
    """A scenario's `[deployer.table]`: the true tension, in place of the formula's.

    Attributes:
        rate_m_s: The rate of each column, rising.
        tension_N: A row for each of `turns`.
        turns: The brake's turns in each row, rising.
        factor: It multiplies every tension, so that a campaign can draw it.
    """

    rate_m_s: Annotated[tuple[NonNegative, ...], Meta(min_length=1)]
    tension_N: tuple[tuple[Positive, ...], ...]
    turns: Annotated[tuple[NonNegative, ...], Meta(min_length=1)] = (0.0,)
    factor: Positive = 1.0

    def __post_init__(self) -> None:
        if any(later <= earlier for each in (self.rate_m_s, self.turns) for earlier, later in pairwise(each)):
            raise ValueError("its rate_m_s and its turns must each rise")
        if [len(row) for row in self.tension_N] != [len(self.rate_m_s)] * len(self.turns):
            raise ValueError("its tension_N needs a row for each of turns, with a number for each of rate_m_s")


class DeployerKeys(Table, frozen=True):
    """A scenario's `[deployer]` table, which limits what the reel in orbit can do with a law's command.

    A law finds the believed coefficients here, in place of the true ones, and no scatter.

    Attributes:
        min_tension_N: The tension with the brake off and the line at rest.
        drag_N_s2_m2: With the brake off, the tension also grows by this times the rate squared.
        max_tension_N: The greatest tension that the brake can give, or None for no limit.
        lag_s: The time constant with which the deployer follows its command.
        winds_in: False for a plain brake, which once it stops holds the line until the pull passes its tension.
        line_m: All the line that there is, or None if it never ends.
        growth_1_m: The tension with the brake off is multiplied by `exp(growth_1_m length)`, as the spool empties.
        scatter: The standard deviation of that tension along the line, as a share of it.
        scatter_m: The length of line over which the scatter holds.
        brake: The friction brake, or None if the deployer gives the tension that is asked of it.
        believed: The coefficients that the controller is told, or None if it is told the truth.
        measured: The range over which it was measured, or None if it was not.
        table: Its measured tension. The coefficients are then only what the controller believes.
    """

    min_tension_N: NonNegative = 0.0
    drag_N_s2_m2: NonNegative = 0.0
    max_tension_N: Positive | None = None
    lag_s: NonNegative = 0.0
    winds_in: bool = True
    line_m: Positive | None = None
    growth_1_m: float = 0.0
    scatter: Annotated[float, Meta(ge=0, le=1)] = 0.0
    scatter_m: Annotated[float, Meta(ge=1e-3)] | None = None
    brake: BrakeKeys | None = None
    believed: BelievedKeys | None = None
    measured: MeasuredKeys | None = None
    table: TensionTableKeys | None = None

    def __post_init__(self) -> None:
        if self.max_tension_N and self.max_tension_N <= self.min_tension_N:
            raise ValueError("max_tension_N must be more than min_tension_N")
        if self.scatter and not self.scatter_m:
            raise ValueError("scatter needs scatter_m, the length of line over which it holds")
        believed = self.believed or BelievedKeys()
        if self.brake and not (self.min_tension_N and believed.min_tension_N != 0.0):
            raise ValueError("a brake only multiplies min_tension_N, so that must be above zero, true or believed")
        if self.table and bool(self.brake) != (len(self.table.turns) > 1):
            raise ValueError("a table has several turns if there is a [deployer.brake], and otherwise only one")
        if believed.friction and not self.brake:
            raise ValueError("believed.friction needs a [deployer.brake], with the true friction")

    @property
    def can_wind_in(self) -> bool:
        """Whether it can take line back, which no brake can."""
        return self.winds_in and not self.brake

    def as_believed(self) -> Self:
        """Return the deployer as its controller takes it to be."""
        believed = self.believed or BelievedKeys()
        names = ("min_tension_N", "drag_N_s2_m2", "growth_1_m")
        changes = {name: value for name in names if (value := getattr(believed, name)) is not None}
        brake = replace(self.brake, friction=believed.friction) if self.brake and believed.friction else self.brake
        return replace(self, brake=brake, believed=None, scatter=0.0, scatter_m=None, table=None, **changes)

    def unbraked_tension_N(self, rate_m_s: Any, length_m: Any = 0.0) -> Any:
        """Find the tension with the brake off, below which the deployer cannot go.

        Args:
            rate_m_s: How fast line is paid out, as a number, an array or a CasADi symbol.
            length_m: The line that has gone.

        Returns:
            The tension, as the same kind of value.
        """
        tension_N = self.min_tension_N + self.drag_N_s2_m2 * rate_m_s * rate_m_s
        return tension_N * e ** (self.growth_1_m * length_m) if self.growth_1_m else tension_N

    def least_N(self, rate_m_s: Any) -> Any:
        """Return `unbraked_tension_N(rate_m_s)`. Laws that were written for release 0.2.0 call it by this name."""
        return self.unbraked_tension_N(rate_m_s)

    def turns_for(self, tension_N: float, rate_m_s: float, length_m: float = 0.0) -> float:
        """Find the turns at which the brake gives a tension.

        Args:
            tension_N: The tension that is wanted.
            rate_m_s: How fast line is paid out.
            length_m: The line that has gone.

        Returns:
            The turns, which may be more than the brake has. They are zero if the tension is too low to be had.

        Raises:
            ValueError: There is no `[deployer.brake]`.
        """
        if not self.brake:
            raise ValueError("there is no [deployer.brake]")
        ratio = tension_N / self.unbraked_tension_N(max(rate_m_s, 0.0), length_m)
        return 0.0 if ratio <= 1.0 else log(ratio) / (tau * self.brake.friction)
