"""How a flight's controller measures."""

from typing import Annotated, Generic, Literal, TypeVar

from msgspec import Meta, structs

from tethercore.config.keys import NonNegative, Positive, Table

Size = TypeVar("Size")


class ReadingKeys(Table, Generic[Size], frozen=True):
    """A scenario's `[sensors.noise]` or `[sensors.bias]` table. The last two keys are for each axis of a robot."""

    length_m: Size | None = None
    rate_m_s: Size | None = None
    pitch_deg: Size | None = None
    pitch_rate_deg_s: Size | None = None
    roll_deg: Size | None = None
    roll_rate_deg_s: Size | None = None
    tension_N: Size | None = None
    attitude_deg: Size | None = None
    turning_deg_s: Size | None = None


class FailureKeys(Table, frozen=True):
    """One of a scenario's `[[sensors.failures]]`. It lasts to the flight's end.

    Attributes:
        reading: What fails. The length takes its rate with it, and the angles theirs.
        at_s: The time at which it fails.
        at_length_m: The true released length at which it fails.
        gain: The share of any further change that is still seen. Zero freezes the reading.
    """

    reading: Literal["length", "angles", "tension"] = "length"
    at_s: NonNegative | None = None
    at_length_m: Positive | None = None
    gain: Annotated[float, Meta(ge=0, le=10)] = 0.0

    def __post_init__(self) -> None:
        if (self.at_s is None) == (self.at_length_m is None):
            raise ValueError("give either at_s or at_length_m")


class SensorKeys(Table, frozen=True):
    """A scenario's `[sensors]` table. A law finds it with no gain, noise, bias or failure.

    Attributes:
        period_s: The controller is asked this often, or None for at every step.
        count_m: The line that makes one count, or None if the length is read exactly.
        length_gain: The share of the line that is counted.
        angles: Whether the line's angles are measured, and a robot's.
        tension: Whether the tension is measured.
        delay_s: How old each reading is when the controller gets it.
        noise: The standard deviation of each reading.
        bias: What is added to each reading.
        failures: The readings that fail on the way.
    """

    period_s: Annotated[float, Meta(ge=1e-4)] | None = None
    count_m: Annotated[float, Meta(ge=1e-9)] | None = None
    length_gain: Annotated[float, Meta(ge=0, le=10)] = 1.0
    angles: bool = True
    tension: bool = True
    delay_s: NonNegative = 0.0
    noise: ReadingKeys[NonNegative] | None = None
    bias: ReadingKeys[float] | None = None
    failures: tuple[FailureKeys, ...] = ()

    def __post_init__(self) -> None:
        if self.count_m and not self.period_s:
            raise ValueError("count_m needs period_s, since the rate is the counts of one period")
        if self.is_noisy and not self.period_s:
            raise ValueError("noise needs period_s, since it is drawn once for each reading")

    @property
    def is_noisy(self) -> bool:
        """Whether any reading depends on the seed."""
        return bool(self.noise and any(structs.astuple(self.noise)))

    def as_designed(self) -> "SensorKeys":
        """Return the sensors as their controller takes them to be."""
        return structs.replace(self, length_gain=1.0, noise=None, bias=None, failures=())
