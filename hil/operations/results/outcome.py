"""What became of an operation. It turns into the summary's dictionary only on its way to a log or to the user."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from msgspec import to_builtins

from hil.control.bench import SpanSummary
from hil.control.characterising.points import PointOutcome
from hil.control.programs.coupling import CouplingSummary
from hil.control.safety.faults import FAULTS, OF_THE_LAW
from hil.control.safety.outcome import Ending
from hil.emulation.build import GroundTruth
from hil.loop.statistics import LoopStatistics
from hil.operations.results.warning_names import DOUBTFUL_WARNINGS
from tethercore.config.scale import Scale

Status = Literal["passed", "failed", "faulted", "stopped"]
HARMLESS_FAULTS = ("overspeed", "torque", "spool-end", "overheat", "overrun", "recorder", "brake-link", *OF_THE_LAW)
"""These end a run without casting doubt on what it had measured until then."""
VERDICT_KEYS = (
    *("name", "status", "fault", "cause", "remedy", "faults", "trusted", "doubts", "warnings", "unused", "log"),
    "expect",
)


@dataclass(frozen=True)
class Estimate:
    """A measured parameter, with its standard error."""

    value: float
    error: float


@dataclass(frozen=True)
class Judgement:
    """One key of a scenario's `[expect]`, against what happened."""

    key: str
    value: float | str | bool | None
    wanted: str
    passed: bool


@dataclass(frozen=True)
class BenchOutcome:
    """What any powered operation tells of its bench."""

    rig_name: str
    disarmed: bool
    """Whether every drive confirmed it."""
    loop: LoopStatistics
    round_trip_s: float
    bandwidth_rad_s: float
    span: SpanSummary | None
    released_m: float
    released_known: bool
    """False if the reel may have moved unseen, so that the line must be measured."""
    followed_to_rest: bool
    """Whether the encoder was read until the reel stood still."""
    checked: bool
    """False if it ended in its cross-check, before the witnesses had borne each other out."""
    count_key: str
    """The key of the rig file that `released_m` belongs in."""
    rejected: int
    unsent: int
    unchecked: dict[str, str]
    """What nothing on this bench could check, by name."""
    truth: GroundTruth | None
    """None unless the bench was emulated."""

    def figures(self) -> dict[str, Any]:
        loop = asdict(self.loop)
        del loop["histograms"]  # the log keeps these beside the summary
        return {
            "rig": self.rig_name,
            **loop,
            "round_trip_s": self.round_trip_s,
            "bandwidth_rad_s": self.bandwidth_rad_s,
            **(asdict(self.span) if self.span else {}),
            "released_m": self.released_m,
            "released_known": self.released_known,
            "count_key": self.count_key,
            "rejected": self.rejected,
            "unsent": self.unsent,
            "unchecked": self.unchecked,
            "emulator": to_builtins(self.truth),
        }


@dataclass(frozen=True)
class CouplingOutcome:
    """What `run` tells of how its flight was put on the bench."""

    errors: CouplingSummary
    scale: Scale
    seed: int
    true_length_m: float | None
    """The flight's last length by the emulator's truth. None on a physical bench, or if the flight never began."""


@dataclass(frozen=True)
class Outcome:
    """`simulate` has a flight and no bench. `jog` and `identify` have a bench and no flight. `run` has both."""

    name: str
    ending: Ending
    warnings: dict[str, str]
    flight: dict[str, float | None] = field(default_factory=dict)
    """The flight's figures. Laws add their own, so the keys are not fixed."""
    flew: bool = False
    """Whether the flight began."""
    bench: BenchOutcome | None = None
    coupling: CouplingOutcome | None = None
    judgements: tuple[Judgement, ...] = ()
    log: Path | None = None
    estimates: dict[str, Estimate] | None = None
    """What `identify` found, by the key of the rig file that each belongs in."""
    points: list[PointOutcome] | None = None
    """What `characterise` measured, or passed over."""
    unused: dict[str, str] = field(default_factory=dict)
    """The keys that were given but played no part, each with the reason."""

    def warned(self, warnings: dict[str, str]) -> "Outcome":
        return replace(self, warnings=self.warnings | warnings)

    @property
    def status(self) -> Status:
        expected = [each.wanted for each in self.judgements if each.key == "fault"]
        unexpected = [fault for fault in self.ending.faults if not (fault.name in expected or fault.symptom)]
        if unexpected or (self.bench and not self.bench.disarmed):
            return "faulted"
        if self.ending.stop_cause:
            return "stopped"
        return "passed" if all(each.passed for each in self.judgements) else "failed"

    @property
    def doubts(self) -> list[str]:
        """The faults and warnings because of which it cannot stand behind its own numbers."""
        harmless = HARMLESS_FAULTS if not self.bench or self.bench.checked else ()
        names = [fault.name for fault in self.ending.faults if fault.name not in harmless]
        names += [name for name in DOUBTFUL_WARNINGS if name in self.warnings]
        if "fixed-orbit" in self.warnings and self.flight.get("cut_s") is not None:  # whose result is an orbit
            names.append("fixed-orbit")
        return list(dict.fromkeys(names))

    def summary(self) -> dict[str, Any]:
        """As the manual describes it, with its keys in the order that logs and campaign tables have them."""
        found: dict[str, Any] = {"name": self.name, "status": self.status}
        flight = self._flight_figures()
        if self.coupling:
            found |= flight | asdict(self.coupling.errors) | {"scale": to_builtins(self.coupling.scale)}
        fault = self.ending.fault
        found["fault"] = fault.name if fault else None
        found["cause"] = fault.cause if fault else self.ending.stop_cause
        found["remedy"] = FAULTS[fault.name].remedy if fault else None
        found["faults"] = [asdict(each) for each in self.ending.faults]
        found["trusted"] = not self.doubts
        found["doubts"] = self.doubts
        if self.bench:
            found |= {"disarmed": self.bench.disarmed, "warnings": self.warnings} | self.bench.figures()
        else:
            found |= flight | {"warnings": self.warnings}
        if self.coupling:
            found["seed"] = self.coupling.seed
            if self.coupling.true_length_m is not None:
                found["true_length_m"] = self.coupling.true_length_m
        if self.flight:
            found["unused"] = self.unused
        found["log"] = self.log and str(self.log)
        found["expect"] = [asdict(each) for each in self.judgements]
        if self.estimates is not None:
            found["estimates"] = {key: asdict(estimate) for key, estimate in self.estimates.items()}
        if self.points is not None:
            found["points"] = [asdict(point) for point in self.points]
        return found

    def _flight_figures(self) -> dict[str, float | None]:
        """A law's own figure that has the name of any other goes under `law_` and that name."""
        taken = {*VERDICT_KEYS, *(self.bench.figures() if self.bench else ())}
        if self.coupling:
            taken |= {*asdict(self.coupling.errors), "scale", "seed", "true_length_m", "disarmed"}
        return {f"law_{key}" if key in taken else key: value for key, value in self.flight.items()}
