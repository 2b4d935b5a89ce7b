"""Two reels joined by a span of line that pulls, goes slack and can break."""

from dataclasses import dataclass
from math import sqrt

from firmware_sim.plant.motor import Motor
from tethercore.dynamics.spool import Spool


class Shaft:
    """A motor as the line meets it. Lengths and speeds are positive paying out."""

    def __init__(self, motor: Motor, spool: Spool, released_m: float, reel_per_motor: float) -> None:
        self.motor = motor
        self._spool = spool
        self._per_motor = reel_per_motor
        self._first_rad = spool.angle_rad(released_m)
        self.released_m, self.radius_m = self._spool.unwound(self._first_rad)
        self.given_m = 0.0
        self.giving_m_s = 0.0
        """What the span has got, which is less than the spool has turned if the line slips on it."""

    @property
    def mass_kg(self) -> float:
        return self.motor.mechanics.inertia_kg_m2 / (self._per_motor * self.radius_m) ** 2

    @property
    def pull_N(self) -> float:
        """What the motor's own torque does toward winding in."""
        return -self.motor.measured_Nm / (self._per_motor * self.radius_m)

    def advance(self, now_s: float) -> None:
        motor = self.motor
        motor.advance(now_s)
        released_m, self.radius_m = self._spool.unwound(self._first_rad + self._per_motor * motor.angle_rad)
        self.given_m += (1.0 - motor.slip) * (released_m - self.released_m)
        self.giving_m_s = (1.0 - motor.slip) * self._per_motor * motor.speed_rad_s * self.radius_m
        self.released_m = released_m

    def load(self, tension_N: float) -> None:
        self.motor.line_Nm = tension_N * self.radius_m * self._per_motor


@dataclass
class Span:
    """`T = k (x + C x')` for a stretch `x` above zero, until it passes `breaking_N`."""

    deployer: Shaft
    puller: Shaft
    stiffness_N_m: float
    damping_s: float
    breaking_N: float
    slack_m: float
    """At the start."""
    added_N: float = 0.0
    """What something adds to the tension by pressing on the line at the load cell."""
    parted: bool = False
    peak_N: float = 0.0

    @property
    def bounce_rad_s(self) -> float:
        return sqrt(self.stiffness_N_m * (1 / self.deployer.mass_kg + 1 / self.puller.mass_kg))

    def step(self, now_s: float, step_s: float) -> float:
        """Bring both shafts to now, and load them with the tension at the middle of the next step."""
        deployer = self.deployer
        puller = self.puller
        deployer.advance(now_s)
        puller.advance(now_s)
        rate_m_s = -deployer.giving_m_s - puller.giving_m_s
        stretch_m = -deployer.given_m - puller.given_m - self.slack_m
        stretch_m += 0.5 * step_s * rate_m_s
        tension_N = self.stiffness_N_m * (stretch_m + self.damping_s * rate_m_s)
        if self.parted or stretch_m < 0.0 or tension_N < 0.0:
            tension_N = 0.0
        deployer.load(tension_N)
        puller.load(tension_N)
        tension_N += self.added_N
        if tension_N > self.peak_N:
            self.peak_N = min(tension_N, self.breaking_N)
            self.parted = self.parted or tension_N > self.breaking_N
        return tension_N
