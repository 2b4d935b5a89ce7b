"""What every coupling of a bench to an orbit does: it flies the model, and holds it against its twin."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Final

from hil.control.bench import Bench, Moving
from hil.control.programs.comparison import Comparison, Twin
from hil.control.programs.coupling_setup import CouplingSetup
from tethercore.laws.base import Command, Rate
from tethercore.laws.failure import LawError
from tethercore.sim.flight import MISSED_TARGET_HINT, Flight

REVISION: Final = 2
"""Of the couplings' arithmetic. It is raised whenever the same readings would give other commands."""


class Coupling(ABC):
    """A `Program`. The scale applies here and nowhere else."""

    bias_share: ClassVar[float]
    bias_cause: ClassVar[str]
    """By how much the mean tension may differ from its command on this kind of bench, and why it would."""

    def __init__(self, flight: Flight, staging: CouplingSetup, bench: Bench, twin: Twin, response_s: float) -> None:
        """`response_s` is the bench's time to render a change."""
        self.bench = bench
        self.flight = flight
        self.columns = (*flight.columns, "extra_stretch_m")
        self._staging = staging
        self._scale = staging.scale
        self._speed_scale = staging.scale.speed
        self._response_s = staging.scale.time * response_s
        self._end_s = flight.setup.mission.duration_s
        self._comparison = Comparison(twin, flight.target_m)
        self._zero_m = 0.0
        self._capped_s = 0.0
        self._extra_stretch_m = 0.0
        self._max_stretch_m = 0.0
        self._asked_N_s = 0.0
        self._given_N_s = 0.0
        self._unasked_slack_s = 0.0
        self._step_s = 0.0
        flight.tension_N = staging.preload_N
        if flight.line:
            flight.line.preload(staging.preload_N)

    @abstractmethod
    def approach(self) -> list[Moving]: ...

    @abstractmethod
    def begin(self) -> None:
        """Take the zero, so that the model's line is this bench's."""

    @abstractmethod
    def tick(self, dt_s: float) -> bool: ...

    def length_m(self, released_m: float) -> float:
        return (released_m - self._zero_m) * self._scale.length

    def _advance(self, dt_s: float) -> bool:
        """Fly on by `_step_s`, which this sets. Returns whether the flight is over."""
        body = self.flight.body
        step_s = dt_s * self._scale.time
        if self.flight.ended:
            self._comparison.take(body)
            return True
        if over := body.time_s + step_s >= self._end_s * (1.0 - 1e-10):
            step_s = self._end_s - body.time_s
        if step_s:
            self.flight.advance(step_s)
            if over or body.time_s >= self._comparison.next_s:
                self._comparison.take(body)
        self._step_s = step_s
        return over

    def _steer(self, length_m: float, rate_m_s: float, velocity_mode: bool) -> Command:
        command = self.flight.steer(self._step_s, length_m, rate_m_s)
        if velocity_mode and self.flight.kind is not Rate:
            raise LawError("The law gave only a Rate in simulation, but now gives another kind of command.")
        return command

    def _note_cap(self, capped: bool, extra_stretch_m: float) -> None:
        self._extra_stretch_m = extra_stretch_m
        if capped:
            self._capped_s += self._step_s
            if abs(extra_stretch_m) > self._max_stretch_m:
                self._max_stretch_m = abs(extra_stretch_m)

    def _note_tension(self) -> None:
        """Of a law that commands it."""
        flight = self.flight
        step_s = self._step_s
        self._asked_N_s += flight.tension_cmd_N * step_s
        self._given_N_s += flight.tension_N * step_s
        if not flight.tension_N and flight.tension_cmd_N:
            self._unasked_slack_s += step_s

    def values(self) -> tuple[float, ...]:
        return self.flight.values(self._extra_stretch_m)

    def warnings(self) -> dict[str, str]:
        warnings = self.flight.warnings()
        if self._comparison.twin_is_taut and self.flight.slack_s < self._response_s:
            warnings.pop("slack", None)  # a few noisy readings, and less than the bench can render
        if "slack" in warnings and self._unasked_slack_s:
            warnings["slack"] += (
                f" For {self._unasked_slack_s:.3g} s of that the law asked for tension, but on the bench it was "
                "too small to stand out from the noise or a jolt."
            )
        if "target-missed" in warnings and self._comparison.twin_arrives:
            blame = "Its twin gets there, so the bench is the cause."
            warnings["target-missed"] = warnings["target-missed"].replace(MISSED_TARGET_HINT, blame)
        flown = self.flight.finished  # what a fault does to the tension is no bias
        if flown and abs(self._given_N_s - self._asked_N_s) > self.bias_share * self._asked_N_s > 0.0:
            warnings["tension-bias"] = (
                f"Tension averaged {self._given_N_s / self._asked_N_s - 1:+.2%} from its command, because "
                f"{self.bias_cause}. What the law estimates from tension, such as a mass, is off by as much."
            )
        if rig_error := self._comparison.warning(self.flight.body.time_s, "slack" in warnings):
            warnings["rig-error"] = rig_error
        return warnings

    def summary(self) -> dict[str, Any]:
        cap = {"capped_s": self._capped_s, "extra_stretch_m": self._max_stretch_m}
        return {**self.flight.summary(), **self._comparison.summary(), **cap}
