"""Coupling a passive deployer, a real line and a puller to an orbit."""

from math import exp, tau

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Motion, Segment, ramp
from hil.control.passive.bench import PassiveBench
from hil.control.passive.moves import PullerLedMove
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.puller.coupling import PullerCoupling
from tethercore.sim.flight import Flight


class PassiveCoupling(PullerCoupling):
    """The law only says what the deployer is expected to do. The model's speed stands in for the deployer's."""

    def __init__(self, flight: Flight, setup: CouplingSetup, bench: PassiveBench, twin: Twin) -> None:
        super().__init__(flight, setup, bench, twin, held=False)
        deployer = flight.mission.deployer
        self._first_N = setup.preload_N
        if deployer and deployer.brake:  # whose stepper stands still until the flight begins
            at_rest_N = deployer.min_tension_N * exp(tau * deployer.brake.friction * deployer.brake.turns)
            self._first_N = min(setup.preload_N, at_rest_N)

    def approach(self) -> list[Motion]:
        return [PullerLedMove(self._tension, self._spin_up, self._first_N / self._scale.force)]

    def begin(self) -> None:
        self._take_zero(self._released_m(), self._tension.estimator.cell.tension_N * self._scale.force)

    def _couple(self, dt_s: float) -> bool:
        """Load cell, orbit, controller, puller. Returns whether the flight is over."""
        if self._advance_by_cell(dt_s):
            return True
        model_m_s = self.flight.plant.body.reach_m_s / self._scale.speed
        length_m = self.length_m(self._released_m())
        rate_m_s = self._tension.estimator.travel.speed_m_s * self._scale.speed
        command = self._next_command(length_m, rate_m_s, velocity_mode=False)
        self._update_line(length_m, model_m_s * self._scale.speed)
        command.send_to(self, dt_s)
        self._tension.regulate_by_cell(model_m_s, self._line_N, dt_s)
        return False

    def _peak_warning(self) -> str | None:
        """The tension is the deployer's own, and the twin's only what was expected of it."""
        return None

    def _stand_by(self) -> list[Motion]:
        puller = self._tension.puller
        self._tension.set_setpoint(0.0)
        return [puller.move([puller.ramp_to_rest()])]

    def _released_m(self) -> float:
        """The line off the deployer is the puller's count, less the span's stretch."""
        return self.bench.counted_m - self._tension.estimator.cell.tension_N / self._tension.params.stiffness_N_m

    def _spin_up(self, puller: Axis) -> list[Segment]:
        reel = puller.reel
        speed_m_s = self.flight.plant.body.rate_m_s / self._scale.speed
        acceleration_rad_s2 = self._tension.params.spin_up_m_s2 / reel.radius_m
        return [ramp(reel.speed_rad_s, -speed_m_s / reel.radius_m, acceleration_rad_s2), (self._setup.hold_s, 0.0)]
