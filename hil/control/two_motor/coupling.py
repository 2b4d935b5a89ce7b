"""Coupling a deployer's motor, a real line and a puller to an orbit."""

from math import inf
from typing import Final

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Motion, Segment, spin_up
from hil.control.axis.speed_controller import SpeedController
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.puller.coupling import PullerCoupling
from hil.control.two_motor.bench import TwoMotorBench
from hil.control.two_motor.brake import BrakeTension
from hil.control.two_motor.moves import DeployerLedMove, TautStop
from tethercore.actuators.reel_command import AngleCommand, RateCommand, ReelCommand, TensionCommand
from tethercore.dynamics.chain import Chain
from tethercore.sim.flight import Flight

# When the flight's line is slack, the span is let go by the stretch that this share of the holding tension would give.
LOOSE_SHARE: Final = 0.5
WAVE_FILTER_S: Final = 0.5  # keeps a heavy line's waves off the bench


class TwoMotorCoupling(PullerCoupling):
    """The deployer gets only the law's command. The puller follows it, and renders the tension of the flight's line."""

    def __init__(self, flight: Flight, setup: CouplingSetup, bench: TwoMotorBench, twin: Twin) -> None:
        super().__init__(flight, setup, bench, twin, held=bench.deployer.servo.velocity_mode)
        self._deployer = bench.deployer
        self._speed_controller = SpeedController(bench.deployer)
        self._brake = BrakeTension(bench.tension, setup.preload_N / setup.scale.force)
        self._loosest_N = -LOOSE_SHARE * bench.tension.tuning.hold_N
        self._stuck: Chain | None = None
        """The line with mass, while the flight's brake holds it."""

    def approach(self) -> list[Motion]:
        first_N = self._setup.preload_N / self._scale.force
        return [DeployerLedMove(self._tension, self._deployer, self._spin_up, first_N)]

    def begin(self) -> None:
        self._take_zero(self._deployer.reel.released_m, self._setup.preload_N)

    def _couple(self, dt_s: float) -> bool:
        """Load cell, orbit, controller, deployer, puller. Returns whether the flight is over."""
        plant = self.flight.plant
        reel = self._deployer.reel
        if self._stuck:
            self._stuck.hold(self._stuck.released_m, 0.0, 0.0)
        if self._advance(dt_s) if self._stuck else self._advance_by_cell(dt_s):
            return True
        reel.assume_if_blind(self._to_rad_s(plant.body.reach_m_s))
        reel_m_s = reel.speed_rad_s * reel.radius_m
        length_m = self.length_m(reel.released_m)
        rate_m_s = reel_m_s * self._scale.speed
        command = self._next_command(length_m, rate_m_s, self._deployer.servo.velocity_mode)
        held = isinstance(command, RateCommand)
        if held != self._line.held:
            self._line.switch_bounds(length_m, plant.body.reach_m - length_m, plant.tension_N)
        self._stuck = self._stuck_line(command)
        if self._stuck:
            self._line_N += (plant.tension_N / self._scale.force - self._line_N) * dt_s / (WAVE_FILTER_S + dt_s)
        else:
            self._update_line(length_m, command.rate_m_s if held else rate_m_s)
        command.send_to(self, dt_s)
        line_N = self._line_N if self._line_N > self._loosest_N else self._loosest_N
        if held:
            self._tension.regulate_by_estimate(reel_m_s, line_N, dt_s)
        else:
            self._tension.regulate_by_cell(reel_m_s, line_N, dt_s)
        return False

    def on_tension(self, command: TensionCommand, dt_s: float) -> None:
        """The deployer's motor is a brake, and the line decides how the reel moves."""
        super().on_tension(command, dt_s)
        self._speed_controller.disengage()
        braking_Nm = self._brake.update(dt_s) * self._deployer.reel.radius_m
        model_rad_s = self._to_rad_s(self.flight.plant.body.reach_m_s)
        self._deployer.servo.command_brake(braking_Nm, model_rad_s, self._line_Nm())

    def on_rate(self, command: RateCommand, dt_s: float) -> None:
        """The drive holds the speed; or we do, if it is in torque mode because the flight has tensions too."""
        super().on_rate(command, dt_s)
        speed_rad_s = self._to_rad_s(command.rate_m_s)
        if self._deployer.servo.velocity_mode:
            self._deployer.servo.command_speed(speed_rad_s, dt_s)
        else:
            radius_m = self._deployer.reel.radius_m
            line_Nm = self._tension.setpoint_N * radius_m
            self._speed_controller.update(speed_rad_s, dt_s, line_Nm, self._brake.tension_N * radius_m)

    def on_angle(self, command: AngleCommand, dt_s: float) -> None:
        """The deployer's motor gets the law's PD on the angle, and gives way under the real line."""
        super().on_angle(command, dt_s)
        wanted_rad_s = self._to_rad_s(command.rate_m_s)
        pd_Nm = self._pd_Nm(command)
        self._deployer.servo.command_brake(-pd_Nm, wanted_rad_s, self._line_Nm())

    def _stuck_line(self, command: ReelCommand) -> Chain | None:
        """A chain of beads that the cell pulled on would ring up its waves against a deployer that stands still.

        So while a brake holds it, it gives its own tension, and the puller only follows that.
        """
        line = self.flight.plant.heavy_line
        brake_holds = isinstance(command, RateCommand) and command.slip_N < inf
        return line if line and brake_holds and line.has_beads else None

    def _stand_by(self) -> list[Motion]:
        return [TautStop(self._tension, self._deployer)]

    def _line_Nm(self) -> float:
        """The torque with which the real line is estimated to pull on the deployer."""
        estimate_N = self._tension.estimator.estimate_N
        return estimate_N * self._deployer.reel.radius_m if estimate_N > 0.0 else 0.0

    def _spin_up(self, deployer: Axis) -> list[Segment]:
        params = self._tension.params
        reel = deployer.reel
        spool = reel.model.spool
        at_m = self._setup.handover_m
        speed_rad_s = self.flight.plant.body.rate_m_s / self._scale.speed / spool.radius_m(at_m)
        max_rad_s = min(deployer.params.max_rad_s, params.puller.max_rad_s * params.puller.radius_m / reel.radius_m)
        acceleration_rad_s2 = params.spin_up_m_s2 / reel.radius_m
        return spin_up(reel, spool.angle_rad(at_m), speed_rad_s, max_rad_s, acceleration_rad_s2, self._setup.hold_s)
