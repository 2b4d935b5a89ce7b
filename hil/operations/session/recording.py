"""Opening and closing the record of a run."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from hil.config.scenario import Expectations, Scenario
from hil.control.safety.outcome import FaultRecord
from hil.controllers.transcript import Entry
from hil.errors import Refused
from hil.helpers.build import release
from hil.loop.loop import Sink
from hil.loop.signals import Signals
from hil.operations.preflight.twin import Progress
from hil.operations.results.expectations import judge
from hil.operations.results.outcome import Outcome
from hil.operations.results.skipped import not_truly_judged
from hil.telemetry.pipe import RecorderPipe
from hil.telemetry.schema import INTEGER_COLUMNS, LOG_FORMAT
from tethercore.sim.flight import COLUMNS as FLIGHT_COLUMNS

RESERVED_COLUMNS = {"timestamp", "bench_time_s", *INTEGER_COLUMNS}
"""The log reads a meaning into these names, even in a flight that has no such column of its own."""


class Record(Sink, Protocol):
    """Where a run is written: its log, or whatever a campaign or a rehearsal keeps in its place."""

    @property
    def path(self) -> Path | None: ...

    def close(self, ending: dict[str, Any] | None = None) -> str | None: ...


class Extras(NamedTuple):
    """What a log keeps besides its samples and events."""

    transcript: list[Entry] | None = None
    """This is where the flight's outside controllers put their part."""
    twin: Sequence[Sequence[float]] = ()
    """The twin of a long run, by columns."""


NO_EXTRAS = Extras()


@dataclass
class Output:
    """Where a run's record goes, and who is told."""

    out: Path | None = None
    publish: str | None = "none"
    progress: bool = False
    say: Callable[[str], None] = lambda _: None
    on_bus: Callable[[str], None] = lambda _: None
    """It is called with the bus's endpoint, before anything moves."""
    run_id: str | None = field(default_factory=lambda: secrets.token_hex(8))
    """It is None for a run that `tether-hil stop` is not to reach."""
    signals: Signals = "stop"
    advises: bool = True
    """Whether warnings say what to do next."""
    preparing: Callable[[], AbstractContextManager[Progress]] = lambda: nullcontext(lambda *_: None)
    """It shows the progress of the work that comes before the record is opened."""
    simulated_rows: int = 20_000
    """About how many of a simulation's moments are recorded."""

    def open(self, run: dict[str, Any], extras: Extras = NO_EXTRAS) -> Record:
        waits = run.get("clock") != "realtime"
        pipe = RecorderPipe(run, self.out, self.publish, self.progress, waits, *extras)
        if pipe.endpoint:
            self.say(f"Publishing on {pipe.endpoint}")
            try:
                self.on_bus(pipe.endpoint)
            except BaseException:
                pipe.close()
                pipe.path.unlink()
                raise
        return pipe


def flight_message(kind: str, scenario: Scenario, columns: tuple[str, ...], output: Output) -> dict[str, Any]:
    """What the `run` topic says of a flight. Refuses a law's column that cannot be logged."""
    added = columns[columns.index(FLIGHT_COLUMNS[-1]) :]
    for name in added:
        if not str(name).isidentifier() or columns.count(name) > 1 or name in RESERVED_COLUMNS:
            raise Refused(f"{scenario.source}: control.law: its column {name!r} is in use, or not a name. Rename it.")
    message = run_message(kind, scenario.keys.name, columns, output) | {"scenario": scenario.resolved()}
    if scenario.law_sources:
        message |= {"law_files": scenario.law_sources, "law_folder": scenario.law_folder and str(scenario.law_folder)}
    return message


def run_message(kind: str, name: str, columns: tuple[str, ...], output: Output) -> dict[str, Any]:
    """What the `run` topic says of any run."""
    return {
        "format": LOG_FORMAT,
        "version": release(),
        "run_id": output.run_id,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "kind": kind,
        "name": name,
        "columns": list(columns),
    }


def conclude(
    outcome: Outcome, expect: Expectations, record: Record, missed_peaks: Sequence[tuple[float, float]] = ()
) -> Outcome:
    """Judge the outcome and finish its log. A run whose log failed at the very end has not passed."""
    outcome = outcome.warned(not_truly_judged(expect, outcome))
    outcome = replace(outcome, log=record.path, judgements=judge(expect, outcome))
    histograms = outcome.bench.loop.histograms if outcome.bench else None
    ending: dict[str, Any] = {"summary": outcome.summary(), "histograms": histograms}
    trouble = record.close(ending | {"peaks_between_rows": missed_peaks} if missed_peaks else ending)
    if trouble and outcome.status != "faulted":
        faults = (FaultRecord("recorder", trouble), *outcome.ending.faults)
        return replace(outcome, ending=replace(outcome.ending, faults=faults))
    return outcome
