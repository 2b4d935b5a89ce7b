"""The orbital half of a scenario."""

from msgspec import field

from tethercore.disturbance import Disturbance
from tethercore.dumbbell import Initial
from tethercore.keys import Positive, Table
from tethercore.line import Tether
from tethercore.orbit import OrbitKeys
from tethercore.robot import RobotKeys
from tethercore.spool import SpoolKeys


class Bodies(Table, frozen=True):
    mother_kg: Positive
    end_kg: Positive
    believed_end_kg: Positive | None = None
    """What the law is told, where that differs from the truth."""

    @property
    def reduced_kg(self) -> float:
        return self.mother_kg * self.end_kg / (self.mother_kg + self.end_kg)


class Mission(Table, frozen=True, kw_only=True):
    duration_s: Positive
    orbit: OrbitKeys
    bodies: Bodies
    initial: Initial
    tether: Tether = field(default_factory=Tether)
    disturbances: tuple[Disturbance, ...] = ()
    robot: RobotKeys | None = None
    spool: SpoolKeys | None = None
    """The flight spool, on which a law's reel angle is counted."""
    step_s: Positive | None = None
    """Control period of the ideal flight, in place of the law's own choice."""

    def __post_init__(self) -> None:
        if self.robot is None and any(d.on.startswith("torque") for d in self.disturbances):
            raise ValueError("disturbances: a torque needs a [robot] table to act on")
