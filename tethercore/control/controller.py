"""A controller turns what the sensors tell it into a command."""

from abc import ABC, abstractmethod
from typing import Any

from tethercore.laws.base import Brake, Command, Law, Rate, ReelAngle, Seen, Setup, Tension
from tethercore.laws.brake import PlainBrake


class Controller(ABC):
    """The running form of one phase's law. `law` holds its keys, and what it declares about itself."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.passive = isinstance(law, PlainBrake)
        """Whether it stands for a plain brake, which cannot wind in."""

    @abstractmethod
    def start(self, setup: Setup) -> None:
        """Begin afresh. Raise ValueError to refuse the scenario."""

    @abstractmethod
    def update(self, seen: Seen) -> Command:
        """Answer one reading of the sensors."""

    @abstractmethod
    def close(self) -> None:
        """Let go of whatever `start` took. This may be called more than once."""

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

    def update(self, seen: Seen) -> Command:
        command: Any = self.law.command(seen)
        if type(command) is not self._command_type:
            if not isinstance(command, Tension | Rate | ReelAngle | Brake):
                raise TypeError(f"it returned {command!r}, not a Tension, Rate, ReelAngle or Brake")
            self._command_type = type(command)
        checked: Command = command
        return checked

    def close(self) -> None:
        """A law in Python holds nothing outside this process."""
