"""Moving and stopping two motors together, with the line under tension between them."""

from collections.abc import Iterator
from typing import Final

from hil.control.axis.axis import BRAKE_SHARE, Axis
from hil.control.axis.moves import ramp
from hil.control.axis.speed_controller import LINE_FILTER_S
from hil.control.bench import MovePlan
from hil.control.puller.moves import TensionedMove
from hil.control.span.tension_controller import TensionController

CHANGE_S: Final = 0.4  # the time that a change of tension takes
MAX_RELEASE_S: Final = 1.2  # the longest that a stop waits for the line to slacken, within the time allowed for braking
EASING_FILTER_TIMES: Final = 3  # of LINE_FILTER_S, for the puller's feed-forward to die away before a disarm


def _set_tension(tension: TensionController, deployer: Axis, tension_N: float) -> None:
    """Tell both motors what the line should now pull with. A deployer that holds its own speed needs no telling."""
    tension.set_setpoint(tension_N)
    if not deployer.servo.velocity_mode:
        deployer.servo.set_line_torque(tension_N * deployer.reel.radius_m)


def _ramp_tension(tension: TensionController, deployer: Axis, goal_N: float, rate_N_s: float, dt_s: float) -> float:
    """Step the setpoint toward a goal. Returns the speed that stretches the span at that rate."""
    last_N = tension.setpoint_N
    _set_tension(tension, deployer, max(last_N - rate_N_s * dt_s, min(last_N + rate_N_s * dt_s, goal_N)))
    return (tension.setpoint_N - last_N) / dt_s / tension.params.stiffness_N_m if dt_s else 0.0


class DeployerLedMove(TensionedMove):
    """The deployer makes the move, and the puller follows it and keeps the tension."""

    def __init__(self, tension: TensionController, deployer: Axis, plan: MovePlan, last_N: float) -> None:
        self._deployer = deployer
        super().__init__(tension, plan, last_N)

    def _script(self) -> Iterator[bool]:
        tension = self._tension
        tuning = tension.tuning
        deployer = self._deployer
        yield from self._take_up_slack(0.5 * tuning.hold_N, deployer)
        hold_N = max(tuning.hold_N, self._last_N)
        move = deployer.move(self._plan(deployer))
        _set_tension(tension, deployer, tension.estimator.cell.reading_N)
        while True:
            goal_N = self._last_N if move.left_s < tuning.settling_s else hold_N
            stretching_m_s = _ramp_tension(tension, deployer, goal_N, hold_N / CHANGE_S, self._dt_s)
            done = move.tick(self._dt_s)
            speed_m_s = deployer.reel.speed_rad_s * deployer.reel.radius_m + stretching_m_s
            tension.regulate_by_cell(speed_m_s, tension.setpoint_N, self._dt_s)
            yield done and tension.setpoint_N == self._last_N


class TautStop:
    """The deployer comes to rest and stays there, while the puller follows it and eases to the holding tension."""

    def __init__(self, tension: TensionController, deployer: Axis) -> None:
        reel = deployer.reel
        self._tension = tension
        self._deployer = deployer
        self._move = deployer.move([ramp(reel.speed_rad_s, 0.0, tension.params.brake_m_s2 / reel.radius_m)])
        _set_tension(tension, deployer, max(0.0, tension.estimator.cell.tension_N))
        self._rate_N_s = max(tension.setpoint_N, tension.tuning.hold_N) / CHANGE_S

    def tick(self, dt_s: float) -> bool:
        tension = self._tension
        reel = self._deployer.reel
        stretching_m_s = _ramp_tension(tension, self._deployer, tension.tuning.hold_N, self._rate_N_s, dt_s)
        done = self._move.tick(dt_s)
        tension.regulate_by_cell(reel.speed_rad_s * reel.radius_m + stretching_m_s, tension.setpoint_N, dt_s)
        return done


class CoordinatedStop:
    """Both reels come to rest in the same time, while the puller gives back the span's stretch."""

    def __init__(self, tension: TensionController, deployer: Axis) -> None:
        cell = tension.estimator.cell
        reel = deployer.reel
        self._tension = tension
        self._deployer = deployer
        self._first_m_s = tension.estimator.travel.speed_m_s
        fastest_m_s = max(abs(self._first_m_s), abs(reel.speed_rad_s) * reel.radius_m)
        self._ramp_s = max(fastest_m_s / tension.params.brake_m_s2, 1e-3)
        self._ramp_left_s = self._ramp_s
        self._move = deployer.move([(self._ramp_s, -reel.speed_rad_s / self._ramp_s)], BRAKE_SHARE)
        _set_tension(tension, deployer, cell.tension_N if cell.trusted else tension.setpoint_N)
        self._release_N_s = tension.setpoint_N / (self._ramp_s + CHANGE_S)
        self._time_s = 0.0
        self._eased_s = 0.0

    def tick(self, dt_s: float) -> bool:
        tension = self._tension
        cell = tension.estimator.cell
        self._time_s += dt_s
        self._ramp_left_s = max(0.0, self._ramp_left_s - dt_s)
        stretching_m_s = _ramp_tension(tension, self._deployer, 0.0, self._release_N_s, dt_s)
        speed_m_s = self._first_m_s * self._ramp_left_s / self._ramp_s + stretching_m_s
        self._move.tick(dt_s)
        # A span that is softer than believed is still taut when its stretch should be gone.
        taut = cell.tension_N > 0.5 * tension.tuning.hold_N and self._time_s < MAX_RELEASE_S
        regulating = (taut or tension.setpoint_N != 0.0) and cell.trusted and tension.estimator.uses_stretch
        if regulating:
            tension.regulate_by_cell(speed_m_s, tension.setpoint_N, dt_s)
        else:
            tension.wind(speed_m_s, tension.setpoint_N, dt_s)
        self._eased_s = 0.0 if self._ramp_left_s or tension.setpoint_N or regulating else self._eased_s + dt_s
        tension.set_releasing(self._eased_s < EASING_FILTER_TIMES * LINE_FILTER_S)
        return not tension.releasing
