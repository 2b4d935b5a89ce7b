"""Two reels joined by a span of line that pulls, goes slack and can break."""

from dataclasses import dataclass
from math import sqrt

from firmware_sim.plant.motor import Motor
from tethercore.dynamics.spool import Spool


class Shaft:
    """A motor and its spool, in terms of the line. Lengths and speeds are positive paying out."""

    def __init__(self, motor: Motor, spool: Spool, released_m: float, reel_per_motor: float) -> None:
        self.motor = motor
        self._spool = spool
        self._reel_per_motor = reel_per_motor
        self._start_rad = spool.angle_rad(released_m)
        self.released_m, self.radius_m = self._spool.unwound(self._start_rad)
        self.paid_out_m = 0.0
        """The line that this reel has added to the span. It is less than the spool has turned if the line slips."""
        self.payout_m_s = 0.0

    @property
    def mass_kg(self) -> float:
        """The inertia of the motor and reel, as a mass that moves with the line."""
        return self.motor.mechanics.inertia_kg_m2 / (self._reel_per_motor * self.radius_m) ** 2

    @property
    def pull_N(self) -> float:
        """The force with which the motor's own torque winds the line in."""
        return -self.motor.measured_Nm / (self._reel_per_motor * self.radius_m)

    def advance(self, now_s: float) -> None:
        motor = self.motor
        motor.advance(now_s)
        dynamics = motor.shaft_dynamics
        released_m, self.radius_m = self._spool.unwound(self._start_rad + self._reel_per_motor * dynamics.angle_rad)
        grip = 1.0 - motor.injected_faults.slip
        self.paid_out_m += grip * (released_m - self.released_m)
        self.payout_m_s = grip * self._reel_per_motor * dynamics.speed_rad_s * self.radius_m
        self.released_m = released_m

    def apply_tension(self, tension_N: float) -> None:
        self.motor.apply_line_torque(tension_N * self.radius_m * self._reel_per_motor)


@dataclass
class Span:
    """The line between two reels. Its tension is `k (x + C x')` for a stretch `x` above zero, until it breaks.

    `k` is `stiffness_N_m`, and `C` is `damping_s`.
    """

    deployer: Shaft
    puller: Shaft
    stiffness_N_m: float
    damping_s: float
    breaking_N: float
    slack_m: float
    """The slack at the start."""
    added_N: float = 0.0
    """What something adds to the tension by pressing on the line at the load cell."""
    parted: bool = False
    peak_N: float = 0.0

    @property
    def bounce_rad_s(self) -> float:
        """The natural frequency of the two reels on the span."""
        return sqrt(self.stiffness_N_m * (1 / self.deployer.mass_kg + 1 / self.puller.mass_kg))

    def part_line(self) -> None:
        self.parted = True

    def press_on_line(self, added_N: float) -> None:
        """Add this to the tension at the load cell from now on. The reels do not feel it."""
        self.added_N = added_N

    def step(self, now_s: float, step_s: float) -> float:
        """Bring both shafts to now, and load them with the tension at the middle of the next step.

        Returns the tension at the load cell.
        """
        deployer = self.deployer
        puller = self.puller
        deployer.advance(now_s)
        puller.advance(now_s)
        rate_m_s = -deployer.payout_m_s - puller.payout_m_s
        stretch_m = -deployer.paid_out_m - puller.paid_out_m - self.slack_m
        stretch_m += 0.5 * step_s * rate_m_s
        tension_N = self.stiffness_N_m * (stretch_m + self.damping_s * rate_m_s)
        if self.parted or stretch_m < 0.0 or tension_N < 0.0:
            tension_N = 0.0
        deployer.apply_tension(tension_N)
        puller.apply_tension(tension_N)
        tension_N += self.added_N
        if tension_N > self.peak_N:
            self.peak_N = min(tension_N, self.breaking_N)
            self.parted = self.parted or tension_N > self.breaking_N
        return tension_N
