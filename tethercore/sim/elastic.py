"""The twin: a scenario's elastic line, with slack and bounce, on a perfect reel."""

from collections.abc import Iterator
from math import ceil, sqrt
from typing import Final

from tethercore.dynamics.chain import Chain
from tethercore.laws.base import ReelAngle, Tension
from tethercore.laws.failure import LawError
from tethercore.sim.flight import Flight

CATCH: Final = 0.3  # the most loose line taken up in one step, as a share; near 1 it would ring
MAX_GROWTH: Final = 0.005  # of the length, in one step
MAX_PARTS: Final = 20  # into which a step is cut for that
RESOLVED_RAD: Final = 0.05  # of a bounce in one step of the line
MAX_SUBSTEPS: Final = 2000  # in one step
SPARE_SUBSTEPS: Final = 2_000_000  # in a flight
QUIET: Final = 0.02  # a bounce under this share of the tension is let die, where a step is too long to follow it


def fly_elastic(flight: Flight, steps: int) -> Iterator[int]:
    """As `ideal.fly`. The line starts stretched to its first tension, and the law sees the reel's length and rate."""
    body = flight.body
    flight.steer(0.0, body.length_m, body.rate_m_s)
    dt_s = flight.setup.mission.duration_s / steps
    reel = HeavyReel(flight, flight.line) if flight.line else LightReel(flight)
    yield 0
    for step in range(1, steps + 1):
        # Just after ejection a line may double its length in one step, so the law is asked more often.
        growth = dt_s * abs(body.rate_m_s) / (MAX_GROWTH * body.length_m)
        if growth <= 1.0:
            reel.step(dt_s)
        else:
            for _ in range(parts := min(ceil(growth), MAX_PARTS)):
                reel.step(dt_s / parts)
        yield steps if flight.ended else step
        if flight.ended:
            return


class LightReel:
    """For a line with no mass: a brake or a winch, as the command has it."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._braking = flight.kind is Tension
        self._brake = Brake(flight)
        self._winch = Winch(flight)
        (self._brake if self._braking else self._winch).start()

    def step(self, h: float) -> None:
        if (self._flight.kind is Tension) != self._braking:
            old, new = (self._brake, self._winch) if self._braking else (self._winch, self._brake)
            new.take_over(*old.state)
            self._braking = not self._braking
        if self._braking:
            self._brake.step(h)
        else:
            self._winch.step(h)


def _wanted_m_s(flight: Flight, released_m: float, dt_s: float) -> float:
    catching_m_s = CATCH / dt_s * (flight.length_cmd_m - released_m) if flight.kind is ReelAngle else 0.0
    return flight.rate_cmd_m_s + catching_m_s


def _failure(flight: Flight, how: str = "wound in all of the line") -> LawError:
    return LawError(f"On the elastic line, {type(flight.law).__name__} had {how} by {flight.body.time_s:.6g} s.")


class HeavyReel:
    """For a line with mass, which resolves its own stretch. As a brake, it tells the law the rate of the line and the
    end body as a whole, since a perfect reel would follow every wave along the line."""

    def __init__(self, flight: Flight, line: Chain) -> None:
        self._flight = flight
        self._line = line
        if flight.kind is Tension:
            line.preload(flight.tension_cmd_N)
        flight.tension_N = line.tension_N
        self._released_m = line.released_m
        self._rate_m_s = flight.rate_cmd_m_s

    def step(self, h: float) -> None:
        flight = self._flight
        line = self._line
        if flight.kind is Tension:
            flight.tension_N = flight.tension_cmd_N
            flight.advance(h)
            self._released_m = line.released_m
            self._rate_m_s = line.reach_m_s
        else:
            wanted_m_s = _wanted_m_s(flight, self._released_m, h)
            line.hold(self._released_m, self._rate_m_s, (wanted_m_s - self._rate_m_s) / h)
            self._released_m = self._released_m + 0.5 * h * (self._rate_m_s + wanted_m_s)
            self._rate_m_s = wanted_m_s
            if self._released_m <= 0.0:
                raise _failure(flight)
            flight.advance(h)
        flight.steer(h, self._released_m, self._rate_m_s)


class Brake:
    """A reel that gives the commanded tension `T` exactly. Only the stretch `g` is left to find.

        m g'' = T - EA / l_r (g + C_t g')

    A perfect reel has `m = 0`, but a law that feeds back the reel's rate would then need its own answer to work
    that answer out. So `m` is the least mass on which the law is stable at this step, and it vanishes with the step.
    """

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        tether = flight.setup.mission.tether
        self._stiffness_N = tether.axial_stiffness_N
        self._damping_s = tether.damping_s
        self._mass_kg_s = flight.mass_kg / flight.max_step_s
        self._stretch_m = 0.0
        self._stretch_m_s = 0.0

    @property
    def state(self) -> tuple[float, float]:
        """The released length, and its rate."""
        return self._flight.body.length_m - self._stretch_m, self._flight.body.rate_m_s - self._stretch_m_s

    def take_over(self, released_m: float, rate_m_s: float) -> None:
        flight = self._flight
        self._stretch_m = flight.body.length_m - released_m
        self._stretch_m_s = flight.body.rate_m_s - rate_m_s
        flight.tension_N = flight.tension_cmd_N

    def start(self) -> None:
        flight = self._flight
        flight.tension_N = flight.tension_cmd_N
        self._stretch_m = flight.body.length_m * flight.tension_N / (self._stiffness_N + flight.tension_N)

    def step(self, h: float) -> None:
        flight = self._flight
        body = self._flight.body
        flight.advance(h)
        # Backward in time, since a short line is far too stiff for the step.
        g = self._stretch_m
        v = self._stretch_m_s
        c = self._damping_s if self._damping_s > 0.5 * h else 0.5 * h
        k = (self._stiffness_N + flight.tension_N) / body.length_m
        v += (flight.tension_N - k * (g + (h + c) * v)) / (self._mass_kg_s + k * (h + c))
        self._stretch_m = g + h * v
        self._stretch_m_s = v
        flight.steer(h, body.length_m - self._stretch_m, body.rate_m_s - v)
        flight.tension_N = flight.tension_cmd_N


class Winch:
    """A reel that pays out as commanded, whatever the tension. The end body bounces on the line."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._tether = flight.setup.mission.tether
        self._rate_m_s = flight.rate_cmd_m_s
        self._released_m = flight.body.length_m
        self._matched = flight.rate_is_matched()
        self._steps = 0
        self._spare_substeps = SPARE_SUBSTEPS

    @property
    def state(self) -> tuple[float, float]:
        return self._released_m, self._rate_m_s

    def take_over(self, released_m: float, rate_m_s: float) -> None:
        self._released_m = released_m
        self._rate_m_s = rate_m_s
        self._steps = 2

    def start(self) -> None:
        self._stretch_by(max(0.0, self._flight.mass_kg * self._flight.free_acceleration_m_s2()))

    def _stretch_by(self, tension_N: float) -> None:
        self._released_m /= 1.0 + tension_N / self._tether.axial_stiffness_N
        self._flight.tension_N += tension_N

    def step(self, dt_s: float) -> None:
        flight = self._flight
        wanted_m_s = _wanted_m_s(flight, self._released_m, dt_s) if self._steps else flight.rate_cmd_m_s
        reel_m_s2 = (wanted_m_s - self._rate_m_s) / dt_s
        self._steps += 1
        if self._steps == 2 and flight.kind is not ReelAngle:
            # Only now is the reel's acceleration known. It is part of the first tension, and no cause to bounce.
            self._stretch_by(max(-flight.mass_kg * reel_m_s2, -flight.tension_N) if self._matched else 0.0)
        count, resolved = self._substeps(dt_s, reel_m_s2)
        self._spare_substeps -= count - 1
        if self._released_m <= 0.0:
            raise _failure(flight)
        if self._spare_substeps < 0:
            raise _failure(flight, "kept the line bouncing too fast to follow")
        for _ in range(count):
            self._substep(dt_s / count, reel_m_s2, resolved)
        flight.steer(dt_s, self._released_m, self._rate_m_s)

    def _substeps(self, h: float, reel_m_s2: float) -> tuple[int, bool]:
        """How many the line needs in this step, and whether they follow its bounce."""
        flight = self._flight
        body = self._flight.body
        k = self._tether.axial_stiffness_N / max(self._released_m, 1e-6) / flight.mass_kg
        needed = h * max(sqrt(k), k * self._tether.damping_s) / RESOLVED_RAD
        if needed <= 1.0:
            return 1, True
        gap = body.length_m - self._released_m
        gap_rate = body.rate_m_s - self._rate_m_s
        parting = flight.free_acceleration_m_s2() - reel_m_s2
        if gap + h * (max(gap_rate, 0.0) + h * max(parting, 0.0)) < 0.0:
            return 1, True  # slack throughout
        if gap > 0.0 and abs(k * gap - parting) + sqrt(k) * abs(gap_rate) < QUIET * parting:
            return 1, needed * RESOLVED_RAD < 1.0  # a rough step still lets a small bounce grow, if the law drives it
        return min(ceil(needed), MAX_SUBSTEPS), needed <= MAX_SUBSTEPS

    def _substep(self, h: float, reel_m_s2: float, resolved: bool) -> None:
        """The tension is the substep's mean, which keeps a bounce's energy; or its last, which damps it."""
        flight = self._flight
        body = self._flight.body
        k = self._tether.axial_stiffness_N / max(self._released_m, 1e-6)
        at_s, damping_s = (0.5 * h, self._tether.damping_s) if resolved else (h, max(self._tether.damping_s, 0.5 * h))
        parting = flight.free_acceleration_m_s2() - reel_m_s2
        gap_rate = body.rate_m_s - self._rate_m_s
        gap = body.length_m - self._released_m + at_s * (gap_rate + 0.5 * h * parting)
        free_N = k * (gap + damping_s * (gap_rate + at_s * parting))
        taut = gap > 0.0 and free_N > 0.0
        flight.tension_N = free_N / (1.0 + k * at_s * (0.5 * h + damping_s) / flight.mass_kg) if taut else 0.0
        flight.advance(h)
        self._released_m += h * (self._rate_m_s + 0.5 * h * reel_m_s2)
        self._rate_m_s += h * reel_m_s2
