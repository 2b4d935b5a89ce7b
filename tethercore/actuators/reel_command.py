"""What a reel must do in the next step: give a tension, keep a rate, or follow an angle."""

from abc import ABC, abstractmethod
from math import inf
from typing import Literal

ReelMode = Literal["tension", "rate", "angle"]


class ReelCommand(ABC):
    """A controller's command once it has been checked, blended and limited by the deployer, in orbital units.

    Every mode has a tension and a rate for the log. One that the mode does not set is zero.
    """

    def __init__(self, tension_N: float, rate_m_s: float) -> None:
        self.tension_N = tension_N
        self.rate_m_s = rate_m_s

    @abstractmethod
    def send_to(self, handler: "ReelHandler", dt_s: float) -> None:
        """Call the handler's method for this mode."""


class TensionCommand(ReelCommand):
    """Hold the line back with this tension, at whatever rate follows."""

    def __init__(self, tension_N: float) -> None:
        super().__init__(tension_N, 0.0)

    def send_to(self, handler: "ReelHandler", dt_s: float) -> None:
        handler.on_tension(self, dt_s)


class RateCommand(ReelCommand):
    """Pay out at this rate. A brake that holds the line is at a rate of zero, and slips at `slip_N`."""

    def __init__(self, rate_m_s: float, slip_N: float = inf) -> None:
        super().__init__(0.0 if slip_N == inf else slip_N, rate_m_s)
        self.slip_N = slip_N

    def send_to(self, handler: "ReelHandler", dt_s: float) -> None:
        handler.on_rate(self, dt_s)


class LineOut(RateCommand):
    """All the line is out, so the reel stops at once, and holds whatever the pull."""

    def __init__(self) -> None:
        super().__init__(0.0)


class AngleCommand(ReelCommand):
    """Follow the reel angle at which `length_m` is out, by PD control with gains in the bench's own units."""

    def __init__(self, length_m: float, rate_m_s: float, kp_Nm_rad: float, kd_Nm_s: float) -> None:
        super().__init__(0.0, rate_m_s)
        self.length_m = length_m
        self.kp_Nm_rad = kp_Nm_rad
        self.kd_Nm_s = kd_Nm_s

    def send_to(self, handler: "ReelHandler", dt_s: float) -> None:
        handler.on_angle(self, dt_s)


class ReelHandler(ABC):
    """Whatever obeys reel commands: a perfect reel in a simulation, or the coupling to a bench."""

    @abstractmethod
    def on_tension(self, command: TensionCommand, dt_s: float) -> None: ...

    @abstractmethod
    def on_rate(self, command: RateCommand, dt_s: float) -> None: ...

    @abstractmethod
    def on_angle(self, command: AngleCommand, dt_s: float) -> None: ...
