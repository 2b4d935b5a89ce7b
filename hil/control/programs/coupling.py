"""What every coupling of a bench to an orbit does: it flies the model, and holds it against its twin."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Final

from hil.control.axis.moves import Motion
from hil.control.bench import Bench
from hil.control.programs.comparison import Twin, TwinComparison
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.programs.rendering import RenderingErrors
from hil.control.programs.run_out import NOTE, RunOut, is_running_out
from tethercore.actuators.reel_command import AngleCommand, RateCommand, ReelCommand, ReelHandler
from tethercore.config.scale import Scale
from tethercore.laws.failure import LawError
from tethercore.sim.flight import Flight
from tethercore.sim.flight_warnings import MISSED_TARGET_HINT

REVISION: Final = 2
"""The revision of the couplings' arithmetic. Raise it whenever the same readings would give other commands."""


class ScaleFactors:
    """Orbital units per bench unit. It holds a `Scale`'s factors as plain numbers, which the tick reads faster."""

    def __init__(self, scale: Scale) -> None:
        self.length: float = scale.length
        self.time: float = scale.time
        self.force: float = scale.force
        self.speed: float = scale.speed
        self.mass: float = scale.mass


@dataclass(frozen=True)
class CouplingSummary:
    """How true the bench's flight was. The two errors are None if the flight never began."""

    rig_error_percent: float | None
    rig_error_deg: float | None
    capped_s: float
    extra_stretch_m: float


class Coupling(ReelHandler):
    """The `Program` of `run`. Each kind of bench has its own, with a handler for each mode of the reel's command.

    The scale applies here and nowhere else: the flight is in orbital units, and the axes in the bench's.
    """

    bias_tolerance: ClassVar[float]
    """The share by which the mean tension may differ from its command on this kind of bench."""
    bias_cause: ClassVar[str]
    """Why it would differ, for the warning."""

    def __init__(self, flight: Flight, setup: CouplingSetup, bench: Bench, twin: Twin, response_s: float) -> None:
        """`response_s` is the time that the bench takes to render a change."""
        self.bench = bench
        self.flight = flight
        self.columns = flight.columns_with("extra_stretch_m")
        self._setup = setup
        self._scale = ScaleFactors(setup.scale)
        self._response_s = setup.scale.time * response_s
        self._run_out: RunOut | None = None
        self._comparison = TwinComparison(twin, flight.target_m)
        self._errors = RenderingErrors()
        self._zero_m = 0.0  # the bench's count of line at which the flight's length is zero
        self._step_s = 0.0  # the orbital time that this tick covers
        flight.plant.apply_tension(setup.preload_N)
        if flight.plant.heavy_line:
            flight.plant.heavy_line.preload(setup.preload_N)

    @abstractmethod
    def approach(self) -> list[Motion]: ...

    @abstractmethod
    def begin(self) -> None:
        """Take the zero, so that the model's line is this bench's."""

    @abstractmethod
    def _couple(self, dt_s: float) -> bool:
        """Join the bench to the flight for one tick. Returns whether the flight is over."""

    @abstractmethod
    def _stand_by(self) -> list[Motion]:
        """What brings the bench to rest and keeps it there, while the flight goes on without it."""

    def tick(self, dt_s: float) -> bool:
        if not self._run_out:
            over = self._couple(dt_s)
            if not over and is_running_out(self.flight, self._step_s):
                self._run_out = RunOut(self.flight, self._stand_by())
                self._errors.add_stretch(False, 0.0, 0.0)
            return over
        self._run_out.hold_bench(dt_s)
        return self._advance(dt_s)

    def length_m(self, released_m: float) -> float:
        """The flight's length when this much line is off the bench's deployer."""
        return (released_m - self._zero_m) * self._scale.length

    def values(self) -> tuple[float, ...]:
        return self.flight.values(self._errors.extra_stretch_m)

    def summary(self) -> CouplingSummary:
        errors = self._errors
        comparison = self._comparison
        return CouplingSummary(
            comparison.error_percent, comparison.error_deg, errors.capped_s, errors.max_extra_stretch_m
        )

    def warnings(self) -> dict[str, str]:
        """The flight's own warnings as far as the bench can tell, and those of the bench's errors."""
        flight = self.flight
        comparison = self._comparison
        warnings = flight.warnings()
        if comparison.twin_is_taut and flight.metrics.slack_s < self._response_s:
            warnings.pop("slack", None)  # a few noisy readings, and less than the bench can render
        if "slack" in warnings and self._errors.unasked_slack_s:
            warnings["slack"] += (
                f" For {self._errors.unasked_slack_s:.3g} s of that the law asked for tension, but on the bench it was "
                "too small to stand out from the noise or a jolt."
            )
        if "target-missed" in warnings and comparison.twin_arrives:
            blame = "Its twin gets there, so the bench is the cause."
            warnings["target-missed"] = warnings["target-missed"].replace(MISSED_TARGET_HINT, blame)
        if "end-of-line" in warnings and self._run_out:
            warnings["end-of-line"] += NOTE
        bias = self._errors.tension_bias(self.bias_tolerance)
        if bias is not None and flight.finished:  # what a fault does to the tension is no bias
            warnings["tension-bias"] = (
                f"Tension averaged {bias:+.2%} from its command, because "
                f"{self.bias_cause}. What the law estimates from tension, such as a mass, is off by as much."
            )
        if flight.finished and (peak := self._peak_warning()):
            warnings["peak-uncertain"] = peak
        parted = flight.plant.has_parted if flight.finished else None
        if rig_error := comparison.warning(flight.plant.body.time_s, "slack" in warnings, parted):
            warnings["rig-error"] = rig_error
        return warnings

    def _peak_warning(self) -> str | None:
        peak_N = self.flight.summary()["peak_tension_N"] or 0.0
        return self._comparison.peak_warning(peak_N, self.flight.actuator.brake is not None)

    def _to_rad_s(self, rate_m_s: float) -> float:
        """The speed of the leading reel for this rate of the flight's line."""
        return rate_m_s / self._scale.speed / self.bench.lead.reel.radius_m

    def _pd_Nm(self, command: AngleCommand) -> float:
        """The torque that a law's PD on the angle asks of the leading reel."""
        reel = self.bench.lead.reel
        error_rad = reel.model.spool.angle_rad(self._zero_m + command.length_m / self._scale.length) - reel.angle_rad
        return command.kp_Nm_rad * error_rad + command.kd_Nm_s * (self._to_rad_s(command.rate_m_s) - reel.speed_rad_s)

    def _advance(self, dt_s: float) -> bool:
        """Fly on by this much of the bench's time. Returns whether the flight is over."""
        body = self.flight.plant.body
        if self.flight.ended:
            self._comparison.update(body)
            return True
        step_s = dt_s * self._scale.time
        over = body.time_s + step_s >= self.flight.duration_s * (1.0 - 1e-10)
        if over:
            step_s = self.flight.duration_s - body.time_s
        if step_s:
            if self._run_out:
                self._run_out.fly(step_s)
            else:
                self.flight.advance(step_s)
            if over or body.time_s >= self._comparison.next_s:
                self._comparison.update(body)
        self._step_s = step_s
        return over

    def _next_command(self, length_m: float, rate_m_s: float, velocity_mode: bool) -> ReelCommand:
        """Ask the flight's controller. A drive that was set up in velocity mode can obey nothing but a rate."""
        command = self.flight.update(self._step_s, length_m, rate_m_s)
        if velocity_mode and not isinstance(command, RateCommand):
            raise LawError("The law gave only a Rate in simulation, but now gives another kind of command.")
        return command
