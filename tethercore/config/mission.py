"""The orbital half of a scenario."""

from typing import Any

from msgspec import field

from tethercore.config.deployer import DeployerKeys
from tethercore.config.disturbance import Disturbance
from tethercore.config.initial import Initial
from tethercore.config.keys import NonNegative, Positive, Table
from tethercore.config.orbit import OrbitKeys
from tethercore.config.robot import RobotKeys
from tethercore.config.sensors import SensorKeys
from tethercore.config.spool import SpoolKeys
from tethercore.config.tether import Tether


class Bodies(Table, frozen=True):
    """A scenario's `[bodies]` table: the mother, which carries the reel, and the body at the line's end.

    Attributes:
        mother_kg: The mother's mass, with the whole line.
        end_kg: The end body's mass.
        believed_end_kg: The end mass that the law is given, where that should differ from the truth. The law finds it
            in `end_kg`, and finds None here.
        mother_drag_m2: The mother's area times its drag coefficient.
        end_drag_m2: The end body's area times its drag coefficient.
    """

    mother_kg: Positive
    end_kg: Positive
    believed_end_kg: Positive | None = None
    mother_drag_m2: NonNegative = 0.0
    end_drag_m2: NonNegative = 0.0

    @property
    def reduced_kg(self) -> float:
        """The reduced mass `m1 m2 / (m1 + m2)`, on which the tension of a line with no mass acts."""
        return self.mother_kg * self.end_kg / (self.mother_kg + self.end_kg)


class Mission(Table, frozen=True, kw_only=True):
    """The tables of a scenario that describe the flight. A law gets them as `setup.mission`.

    Attributes:
        duration_s: How long the flight lasts.
        orbit: The `[orbit]` table. `setup.orbit` has what follows from it, such as the orbit's rate.
        bodies: The masses and drag areas of the two bodies.
        initial: The end body's first state.
        tether: The line's stiffness, damping, mass and drag.
        deployer: The limits of the reel in orbit, or None if it obeys at once.
        disturbances: The forces and torques that are added to the plant.
        robot: The end body's inertia and thrusters, or None if it is a point mass.
        spool: The sizes of the spool in orbit, or None for the default. `setup.spool` has its geometry either way.
        step_s: The control period of the ideal flight, or None to leave that to the law.
        sensors: How the controller measures, or None if it sees the truth at every step.

    Raises:
        ValueError: If two tables contradict each other.

    Example:
        >>> import hil
        >>> mission = hil.load_scenario("energy-deploy").flight().setup.mission
        >>> mission.initial.length_m, mission.bodies.end_kg
        (1000.0, 50.0)
    """

    duration_s: Positive
    orbit: OrbitKeys
    bodies: Bodies
    initial: Initial
    tether: Tether = field(default_factory=Tether)
    deployer: DeployerKeys | None = None
    disturbances: tuple[Disturbance, ...] = ()
    robot: RobotKeys | None = None
    spool: SpoolKeys | None = None
    step_s: Positive | None = None
    sensors: SensorKeys | None = None

    def __post_init__(self) -> None:
        if self.robot is None and any(each.on.startswith("torque") for each in self.disturbances):
            raise ValueError("disturbances: a torque needs a [robot] table to act on")
        has_air = bool(self.orbit.air_density_kg_m3)
        has_drag_area = bool(self.bodies.mother_drag_m2 or self.bodies.end_drag_m2 or self.tether.diameter_m)
        if has_air != has_drag_area:
            raise ValueError(
                "drag needs orbit.air_density_kg_m3, and also bodies.mother_drag_m2, bodies.end_drag_m2 or "
                "tether.diameter_m. Give both, or neither"
            )
        if self.deployer and self.deployer.line_m and self.initial.length_m > self.deployer.line_m:
            raise ValueError("deployer.line_m is all the line that there is, so it cannot be under initial.length_m")
        if self.step_s and self.period_s and self.step_s > self.period_s:
            raise ValueError("step_s is longer than sensors.period_s. Shorten it, or leave it out")

    @property
    def period_s(self) -> float | None:
        """How often the controller is asked, or None if that is at every step."""
        return self.sensors.period_s if self.sensors else None

    @property
    def is_seeded(self) -> bool:
        """Whether the flight depends on its seed."""
        return bool((self.sensors and self.sensors.is_noisy) or (self.deployer and self.deployer.scatter))

    @property
    def is_elastic(self) -> bool:
        """Whether the line has no rigid form: it has mass, or it can break, which a rigid jolt could not decide."""
        return bool(self.tether.mass_kg_m or self.tether.breaking_N)

    def rod(self, length_m: Any) -> tuple[Any, Any, Any]:
        """Find the inertia of the two bodies and the line, taken as one straight rod.

        Args:
            length_m: The line that is out, as a number, an array or a CasADi symbol.

        Returns:
            The mass that the deployer's tension acts on, in kg; the first moment about the centre of mass of all that
            is outside the deployer, in kg m; and the moment of inertia about the centre of mass, in kg m^2.
        """
        end_kg = self.bodies.end_kg
        line_kg = self.tether.mass_kg_m * length_m
        total_kg = self.bodies.mother_kg + end_kg
        moment_about_mother_kg_m = (end_kg + line_kg / 2) * length_m
        mother_share = 1 - (end_kg + line_kg) / total_kg
        pulled_kg = (end_kg + line_kg) * mother_share
        moment_kg_m = moment_about_mother_kg_m * mother_share
        inertia_kg_m2 = (end_kg + line_kg / 3) * length_m**2 - moment_about_mother_kg_m**2 / total_kg
        return pulled_kg, moment_kg_m, inertia_kg_m2
