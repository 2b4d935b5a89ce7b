"""The orbital half of a scenario."""

from typing import Any

from msgspec import field

from tethercore.config.deployer import DeployerKeys
from tethercore.config.disturbance import Disturbance
from tethercore.config.initial import Initial
from tethercore.config.keys import NonNegative, Positive, Table
from tethercore.config.orbit import OrbitKeys
from tethercore.config.robot import RobotKeys
from tethercore.config.spool import SpoolKeys
from tethercore.config.tether import Tether


class Bodies(Table, frozen=True):
    mother_kg: Positive
    end_kg: Positive
    believed_end_kg: Positive | None = None
    """What the law is told, where that differs from the truth."""
    mother_drag_m2: NonNegative = 0.0
    end_drag_m2: NonNegative = 0.0
    """Each body's area times its drag coefficient."""

    @property
    def reduced_kg(self) -> float:
        return self.mother_kg * self.end_kg / (self.mother_kg + self.end_kg)


class Mission(Table, frozen=True, kw_only=True):
    duration_s: Positive
    orbit: OrbitKeys
    bodies: Bodies
    initial: Initial
    tether: Tether = field(default_factory=Tether)
    deployer: DeployerKeys | None = None
    disturbances: tuple[Disturbance, ...] = ()
    robot: RobotKeys | None = None
    spool: SpoolKeys | None = None
    """The flight spool, on which a law's reel angle is counted."""
    step_s: Positive | None = None
    """Control period of the ideal flight, in place of the law's own choice."""

    def __post_init__(self) -> None:
        if self.robot is None and any(d.on.startswith("torque") for d in self.disturbances):
            raise ValueError("disturbances: a torque needs a [robot] table to act on")
        if bool(self.orbit.air_density_kg_m3) != bool(
            self.bodies.mother_drag_m2 or self.bodies.end_drag_m2 or self.tether.diameter_m
        ):
            raise ValueError(
                "drag needs orbit.air_density_kg_m3, and also bodies.mother_drag_m2, bodies.end_drag_m2 or "
                "tether.diameter_m. Give both, or neither"
            )

    def rod(self, length_m: Any) -> tuple[Any, Any, Any]:
        """With this much out on a straight line: the mass that tension meets, the first moment about the centre of
        mass of all that is outside the deployer, and the moment of inertia. It takes symbols as well as numbers."""
        end_kg = self.bodies.end_kg
        line_kg = self.tether.mass_kg_m * length_m
        total_kg = self.bodies.mother_kg + end_kg
        moment = (end_kg + line_kg / 2) * length_m
        kept = 1 - (end_kg + line_kg) / total_kg
        return (end_kg + line_kg) * kept, moment * kept, (end_kg + line_kg / 3) * length_m**2 - moment**2 / total_kg
