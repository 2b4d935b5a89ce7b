"""The twin: a scenario's elastic line, with slack and bounce, on a perfect reel."""

from collections.abc import Iterator
from math import ceil, inf, sqrt
from typing import Final

from tethercore.actuators.reel_command import AngleCommand, LineOut, RateCommand, ReelHandler, TensionCommand
from tethercore.dynamics.chain import Chain
from tethercore.laws.failure import LawError
from tethercore.sim.flight import Flight
from tethercore.sim.steps import min_parts, step_lengths_s

CATCH_UP_SHARE: Final = 0.3  # of an error in length: the most that one step takes out. Near 1 it would ring.
MAX_GROWTH: Final = 0.005  # of the length, in one step
MAX_PARTS: Final = 20  # into which a step is cut to keep within that growth
RESOLVED_RAD: Final = 0.05  # of the end body's bounce, in one substep
MAX_SUBSTEPS: Final = 2000  # in one step
SPARE_SUBSTEPS: Final = 2_000_000  # in a whole flight, beyond one for each step
QUIET_SHARE: Final = 0.02  # of the tension: a smaller bounce is left to die where a step is too long to follow it


def fly_elastic(flight: Flight, steps: int) -> Iterator[int]:
    """Fly the mission in steps, and pause as `fly_ideal` does.

    The line starts stretched to its first tension. The sensors measure the reel's length and rate.
    """
    body = flight.plant.body
    reel = started_reel(flight)
    step_s, last_step_s = step_lengths_s(flight, steps)
    fewest_parts = min_parts(flight, step_s)
    yield 0
    for step in range(1, steps + 1):
        dt_s = step_s if step < steps else last_step_s
        # Just after ejection a line may double its length in one step, so the controller is asked more often.
        growth = dt_s * abs(body.rate_m_s) / (MAX_GROWTH * body.length_m)
        parts = fewest_parts if growth <= fewest_parts else min(ceil(growth), MAX_PARTS * fewest_parts)
        for _ in range(parts):
            fly_step(flight, reel, dt_s / parts)
            if flight.ended:
                yield steps
                return
        yield step


def started_reel(flight: Flight) -> ReelHandler:
    """Ask a new flight for its first command, and return the perfect reel that flies it."""
    body = flight.plant.body
    command = flight.update(0.0, body.length_m, body.rate_m_s)
    if flight.plant.heavy_line and isinstance(command, TensionCommand):
        flight.plant.heavy_line.preload(command.tension_N)
    return perfect_reel(flight)


def perfect_reel(flight: Flight) -> ReelHandler:
    """A reel that takes the flight on from where it is, with the line stretched as its command has it."""
    line = flight.plant.heavy_line
    return HeavyLineReel(flight, line) if line else LightLineReel(flight)


def fly_step(flight: Flight, reel: ReelHandler, dt_s: float) -> None:
    """Fly one step on a perfect reel. It is cut where a brake acts quickly, or the line comes to its end."""
    left_s = dt_s
    while left_s and not (flight.ended and left_s < dt_s):
        piece_s = flight.actuator.piece_s(left_s, dt_s)
        flight.actuator.command.send_to(reel, piece_s)
        left_s -= piece_s


def _catching_up_m_s(command: AngleCommand, released_m: float, dt_s: float) -> float:
    """The rate at which a perfect reel pays out to reach the commanded angle."""
    return command.rate_m_s + CATCH_UP_SHARE / dt_s * (command.length_m - released_m)


def _failure(flight: Flight, how: str = "wound in all of the line") -> LawError:
    return LawError(f"On the elastic line, {flight.law_name} had {how} by {flight.plant.body.time_s:.6g} s.")


class HeavyLineReel(ReelHandler):
    """A perfect reel for a line with mass, which resolves its own stretch. Each command flies one step.

    As a brake, it reports the rate of the line and the end body as a whole. Its own would follow every wave.
    """

    def __init__(self, flight: Flight, line: Chain) -> None:
        self._flight = flight
        self._line = line
        command = flight.actuator.command
        flight.plant.apply_tension(line.tension_N)
        self._released_m = line.released_m
        self._rate_m_s = command.rate_m_s

    def on_tension(self, command: TensionCommand, dt_s: float) -> None:
        flight = self._flight
        flight.plant.apply_tension(command.tension_N)
        flight.advance(dt_s)
        self._released_m = self._line.released_m
        self._rate_m_s = self._line.reach_m_s
        flight.update(dt_s, self._released_m, self._rate_m_s)

    def on_rate(self, command: RateCommand, dt_s: float) -> None:
        if not isinstance(command, LineOut):
            self._pay_out(command.rate_m_s, dt_s)
            return
        # The line gives its mean tension over a step, so the jolt's peak needs short ones.
        plant = self._flight.plant
        self._rate_m_s = 0.0
        count = ceil(dt_s * sqrt(plant.stiffness_N_m / plant.mass_kg) / RESOLVED_RAD)
        for _ in range(count):
            if not plant.has_parted:
                self._pay_out(0.0, dt_s / count)

    def on_angle(self, command: AngleCommand, dt_s: float) -> None:
        self._pay_out(_catching_up_m_s(command, self._released_m, dt_s), dt_s)

    def _pay_out(self, wanted_m_s: float, dt_s: float) -> None:
        flight = self._flight
        self._line.hold(self._released_m, self._rate_m_s, (wanted_m_s - self._rate_m_s) / dt_s)
        self._released_m += 0.5 * dt_s * (self._rate_m_s + wanted_m_s)
        self._rate_m_s = wanted_m_s
        if self._released_m <= 0.0:
            raise _failure(flight)
        flight.advance(dt_s)
        flight.update(dt_s, self._released_m, self._rate_m_s)


class LightLineReel(ReelHandler):
    """A perfect reel for a line with no mass: a brake or a winch, as the command has it. Each flies one step."""

    def __init__(self, flight: Flight) -> None:
        self._brake = PerfectBrake(flight)
        self._winch = PerfectWinch(flight)
        self._braking = isinstance(flight.actuator.command, TensionCommand)
        if self._braking:
            self._brake.start()
        else:
            self._winch.start()

    def on_tension(self, command: TensionCommand, dt_s: float) -> None:
        if not self._braking:
            self._braking = True
            self._brake.take_over(self._winch.released_m, self._winch.rate_m_s)
        self._brake.step(dt_s)

    def on_rate(self, command: RateCommand, dt_s: float) -> None:
        if self._braking:
            self._braking = False
            self._winch.take_over(self._brake.released_m, self._brake.rate_m_s)
        self._winch.keep_rate(command, dt_s)

    def on_angle(self, command: AngleCommand, dt_s: float) -> None:
        self._winch.follow_angle(command, dt_s)  # a flight that commands angles commands nothing else


class PerfectBrake:
    """A reel that gives the commanded tension `T` exactly. Only the stretch `g` is left to find.

        m g'' = T - EA / l_r (g + C_t g')

    A perfect reel has `m = 0`, but a law that feeds back the reel's rate would then need its own answer to work
    that answer out. So `m` is the least mass on which the law is stable at this step, and it vanishes with the step.
    A law that is asked once a period needs none, and would set it ringing. Then only the deployer's own drag does.
    """

    def __init__(self, flight: Flight) -> None:
        tether = flight.setup.mission.tether
        self._flight = flight
        self._plant = flight.plant
        self._stiffness_N = tether.axial_stiffness_N
        self._damping_s = tether.damping_s
        self._mass_per_step_kg_s = 0.0 if flight.mission.period_s else flight.plant.mass_kg / flight.max_step_s
        self._stretch_m = 0.0
        self._stretch_m_s = 0.0

    @property
    def released_m(self) -> float:
        return self._plant.body.length_m - self._stretch_m

    @property
    def rate_m_s(self) -> float:
        return self._plant.body.rate_m_s - self._stretch_m_s

    def start(self) -> None:
        """Begin a flight, with the line stretched to the first command."""
        tension_N = self._flight.actuator.command.tension_N
        self._plant.apply_tension(tension_N)
        self._stretch_m = self._plant.body.length_m * tension_N / (self._stiffness_N + tension_N)

    def take_over(self, released_m: float, rate_m_s: float) -> None:
        """Go on from where a winch has left the reel."""
        self._stretch_m = self._plant.body.length_m - released_m
        self._stretch_m_s = self._plant.body.rate_m_s - rate_m_s
        self._plant.apply_tension(self._flight.actuator.command.tension_N)

    def step(self, dt_s: float) -> None:
        plant = self._plant
        self._flight.advance(dt_s)
        # This is the backward Euler rule, since a short line is far too stiff for the step.
        damping_s = self._damping_s if self._damping_s > 0.5 * dt_s else 0.5 * dt_s
        stiffness_N_m = (self._stiffness_N + plant.tension_N) / plant.body.length_m
        unbalanced_N = plant.tension_N - stiffness_N_m * (self._stretch_m + (dt_s + damping_s) * self._stretch_m_s)
        mass_per_step_kg_s = max(self._mass_per_step_kg_s, self._flight.actuator.max_damping_N_s_m)
        self._stretch_m_s += unbalanced_N / (mass_per_step_kg_s + stiffness_N_m * (dt_s + damping_s))
        self._stretch_m += dt_s * self._stretch_m_s
        plant.apply_tension(self._flight.update(dt_s, self.released_m, self.rate_m_s).tension_N)


class PerfectWinch:
    """A reel that pays out as commanded, whatever the tension. The end body bounces on the line."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._plant = flight.plant
        self._stiffness_N = flight.setup.mission.tether.axial_stiffness_N
        self._damping_s = flight.setup.mission.tether.damping_s
        self.released_m = flight.plant.body.length_m
        self.rate_m_s = flight.actuator.command.rate_m_s
        self._steps = 0
        self._starts_matched = flight.actuator.rate_is_matched()
        self._spare_substeps = SPARE_SUBSTEPS
        self._slip_N = inf

    def start(self) -> None:
        """Begin a flight, with the line stretched by what the end body pulls with."""
        self._plant.apply_tension(0.0)
        self._stretch_by(max(0.0, self._plant.mass_kg * self._plant.free_acceleration_m_s2()))

    def take_over(self, released_m: float, rate_m_s: float) -> None:
        """Go on from where a brake has left the reel."""
        self.released_m = released_m
        self.rate_m_s = rate_m_s
        self._steps = 2  # which is past the start

    def keep_rate(self, command: RateCommand, dt_s: float) -> None:
        if isinstance(command, LineOut):
            self.rate_m_s = 0.0
        if not self._steps:
            self._flight.metrics.discount_first_step(command.rate_m_s, dt_s)
        self._slip_N = command.slip_N
        reel_m_s2 = (command.rate_m_s - self.rate_m_s) / dt_s
        if self._steps == 1 and self._starts_matched:
            # Only now is the reel's acceleration known. It is part of the first tension, and no cause to bounce.
            self._stretch_by(max(-self._plant.mass_kg * reel_m_s2, -self._plant.tension_N))
        self._step(reel_m_s2, dt_s)

    def follow_angle(self, command: AngleCommand, dt_s: float) -> None:
        wanted_m_s = _catching_up_m_s(command, self.released_m, dt_s) if self._steps else command.rate_m_s
        self._step((wanted_m_s - self.rate_m_s) / dt_s, dt_s)

    def _stretch_by(self, tension_N: float) -> None:
        self.released_m /= 1.0 + tension_N / self._stiffness_N
        self._plant.apply_tension(self._plant.tension_N + tension_N)

    def _step(self, reel_m_s2: float, dt_s: float) -> None:
        flight = self._flight
        self._steps += 1
        count, resolved = self._substeps(dt_s, reel_m_s2)
        self._spare_substeps -= count - 1
        if self.released_m <= 0.0:
            raise _failure(flight)
        if self._spare_substeps < 0:
            raise _failure(flight, "kept the line bouncing too fast to follow")
        for _ in range(count):
            if not self._plant.has_parted:
                self._substep(dt_s / count, reel_m_s2, resolved)
        flight.update(dt_s, self.released_m, self.rate_m_s)

    def _substeps(self, dt_s: float, reel_m_s2: float) -> tuple[int, bool]:
        """How many substeps the line needs in this step, and whether they follow its bounce."""
        plant = self._plant
        bounce_squared = self._stiffness_N / max(self.released_m, 1e-6) / plant.mass_kg
        needed = dt_s * max(sqrt(bounce_squared), bounce_squared * self._damping_s) / RESOLVED_RAD
        if needed <= 1.0:
            return 1, True
        gap_m = plant.body.length_m - self.released_m
        gap_m_s = plant.body.rate_m_s - self.rate_m_s
        gap_m_s2 = plant.free_acceleration_m_s2() - reel_m_s2
        if gap_m + dt_s * (max(gap_m_s, 0.0) + dt_s * max(gap_m_s2, 0.0)) < 0.0:
            return 1, True  # the line is slack throughout
        bounce_m_s2 = abs(bounce_squared * gap_m - gap_m_s2) + sqrt(bounce_squared) * abs(gap_m_s)
        if gap_m > 0.0 and bounce_m_s2 < QUIET_SHARE * gap_m_s2:
            return 1, needed * RESOLVED_RAD < 1.0  # a rough step still lets a small bounce grow, if the law drives it
        return min(ceil(needed), MAX_SUBSTEPS), needed <= MAX_SUBSTEPS

    def _substep(self, dt_s: float, reel_m_s2: float, resolved: bool) -> None:
        """A resolved substep takes its mean tension, which keeps a bounce's energy. Any other takes its last."""
        plant = self._plant
        stiffness_N_m = self._stiffness_N / max(self.released_m, 1e-6)
        at_s = 0.5 * dt_s if resolved else dt_s
        damping_s = self._damping_s if resolved else max(self._damping_s, 0.5 * dt_s)
        gap_m_s2 = plant.free_acceleration_m_s2() - reel_m_s2
        gap_m_s = plant.body.rate_m_s - self.rate_m_s
        gap_m = plant.body.length_m - self.released_m + at_s * (gap_m_s + 0.5 * dt_s * gap_m_s2)
        free_N = stiffness_N_m * (gap_m + damping_s * (gap_m_s + at_s * gap_m_s2))
        if gap_m > 0.0 and free_N > 0.0:
            tension_N = free_N / (1.0 + stiffness_N_m * at_s * (0.5 * dt_s + damping_s) / plant.mass_kg)
            plant.apply_tension(min(tension_N, self._slip_N))
        else:
            plant.apply_tension(0.0)
        self._flight.advance(dt_s)
        self.released_m += dt_s * (self.rate_m_s + 0.5 * dt_s * reel_m_s2)
        self.rate_m_s += dt_s * reel_m_s2
        if plant.tension_N == self._slip_N:
            self.released_m = max(self.released_m, plant.body.length_m - self._slip_N / stiffness_N_m)
