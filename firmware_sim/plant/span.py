"""Two reels joined by a span of line that pulls, goes slack and can break."""

from dataclasses import dataclass
from math import inf, sqrt

from firmware_sim.plant.motor import Motor
from tethercore.dynamics.spool import Spool


class Shaft:
    """A motor and its spool, in terms of the line. Lengths and speeds are positive paying out.

    The line is tied to the spool. One that turns on past its end winds the line back on, from the other side.
    """

    def __init__(self, motor: Motor, spool: Spool, released_m: float, reel_per_motor: float) -> None:
        self.motor = motor
        self._spool = spool
        self._reel_per_motor = reel_per_motor
        self._start_rad = spool.angle_rad(released_m)
        self._end_rad = spool.angle_rad(spool.capacity_m)
        self._side = 1.0  # -1 once the spool has turned past its end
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
        return -self._side * self.motor.measured_Nm / (self._reel_per_motor * self.radius_m)

    def advance(self, now_s: float) -> None:
        motor = self.motor
        motor.advance(now_s)
        dynamics = motor.shaft_dynamics
        angle_rad = self._start_rad + self._reel_per_motor * dynamics.angle_rad
        self._side = 1.0 if angle_rad <= self._end_rad else -1.0
        if self._side < 0.0:
            angle_rad = 2 * self._end_rad - angle_rad
        released_m, self.radius_m = self._spool.unwound(angle_rad)
        grip = 1.0 - motor.injected_faults.slip
        self.paid_out_m += grip * (released_m - self.released_m)
        self.payout_m_s = self._side * grip * self._reel_per_motor * dynamics.speed_rad_s * self.radius_m
        self.released_m = released_m

    def brake(self, friction_N: float) -> None:
        """From now on, this friction acts on the line as it leaves the spool."""
        self.motor.shaft_dynamics.set_brake(friction_N * self.radius_m * abs(self._reel_per_motor))

    def apply_tension(self, tension_N: float) -> None:
        self.motor.apply_line_torque(self._side * tension_N * self.radius_m * self._reel_per_motor)


@dataclass
class Span:
    """The line between two reels. Its tension is `k (x + C x')` for a stretch `x` above zero, until it breaks.

    `k` is `stiffness_N_m`, and `C` is `damping_s`. Beyond `travel_m` the spring is at its stop, and further stretch
    meets `line_stiffness_N_m`.
    """

    deployer: Shaft
    puller: Shaft
    stiffness_N_m: float
    damping_s: float
    breaking_N: float
    slack_m: float
    """The slack at the start."""
    travel_m: float = inf
    line_stiffness_N_m: float = 0.0
    added_N: float = 0.0
    """What something adds to the tension by pressing on the line at the load cell."""
    parted: bool = False
    peak_N: float = 0.0

    @property
    def bounce_rad_s(self) -> float:
        """The natural frequency of the two reels on the span, at its stiffest."""
        stiffness_N_m = max(self.stiffness_N_m, self.line_stiffness_N_m) if self.travel_m < inf else self.stiffness_N_m
        return sqrt(stiffness_N_m * (1 / self.deployer.mass_kg + 1 / self.puller.mass_kg))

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
        if stretch_m > self.travel_m and self.line_stiffness_N_m > self.stiffness_N_m:
            tension_N += (self.line_stiffness_N_m - self.stiffness_N_m) * (stretch_m - self.travel_m)
        if self.parted or stretch_m < 0.0 or tension_N < 0.0:
            tension_N = 0.0
        deployer.apply_tension(tension_N)
        puller.apply_tension(tension_N)
        tension_N += self.added_N
        if tension_N > self.peak_N:
            self.peak_N = min(tension_N, self.breaking_N)
            self.parted = self.parted or tension_N > self.breaking_N
        return tension_N
