"""Coupling a deployer, a real line and a puller to an orbit."""

from typing import Final

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Segment, ramp, spin_up
from hil.control.axis.speed_controller import SpeedController
from hil.control.bench import Moving
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import Coupling
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.puller.bench import SpanBench
from tethercore.coupling.span_line import SpanLine, rendered
from tethercore.laws.base import Command, Rate, ReelAngle, Tension
from tethercore.sim.flight import Flight

# Of the holding tension, as negative stretch: how slack the span is let go when the flight's line is
LOOSE_SHARE: Final = 0.5
TRIM_RAD: Final = 0.08  # the trim's rate times the loop's delay
TRIM_SHARE: Final = 0.2  # its bound, as a share of the limit


class SpanCoupling(Coupling):
    """The model feels only the load cell. The deployer gets only the law's command. The puller plays the end body."""

    bias_share = 0.01
    bias_cause = "the deployer's tension differs from its command, or the load cell misreads"

    def __init__(self, flight: Flight, staging: CouplingSetup, bench: SpanBench, twin: Twin) -> None:
        loop = bench.loop
        scale = staging.scale
        mechanics = bench.mechanics
        super().__init__(flight, staging, bench, twin, loop.settling_s)
        self._bench = bench
        self._span = bench.span
        self._deployer = bench.deployer
        self._velocity_mode = bench.deployer is not None and bench.deployer.servo.velocity_mode
        self._held = self._velocity_mode
        span_N_m = mechanics.stiffness_N_m * scale.force / scale.length
        delays_s = loop.puller_delay_s * scale.time, loop.cell_delay_s * scale.time
        # A line that bows gives way far more lightly than the end body, so it never gets the bolder bounds.
        self._rendered = {
            held: rendered(span_N_m, *delays_s, flight.mass_kg, held and not flight.line) for held in (False, True)
        }
        self._line = SpanLine(flight.setup.mission.tether, *self._rendered[self._held], flight.mass_kg)
        self._governor = SpeedController(bench.deployer) if bench.deployer else None
        self._braking_N = staging.preload_N / scale.force
        self._loosest_N = -LOOSE_SHARE * loop.hold_N
        self._trim_1_s = TRIM_RAD / loop.delay_s if mechanics.rig.load_cell.trim else 0.0
        self._trim_N = 0.0
        self._max_trim_N = TRIM_SHARE * mechanics.max_N

    def approach(self) -> list[Moving]:
        return self._bench.moves(self._spin_up, self._staging.preload_N / self._scale.force)

    def _spin_up(self, axis: Axis) -> list[Segment]:
        mechanics = self._bench.mechanics
        staging = self._staging
        reel = axis.reel
        speed_m_s = self.flight.body.rate_m_s / self._speed_scale
        a = mechanics.spin_up_m_s2 / reel.radius_m
        if not self._deployer:
            return [ramp(reel.speed_rad_s, -speed_m_s / reel.radius_m, a), (staging.hold_s, 0.0)]
        spool = reel.model.spool
        max_m_s = mechanics.puller.max_rad_s * mechanics.puller.radius_m
        max_rad_s = min(axis.mechanics.max_rad_s, max_m_s / reel.radius_m)
        speed_rad_s = speed_m_s / spool.radius_m(staging.handover_m)
        return spin_up(reel, spool.angle_rad(staging.handover_m), speed_rad_s, max_rad_s, a, staging.hold_s)

    def _released_m(self) -> float:
        """Without the deployer's own count, it is the puller's less the span's stretch."""
        if self._deployer:
            return self._deployer.reel.released_m
        return self._bench.counted_m - self._span.tension_N / self._bench.mechanics.stiffness_N_m

    def begin(self) -> None:
        length_m = self.flight.body.reach_m
        tension_N = self._staging.preload_N if self._deployer else self._span.tension_N * self._scale.force
        self._zero_m = self._released_m() - (length_m - self._line.preload(length_m, tension_N)) / self._scale.length

    def tick(self, dt_s: float) -> bool:
        """Load cell, orbit, law, deployer, puller. Returns whether the flight is over."""
        flight = self.flight
        body = self.flight.body
        span = self._span
        scale = self._scale
        deployer = self._deployer
        flight.tension_N = span.tension_N * scale.force
        if self._advance(dt_s):
            return True

        model_m_s = body.reach_m_s / self._speed_scale
        if deployer and deployer.reel.blind:
            deployer.reel.speed_rad_s = model_m_s / deployer.reel.radius_m  # the best guess until it is seen again
        reel_m_s = deployer.reel.speed_rad_s * deployer.reel.radius_m if deployer else span.speed_m_s
        length_m = self.length_m(self._released_m())
        command = self._steer(length_m, reel_m_s * self._speed_scale, self._velocity_mode)

        followed_m_s = reel_m_s if deployer else model_m_s
        if deployer and self._held != (flight.kind is Rate):
            self._held = not self._held
            self._line.change(*self._rendered[self._held], length_m, body.reach_m - length_m, flight.tension_N)
        paid_m_s = flight.rate_cmd_m_s if self._held else followed_m_s * self._speed_scale
        gap_m = body.reach_m - length_m
        gap_m_s = body.reach_m_s - paid_m_s
        line_N = self._line.tension_N(length_m, gap_m, gap_m_s, flight.tension_N, self._step_s) / scale.force
        self._note_cap(self._line.capped, self._line.extra_stretch_m)
        if flight.kind is Tension:
            self._note_tension()
            span.wanted_N = flight.tension_cmd_N / scale.force
        else:
            span.wanted_N = line_N if line_N > 0.0 else 0.0
        if deployer:
            self._command(deployer, command, model_m_s, dt_s)
            line_N = line_N if line_N > self._loosest_N else self._loosest_N
        hands = self._bench.hands
        if self._held:
            hands.pull_promptly(followed_m_s, line_N, dt_s)
        else:
            hands.pull(followed_m_s, line_N, dt_s)
        return False

    def warnings(self) -> dict[str, str]:
        warnings = super().warnings()
        if "rig-error" in warnings:
            warnings["rig-error"] += " On this bench that includes how the deployer differs from what the law asks."
        return warnings

    def _command(self, deployer: Axis, command: Command, model_m_s: float, dt_s: float) -> None:
        flight = self.flight
        span = self._span
        reel = deployer.reel
        servo = deployer.servo
        radius = reel.radius_m
        line_Nm = span.estimate_N * radius if span.estimate_N > 0.0 else 0.0
        governor = self._governor
        assert governor
        if flight.kind is Tension:
            governor.engaged = False
            if self._trim_1_s:
                trim_N = self._trim_N + self._trim_1_s * (span.wanted_N - span.tension_N) * dt_s
                self._trim_N = max(-self._max_trim_N, -span.wanted_N, min(self._max_trim_N, trim_N))
            self._braking_N = span.wanted_N + self._trim_N
            servo.resist(self._braking_N * radius, model_m_s / radius, line_Nm)
        elif self._velocity_mode:
            servo.spin(flight.rate_cmd_m_s / self._speed_scale / radius, dt_s)
        elif not isinstance(command, ReelAngle):
            governor.spin(
                flight.rate_cmd_m_s / self._speed_scale / radius, dt_s, span.wanted_N * radius, self._braking_N * radius
            )
        else:
            wanted_rad_s = flight.rate_cmd_m_s / self._speed_scale / radius
            at_rad = reel.model.spool.angle_rad(self._zero_m + flight.length_cmd_m / self._scale.length)
            pd_Nm = float(command.kp_Nm_rad) * (at_rad - reel.angle_rad)
            pd_Nm += float(command.kd_Nm_s) * (wanted_rad_s - reel.speed_rad_s)
            servo.resist(-pd_Nm, wanted_rad_s, line_Nm)
