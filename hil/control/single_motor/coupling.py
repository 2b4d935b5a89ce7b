"""Coupling one motor to an orbit."""

from typing import Final

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Motion, Segment, spin_up
from hil.control.axis.speed_controller import SpeedController
from hil.control.bench import Bench
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import Coupling
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.single_motor.stiction import StictionCompensator
from tethercore.actuators.reel_command import AngleCommand, RateCommand, ReelCommand, TensionCommand
from tethercore.coupling.single_motor_line import SingleMotorLine
from tethercore.dynamics.chain import Chain
from tethercore.sim.flight import Flight

FOLLOW_SHARE: Final = 0.1  # of the bandwidth: how fast a heavy line that is paid out follows the encoder's length


class SingleMotorCoupling(Coupling):
    """Nothing on the bench pulls the line, so the motor plays both the orbit's pull and the deployer's brake."""

    bias_tolerance = 0.002
    bias_cause = "the reel's friction and sticking read as tension"

    def __init__(self, flight: Flight, setup: CouplingSetup, bench: Bench, twin: Twin) -> None:
        axis = bench.lead
        bandwidth_rad_s = axis.tuning.bandwidth_rad_s
        super().__init__(flight, setup, bench, twin, 1 / bandwidth_rad_s)
        self._axis = axis
        self._speed_controller = SpeedController(axis)
        self._stiction = StictionCompensator(axis.params, axis.tuning) if axis.params.sticking_Nm else None
        bouncing_kg = flight.plant.mass_kg if axis.servo.velocity_mode else 0.0
        self._line = SingleMotorLine(flight.setup.mission.tether, bandwidth_rad_s / setup.scale.time, bouncing_kg)
        self._reel_kg_m2: float = axis.params.keys.reel.inertia_kg_m2 * setup.scale.mass
        self._weight_kg: float = axis.params.keys.reel.hanging_kg * setup.scale.mass
        self._follow_1_s = FOLLOW_SHARE * bandwidth_rad_s / setup.scale.time
        self._paying_out_m_s: float | None = None  # set while a heavy line is paid out, and gives its own tension

    def approach(self) -> list[Motion]:
        return self.bench.moves(self._spin_up)

    def begin(self) -> None:
        reel = self._axis.reel
        length_m = self.flight.plant.body.reach_m
        reel_kg = self._reel_kg_m2 / reel.radius_m**2 + self._weight_kg
        stretch_m = self._line.preload(length_m, self._setup.preload_N, reel_kg)
        self._zero_m = reel.released_m - (length_m - stretch_m) / self._scale.length

    def _couple(self, dt_s: float) -> bool:
        """Orbit, encoder, line tension, controller, motor. Returns whether the flight is over."""
        plant = self.flight.plant
        reel = self._axis.reel
        if plant.heavy_line and self._paying_out_m_s is not None:
            plant.heavy_line.hold(plant.heavy_line.released_m, self._paying_out_m_s, 0.0)
        if self._advance(dt_s):
            return True
        reel.assume_if_blind(self._to_rad_s(plant.body.reach_m_s))  # so that the virtual line holds still meanwhile
        length_m = self.length_m(reel.released_m)
        rate_m_s = reel.speed_rad_s * reel.radius_m * self._scale.speed
        if self._paying_out_m_s is None:
            self._render_tension(length_m, rate_m_s)
        command = self._next_command(length_m, rate_m_s, self._axis.servo.velocity_mode)
        if plant.heavy_line:
            self._feed_heavy_line(plant.heavy_line, command, length_m)
        command.send_to(self, dt_s)
        return False

    def on_tension(self, command: TensionCommand, dt_s: float) -> None:
        """The motor gets the line's pull less the brake's."""
        plant = self.flight.plant
        self._speed_controller.disengage()
        self._line.damp_for(0.0)
        self._errors.add_tension(command.tension_N, plant.tension_N, self._step_s)
        # The reel's own inertia is the bench's and not the flight's, so the motor carries it.
        carried_N = self._reel_kg() * (plant.free_acceleration_m_s2() - command.tension_N / plant.pulled_kg)
        torque_Nm = (plant.tension_N - command.tension_N + carried_N) / self._scale.force * self._axis.reel.radius_m
        model_rad_s = self._to_rad_s(plant.body.reach_m_s)
        if self._stiction:
            torque_Nm += self._stiction.torque_Nm(torque_Nm, model_rad_s, dt_s)
        self._axis.servo.command_torque(torque_Nm, model_rad_s)

    def on_rate(self, command: RateCommand, dt_s: float) -> None:
        """The drive holds the speed; or we do, if it is in torque mode because the flight has tensions too."""
        if self._axis.servo.velocity_mode:
            self._axis.servo.command_speed(self._to_rad_s(command.rate_m_s), dt_s)
        else:
            self._line.damp_for(self.flight.plant.mass_kg)
            self._speed_controller.update(self._to_rad_s(command.rate_m_s), dt_s)

    def on_angle(self, command: AngleCommand, dt_s: float) -> None:
        """The motor gets the line's pull, and the law's PD on the angle."""
        reel = self._axis.reel
        wanted_rad_s = self._to_rad_s(command.rate_m_s)
        pd_Nm = self._pd_Nm(command)
        pull_Nm = self.flight.plant.tension_N / self._scale.force * reel.radius_m
        self._axis.servo.command_torque(pull_Nm + pd_Nm, wanted_rad_s)

    def _stand_by(self) -> list[Motion]:
        return [self._axis.move([self._axis.ramp_to_rest()])]

    def _reel_kg(self) -> float:
        """The reel and any weight, as a mass on the flight's line."""
        radius_m = self._axis.reel.radius_m
        return self._reel_kg_m2 / (radius_m * radius_m) + self._weight_kg

    def _spin_up(self, axis: Axis) -> list[Segment]:
        spool = axis.params.model.spool
        at_m = self._setup.handover_m
        speed_rad_s = self.flight.plant.body.rate_m_s / self._scale.speed / spool.radius_m(at_m)
        at_rad = spool.angle_rad(at_m)
        return spin_up(
            axis.reel, at_rad, speed_rad_s, axis.params.max_rad_s, axis.params.ramp_rad_s2, self._setup.hold_s
        )

    def _render_tension(self, length_m: float, rate_m_s: float) -> None:
        """Give the model the tension of the virtual line between it and the reel."""
        plant = self.flight.plant
        line = self._line
        if self._speed_controller.engaged:
            rate_m_s = self.flight.actuator.command.rate_m_s  # which has none of the encoder's noise
        gap_m = plant.body.reach_m - length_m
        gap_m_s = plant.body.reach_m_s - rate_m_s
        plant.apply_tension(line.tension_N(length_m, gap_m, gap_m_s, self._reel_kg(), self._step_s))
        self._errors.add_stretch(line.capped, line.extra_stretch_m, self._step_s)

    def _feed_heavy_line(self, line: Chain, command: ReelCommand, length_m: float) -> None:
        """A reel that holds a rate feels nothing of the line, so a chain of beads can then have its true stiffness.

        It is paid out as commanded, and drawn toward the encoder's length slowly enough to leave its noise out.
        """
        if isinstance(command, RateCommand) and line.has_beads:
            self._paying_out_m_s = command.rate_m_s + self._follow_1_s * (length_m - line.released_m)
            self._errors.add_stretch(False, 0.0, self._step_s)
        elif self._paying_out_m_s is not None:
            self._paying_out_m_s = None
            self._line.resume(length_m, line.reach_m - length_m, self.flight.plant.tension_N, self._reel_kg())
