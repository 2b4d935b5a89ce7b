"""What a control law is given, and what it gives back. All of it is in orbital SI units."""

from dataclasses import dataclass
from typing import ClassVar

from msgspec import Struct

from tethercore.config.initial import vertical_rad
from tethercore.config.keys import Positive
from tethercore.config.mission import Mission
from tethercore.config.robot import Six
from tethercore.dynamics.orbit import Orbit
from tethercore.dynamics.spool import Spool
from tethercore.vectors import ZERO, Vector


@dataclass(frozen=True)
class Setup:
    """What is known before the flight."""

    mission: Mission
    orbit: Orbit
    mass_kg: float
    """The reduced mass, `m1 m2 / (m1 + m2)`."""
    spool: Spool
    _vertical_rad: float | None = None

    @property
    def vertical_rad(self) -> float:
        """The vertical that a law's pitch counts from: 0 for a flight that starts upward, else plus or minus pi."""
        return vertical_rad(self.mission.initial.pitch_deg) if self._vertical_rad is None else self._vertical_rad


class Seen(Struct, gc=False):
    """What a flight computer would measure: length and rate at the reel, angles from the orbit model."""

    time_s: float
    dt_s: float
    """Time since the last command: zero at the first, and longer after a late tick."""
    length_m: float
    rate_m_s: float
    pitch_rad: float
    """From `Setup.vertical_rad`, so that one law serves upward and downward flights."""
    pitch_rate_rad_s: float
    roll_rad: float
    roll_rate_rad_s: float
    tension_N: float
    attitude_rad: Vector = ZERO
    """The robot's angles about x, y and z from the line's frame, where the scenario has one."""
    turning_rad_s: Vector = ZERO
    """Its angular velocity against that frame, in body axes."""


class Actuators(Struct, gc=False, kw_only=True):
    """What any command may drive besides the reel."""

    current_A: float = 0.0
    thrusters_N: Six | None = None


class Tension(Actuators):
    """Brake the reel with this force. A line cannot push, so less than zero acts as zero."""

    tension_N: float


class Rate(Actuators):
    """Pay out at this rate, with the drive in velocity mode."""

    rate_m_s: float


class ReelAngle(Actuators):
    """Follow this angle of `Setup.spool`, by PD on the reel's torque with these bench gains."""

    angle_rad: float
    rate_rad_s: float = 0.0
    kp_Nm_rad: float = 0.1
    kd_Nm_s: float = 0.005


Command = Tension | Rate | ReelAngle


class Law(Struct, forbid_unknown_fields=True, dict=True):
    """A law's fields are the keys of a scenario's `[control]` table. Each flight gets a new instance."""

    target_m: Positive

    columns: ClassVar[tuple[str, ...]] = ()
    """Numeric attributes to log with every sample. `start` gives them their first values."""

    def start(self, setup: Setup) -> None:
        """Work out constants and set the first state. Raise ValueError to refuse the scenario."""

    def command(self, seen: Seen) -> Command:
        """Called once a tick. A law may change between `Tension` and `Rate`, and the change is then blended."""
        raise NotImplementedError("a law needs a command method")

    def summary(self) -> dict[str, float]:
        """Keys to add to the summary. It has the same keys before the flight as after."""
        return {}

    def warnings(self) -> dict[str, str]:
        """What the user should know about the flight so far, by name."""
        return {}

    def step_s(self, setup: Setup) -> float:
        """Control period of the ideal flight: short enough to stand for continuous control."""
        return setup.orbit.period_s / 100_000

    def max_step_s(self, setup: Setup) -> float:
        """The longest control period at which the law still works. It bounds the time scale."""
        return setup.orbit.period_s / 5000

    def damping_N_s_m(self, setup: Setup) -> float:
        """The most that commanded tension grows with measured rate. The link must be able to render it."""
        return 0.0

    def target_pitch_rad(self) -> float:
        """Define this to aim away from the vertical. This angle, and the pitch that the law sees, count from up."""
        return 0.0
