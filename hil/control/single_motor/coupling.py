"""Coupling one motor to an orbit."""

from typing import Final

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Segment, spin_up
from hil.control.axis.speed_controller import SpeedController
from hil.control.bench import Bench, Moving
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import Coupling
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.single_motor.stiction import StictionCompensator
from tethercore.coupling.single_motor_line import SingleMotorLine
from tethercore.dynamics.chain import Chain
from tethercore.laws.base import Rate, ReelAngle, Tension
from tethercore.sim.flight import Flight

FOLLOW_SHARE: Final = 0.1  # of the bandwidth


class SingleMotorCoupling(Coupling):
    """Nothing on the bench pulls the line, so the motor plays both the orbit's pull and the deployer's brake."""

    bias_share = 0.002
    bias_cause = "the reel's friction and sticking read as tension"

    def __init__(self, flight: Flight, staging: CouplingSetup, bench: Bench, twin: Twin) -> None:
        axis = bench.lead
        tuning = bench.lead.tuning
        super().__init__(flight, staging, bench, twin, 1 / tuning.bandwidth_rad_s)
        self._reel = axis.reel
        self._servo = axis.servo
        self._velocity_mode = tuning.mode == "velocity"
        self._governor = SpeedController(axis)
        self._paying_m_s: float | None = None
        self._follow_1_s = FOLLOW_SHARE * tuning.bandwidth_rad_s / staging.scale.time
        bouncing_kg = flight.mass_kg if self._velocity_mode else 0.0
        self._line = SingleMotorLine(
            flight.setup.mission.tether, tuning.bandwidth_rad_s / staging.scale.time, bouncing_kg
        )
        self._unsticking = StictionCompensator(axis.mechanics, tuning) if axis.mechanics.catch_Nm else None

    def approach(self) -> list[Moving]:
        return self.bench.moves(self._spin_up)

    def _spin_up(self, axis: Axis) -> list[Segment]:
        spool = axis.reel.model.spool
        at_m = self._staging.handover_m
        mechanics = axis.mechanics
        speed_rad_s = self.flight.body.rate_m_s / self._speed_scale / spool.radius_m(at_m)
        limits = mechanics.max_rad_s, mechanics.ramp_rad_s2
        return spin_up(axis.reel, spool.angle_rad(at_m), speed_rad_s, *limits, self._staging.hold_s)

    def begin(self) -> None:
        reel = self._reel
        length_m = self.flight.body.reach_m
        self._reel_kg_m2 = reel.model.keys.inertia_kg_m2 * self._scale.mass
        self._weight_kg = reel.model.keys.hanging_kg * self._scale.mass
        reel_kg = self._reel_kg_m2 / reel.radius_m**2 + self._weight_kg
        stretch_m = self._line.preload(length_m, self._staging.preload_N, reel_kg)
        self._zero_m = reel.released_m - (length_m - stretch_m) / self._scale.length

    def tick(self, dt_s: float) -> bool:
        """Encoder, spool, line tension, orbit, law, motor. Returns whether the flight is over."""
        flight = self.flight
        body = self.flight.body
        reel = self._reel
        scale = self._scale
        if self._paying_m_s is not None and flight.line:
            flight.line.hold(flight.line.released_m, self._paying_m_s, 0.0)
        if self._advance(dt_s):
            return True
        radius = reel.radius_m
        step_s = self._step_s
        model_rad_s = body.reach_m_s / self._speed_scale / radius
        if reel.blind:
            reel.speed_rad_s = model_rad_s  # so that the spring holds still until the reel is seen again
        length_m = (reel.released_m - self._zero_m) * scale.length
        rate_m_s = reel.speed_rad_s * radius * self._speed_scale
        reel_kg = self._reel_kg_m2 / (radius * radius) + self._weight_kg
        if self._paying_m_s is None:
            gap_m_s = body.reach_m_s - (flight.rate_cmd_m_s if self._governor.engaged else rate_m_s)
            flight.tension_N = self._line.tension_N(length_m, body.reach_m - length_m, gap_m_s, reel_kg, step_s)
            self._note_cap(self._line.capped, self._line.extra_stretch_m)
        tension_N = flight.tension_N

        command = self._steer(length_m, rate_m_s, self._velocity_mode)
        if flight.line:
            self._pay_out(flight.line, length_m, reel_kg)
        if flight.kind is Tension:
            self._governor.engaged = False
            self._line.bouncing_kg = 0.0
            self._note_tension()
            # The reel's own inertia is the bench's and not the flight's, so the motor carries it.
            carried_N = reel_kg * (
                body.free_acceleration_m_s2() + flight.outward_m_s2 - flight.tension_cmd_N / flight.pulled_kg
            )
            torque_Nm = (tension_N - flight.tension_cmd_N + carried_N) / scale.force * radius
            if self._unsticking:
                torque_Nm += self._unsticking.torque_Nm(torque_Nm, model_rad_s, dt_s)
            self._servo.push(torque_Nm, model_rad_s)
        elif self._velocity_mode:
            self._servo.spin(flight.rate_cmd_m_s / self._speed_scale / radius, dt_s)
        elif not isinstance(command, ReelAngle):
            self._line.bouncing_kg = flight.mass_kg
            self._governor.spin(flight.rate_cmd_m_s / self._speed_scale / radius, dt_s)
        else:
            wanted_rad_s = flight.rate_cmd_m_s / self._speed_scale / radius
            miss_rad = reel.model.spool.angle_rad(self._zero_m + flight.length_cmd_m / scale.length) - reel.angle_rad
            pd_Nm = float(command.kp_Nm_rad) * miss_rad + float(command.kd_Nm_s) * (wanted_rad_s - reel.speed_rad_s)
            self._servo.push(tension_N / scale.force * radius + pd_Nm, wanted_rad_s)
        return False

    def _pay_out(self, line: Chain, length_m: float, reel_kg: float) -> None:
        """A reel that holds a rate feels nothing of the line, so a chain of beads can then have its true stiffness.
        It is paid out as commanded, and drawn toward the encoder's length slowly enough to leave its noise out."""
        flight = self.flight
        was_paying = self._paying_m_s is not None
        self._paying_m_s = None
        if flight.kind is Rate and line.has_beads:
            self._paying_m_s = flight.rate_cmd_m_s + self._follow_1_s * (length_m - line.released_m)
            self._note_cap(False, 0.0)
        elif was_paying:
            self._line.resume(length_m, line.reach_m - length_m, flight.tension_N, reel_kg)
