"""Moving a line between two reels under tension: taking up its slack, spinning up, and stopping."""

from collections.abc import Callable, Iterator
from math import inf
from typing import Final

from hil.control.axis.axis import BRAKE_SHARE, Axis
from hil.control.axis.moves import Move, Segment, ramp, travel
from hil.control.span.estimator import TensionEstimator
from hil.control.span.params import SpanParams, TensionLoop

CREEP_M_S: Final = 0.1
CREEP_SHARE: Final = 0.1  # of the puller's top speed, if that is less
OVERSHOOT_SHARE: Final = 0.05  # of the tension limit: what creeping may add while the cell is still to show it
FEED_S: Final = 0.05  # smooths the puller's feed-forward, which would otherwise drive the reels' bounce on a stiff span
EASING_FEEDS: Final = 3  # of those, for that torque to die away before a disarm
MAX_RELEASE_S: Final = 1.2  # within the time that braking is allowed
CHANGE_S: Final = 0.4  # that a change of tension takes


class TensionController:
    """The two motors on the line. Speeds are the line's, positive toward the puller."""

    def __init__(
        self, mechanics: SpanParams, loop: TensionLoop, span: TensionEstimator, deployer: Axis | None, puller: Axis
    ) -> None:
        self.mechanics = mechanics
        self.loop = loop
        self.span = span
        self.deployer = deployer
        self.puller = puller
        self.creep_m_s = min(
            CREEP_M_S,
            CREEP_SHARE * puller.mechanics.max_rad_s * puller.mechanics.radius_m,
            OVERSHOOT_SHARE * mechanics.max_N / (mechanics.stiffness_N_m * loop.delay_s),
        )

    def wind(self, speed_m_s: float, tension_N: float, dt_s: float) -> None:
        """The puller takes line at this speed, and expects this tension."""
        servo = self.puller.servo
        radius_m = self.puller.reel.radius_m
        expected_Nm = tension_N * radius_m if tension_N > 0.0 else 0.0
        servo.line_Nm += (expected_Nm - servo.line_Nm) * dt_s / (FEED_S + dt_s)
        servo.spin(-speed_m_s / radius_m, dt_s)

    def pull(self, speed_m_s: float, wanted_N: float, dt_s: float) -> None:
        """The same, and faster or slower until the cell reads that tension."""
        self.wind(speed_m_s + (wanted_N - self.span.felt_N) / self.loop.damping_N_s_m, wanted_N, dt_s)

    def pull_promptly(self, speed_m_s: float, wanted_N: float, dt_s: float) -> None:
        """The same by the encoders' estimate, which only a deployer that holds its speed can stand."""
        self.wind(speed_m_s + (wanted_N - self.span.estimate_N) / self.loop.prompt_damping_N_s_m, wanted_N, dt_s)

    def hold_deployer(self) -> Move | None:
        axis = self.deployer
        return axis.move([ramp(axis.reel.speed_rad_s, 0.0, axis.mechanics.brake_rad_s2)]) if axis else None

    def bear(self, tension_N: float) -> None:
        """What the line should now pull with. A deployer that holds its own speed needs no telling."""
        self.span.wanted_N = tension_N
        if self.deployer and not self.deployer.servo.velocity_mode:
            self.deployer.servo.line_Nm = tension_N * self.deployer.reel.radius_m

    def retension(self, goal_N: float, rate_N_s: float, dt_s: float) -> float:
        """Step the wanted tension toward a goal. Returns the speed that stretches the span at that rate."""
        last_N = self.span.wanted_N
        self.bear(max(last_N - rate_N_s * dt_s, min(last_N + rate_N_s * dt_s, goal_N)))
        return (self.span.wanted_N - last_N) / dt_s / self.mechanics.stiffness_N_m if dt_s else 0.0


class TensionedMove:
    """The puller creeps until the line is taut. Then the leading reel makes its move, and ends at `last_N`.

    Where we command the deployer, that leads, and the puller keeps the tension. Otherwise the puller leads.
    """

    def __init__(self, hands: TensionController, plan: Callable[[Axis], list[Segment]], last_N: float) -> None:
        self._hands = hands
        self._plan = plan
        self._last_N = last_N
        self._dt_s = 0.0
        self._steps = self._lead(hands.deployer) if hands.deployer else self._drag()

    def tick(self, dt_s: float) -> bool:
        self._dt_s = dt_s
        return next(self._steps)

    def _take_up(self, taut_N: float) -> Iterator[bool]:
        hands = self._hands
        span = self._hands.span
        holding = self._hands.hold_deployer()
        while span.read_N < taut_N:
            if holding:
                holding.tick(self._dt_s)
            hands.wind(hands.creep_m_s, 0.0, self._dt_s)
            yield False
        span.taken_up = True

    def _lead(self, deployer: Axis) -> Iterator[bool]:
        hands = self._hands
        span = self._hands.span
        loop = self._hands.loop
        yield from self._take_up(0.5 * loop.hold_N)
        hold_N = max(loop.hold_N, self._last_N)
        move = deployer.move(self._plan(deployer))
        hands.bear(span.read_N)
        while True:
            goal_N = self._last_N if move.left_s < loop.settling_s else hold_N
            stretching_m_s = hands.retension(goal_N, hold_N / CHANGE_S, self._dt_s)
            done = move.tick(self._dt_s)
            hands.pull(deployer.reel.speed_rad_s * deployer.reel.radius_m + stretching_m_s, span.wanted_N, self._dt_s)
            yield done and span.wanted_N == self._last_N

    def _drag(self) -> Iterator[bool]:
        hands = self._hands
        loop = self._hands.loop
        taut_N = 0.5 * min(loop.hold_N, self._last_N)
        yield from self._take_up(taut_N if taut_N > loop.slack_N else -inf)
        hands.bear(self._last_N)
        move = hands.puller.move(self._plan(hands.puller))
        while True:
            yield move.tick(self._dt_s)


class CoordinatedStop:
    """Both reels come to rest in the same time, while the puller gives back the span's stretch."""

    def __init__(self, hands: TensionController, deployer: Axis) -> None:
        self._hands = hands
        span = hands.span
        reel = deployer.reel
        self._speed_m_s = span.speed_m_s
        fastest_m_s = max(abs(span.speed_m_s), abs(reel.speed_rad_s) * reel.radius_m)
        self._whole_s = max(fastest_m_s / hands.mechanics.brake_m_s2, 1e-3)
        self._left_s = self._whole_s
        self._move = deployer.move([(self._whole_s, -reel.speed_rad_s / self._whole_s)], BRAKE_SHARE)
        hands.bear(span.tension_N if span.cell_trusted else span.wanted_N)
        self._rate_N_s = span.wanted_N / (self._whole_s + CHANGE_S)
        self._since_s = 0.0
        self._eased_s = 0.0

    def tick(self, dt_s: float) -> bool:
        hands = self._hands
        span = self._hands.span
        self._left_s = max(0.0, self._left_s - dt_s)
        speed_m_s = self._speed_m_s * self._left_s / self._whole_s + hands.retension(0.0, self._rate_N_s, dt_s)
        self._move.tick(dt_s)
        self._since_s += dt_s
        # A span that is softer than believed is still taut when its stretch should be gone.
        taut = span.cell_trusted and span.tension_N > 0.5 * hands.loop.hold_N and self._since_s < MAX_RELEASE_S
        by_cell = (span.wanted_N or taut) and span.cell_trusted and span.stiffness_known
        (hands.pull if by_cell else hands.wind)(speed_m_s, span.wanted_N, dt_s)
        self._eased_s = 0.0 if self._left_s or span.wanted_N or by_cell else self._eased_s + dt_s
        span.letting_go = self._eased_s < EASING_FEEDS * FEED_S
        return not span.letting_go


def let_go(hands: TensionController) -> Move:
    """The same for a puller alone: it stops, and then gives back the stretch."""
    axis = hands.puller
    a = hands.puller.mechanics.brake_rad_s2
    stretch_rad = hands.span.tension_N / hands.mechanics.stiffness_N_m / axis.reel.radius_m
    giving_back = travel(stretch_rad, axis.mechanics.max_rad_s, a)
    return axis.move([ramp(axis.reel.speed_rad_s, 0.0, a), *giving_back], BRAKE_SHARE)
