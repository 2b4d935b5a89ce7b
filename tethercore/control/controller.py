"""A controller turns what the sensors tell it into a command."""

from abc import ABC, abstractmethod
from typing import Any
from unicodedata import normalize

from mypy_extensions import mypyc_attr

from tethercore.laws.base import Brake, Command, Law, Rate, ReelAngle, Seen, Setup, Tension
from tethercore.laws.brake import PlainBrake


@mypyc_attr(allow_interpreted_subclasses=True)
class Controller(ABC):
    """The running form of one phase's law. `law` holds its keys, and what it declares about itself.

    What a user's law gives is untyped here, because compiled code would accept only the exact type.
    """

    def __init__(self, law: Law) -> None:
        self.law = law
        self.passive = isinstance(law, PlainBrake)
        """Whether it stands for a plain brake, which cannot wind in."""

    @abstractmethod
    def start(self, setup: Setup) -> None:
        """Begin afresh. Raise ValueError to refuse the scenario."""

    @abstractmethod
    def update(self, seen: Seen, time_s: float) -> Command | None:
        """Answer one reading of the sensors, at this time of the flight. None means that `poll` will bring it."""

    def poll(self, time_s: float) -> Command | None:
        """Return the answer that `update` did not have, if it has come."""
        raise NotImplementedError

    def opening_command(self, tension_N: float) -> Command:
        """What leaves a flight as it starts, with this tension, until its first answer comes."""
        return Tension(tension_N)

    @abstractmethod
    def close(self) -> None:
        """Let go of whatever the flight took, once it is over. This may be called more than once."""

    def column_names(self) -> Any:
        """What it adds to the log."""
        law: Any = self.law
        return law.columns

    def column_value(self, name: Any) -> float:
        try:
            return float(getattr(self.law, name))
        except AttributeError:  # Python respells some letters in an attribute's name, such as the micro sign
            return float(getattr(self.law, normalize("NFKC", name)))

    def summary(self) -> Any:
        """Its own figures, by name."""
        law: Any = self.law
        return law.summary()

    def warnings(self) -> Any:
        """Its own warnings, by name."""
        law: Any = self.law
        return law.warnings()

    def zero_pitch_rad(self, vertical_rad: float) -> float:
        """The angle from which it counts pitch: the flight's vertical, or straight up if it aims elsewhere."""
        return vertical_rad if type(self.law).target_pitch_rad is Law.target_pitch_rad else 0.0


class LawController(Controller):
    """Runs a law that is written in Python, and checks that what it returns is a command."""

    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self._command_type: type | None = None

    def start(self, setup: Setup) -> None:
        self.law.start(setup)

    def update(self, seen: Seen, time_s: float) -> Command:
        command: Any = self.law.command(seen)
        if type(command) is not self._command_type:
            if not isinstance(command, Tension | Rate | ReelAngle | Brake):
                raise TypeError(f"it returned {command!r}, not a Tension, Rate, ReelAngle or Brake")
            self._command_type = type(command)
        checked: Command = command
        return checked

    def close(self) -> None:
        """A law in Python holds nothing outside this process."""
