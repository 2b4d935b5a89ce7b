"""One pass over a log, keeping what a report shows."""

from collections import defaultdict, deque
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from hil.analysis.clocks import Clocks
from hil.analysis.logged_twin import LoggedTwin
from hil.analysis.measured import Comparison, Difference, MeasuredTable
from hil.analysis.missed_peaks import REMEDY, describe_missed, missed_peaks
from hil.analysis.settings import law_change, logged_twin, require_flight, why_twin_differs
from hil.analysis.trace import Floats, Trace
from hil.analysis.twin_track import TwinTrack
from hil.controllers.transcript import Entry, Message
from hil.errors import Refused
from hil.loop.histogram import EDGES_US
from hil.telemetry import overview
from hil.telemetry.cells import Columns
from hil.telemetry.reader import LogReader
from hil.telemetry.schema import MISSED_PEAK_SHARE
from tethercore.actuators import brake
from tethercore.config.initial import vertical_rad
from tethercore.control import flight_sensors
from tethercore.dynamics import chain
from tethercore.laws.base import Law
from tethercore.sim import payout
from tethercore.sim.flight import COLUMNS

BY_BENCH_TIME = ("torque_cmd_Nm", "puller_torque_cmd_Nm", "measured_tension_N")
BENCH = ("seq", "state", "bench_time_s", *BY_BENCH_TIME, "extra_stretch_m", "tick_us", "late_us")
SEEN = flight_sensors.COLUMNS
PLAIN = ("length_m", "rate_m_s", "pitch_rad", "roll_rad", "tension_N", "tension_cmd_N", "work_J", "extra_stretch_m")
PATH_POINTS = 3000
SHAPE = chain.COLUMNS[1:]
SHAPES = 8
MAX_NAMED_HOLES = 5
MESSAGES_AT_EACH_END = 50


class Messages:
    """The first and the last messages of a log's outside controllers."""

    def __init__(self) -> None:
        self.count = 0
        self.first: list[Message] = []
        self.last: deque[Message] = deque(maxlen=MESSAGES_AT_EACH_END)

    def take(self, entry: Entry) -> None:
        if isinstance(entry, Message):
            self.count += 1
            (self.first if len(self.first) < MESSAGES_AT_EACH_END else self.last).append(entry)


class Digest:
    """What a report shows of one log, thinned so that its size does not grow with the log's."""

    def __init__(
        self, path: Path, law_dir: Path | None = None, law: Law | None = None, measured: MeasuredTable | None = None
    ) -> None:
        log = LogReader(path)
        self.log = log
        require_flight(log)
        self.on_bench = log.run["kind"] == "run"
        self.traces: dict[str, Trace] = defaultdict(Trace)
        self.paths: dict[str, Floats] = {}
        """The end body's along-track and upward position, and the time, for the "run" and for the "twin"."""
        changed_law = law_change(log, law_dir)
        self.notes = [changed_law] if changed_law else []
        self.twin_withheld = False
        self.vertical_rad = vertical_rad(log.run["scenario"]["initial"]["pitch_deg"])
        scenario = log.run["scenario"]
        has_brake = (scenario.get("deployer") or {}).get("brake")
        own = (*(SEEN if scenario.get("sensors") else ()), *(brake.COLUMNS if has_brake else ()))
        own += payout.COLUMNS if tuple(log.columns[-2:]) == payout.COLUMNS else ()
        self._plain = [*PLAIN, *(name for name in own if name in log.columns)]
        self.extra_columns = [
            name for name in log.columns[log.columns.index("work_J") + 1 :] if name not in (*BENCH, *SHAPE, *own)
        ]
        self.shapes: list[tuple[float, ...]] = []
        """Snapshots of a heavy line: the time, the chord's length and pitch, and the line's offsets from it."""
        self._first_energy_J: float | None = None
        self.clocks = Clocks()
        self._path_stride = 1
        self._timing = {name: np.zeros(len(EDGES_US) - 1, int) for name in ("tick_us", "late_us")}
        self.messages = Messages()
        self._twin = self._find_twin(law_dir, law) if self.on_bench else None
        self.differences: dict[str, Difference] = {}
        self._read(Comparison(measured, log.columns, self.vertical_rad) if measured else None)
        if isinstance(self._twin, TwinTrack) and (doubt := self._doubt_of(self._twin, law_dir, bool(changed_law))):
            self._withhold_twin(doubt)

    def _find_twin(self, law_dir: Path | None, law: Law | None) -> TwinTrack | LoggedTwin | None:
        log = self.log
        if log.index and (columns := overview.read_twin(log.index)):
            return LoggedTwin(columns)
        try:
            return TwinTrack(logged_twin(log, law_dir, law).flight())
        except Refused as error:
            self.notes.append(f"No ideal flight is shown as the run's twin. {error}")
            return None

    def _read(self, comparison: Comparison | None) -> None:
        """A twin that is flown again and a measured table each need every row."""
        log = self.log
        present = [name for name in dict.fromkeys([*COLUMNS, *BENCH, *self._plain]) if name in log.columns]
        names = [*present, *self.extra_columns, *(name for name in SHAPE if name in log.columns)]
        is_thinned = isinstance(self._twin, LoggedTwin) and log.has_fine_overview and not comparison
        read = log.peaks if is_thinned else log.batches
        with closing(self._twin) if isinstance(self._twin, TwinTrack) else nullcontext():
            for batch in read(names, self.messages.take):
                self.clocks.take(batch, is_thinned)
                self._take(batch, comparison)
                if isinstance(self._twin, TwinTrack):
                    self._twin.compare(batch)
        self._add_missed_peaks(bool(comparison))
        self._break_at_holes()
        if comparison:
            self.differences, notes = comparison.finish(self.traces, str(log.path))
            self.notes += notes

    def _add_missed_peaks(self, is_compared: bool) -> None:
        log = self.log
        summary = log.summary or {}
        peak_N = summary.get("peak_tension_N")
        shown_N = self.worst("tension_N") or 0.0
        is_sampled = not (self.on_bench or log.problems or "rigid-jolt" in summary.get("warnings", ()))
        if peaks := missed_peaks(log):
            self.traces["tension_N"].insert(peaks)
            lacking = "an export and the differences lack" if is_compared else "an export lacks"
            self.notes.append(f"{describe_missed(log, peaks)} The plot has that, but {lacking} it. {REMEDY}")
        elif is_sampled and isinstance(peak_N, float) and shown_N < (1 - 2 * MISSED_PEAK_SHARE) * peak_N:
            # An older release's log does not say when its peak came.
            self.notes.append(f"The rows of {log.path} are too far apart to show its peak of {peak_N:.4g} N.")

    def _break_at_holes(self) -> None:
        holes = self.clocks.holes
        for name, trace in self.traces.items():
            trace.break_after([hole.bench_s if name in BY_BENCH_TIME else hole.start_s for hole in holes])
        for name, points in self.paths.items():
            places = np.searchsorted(points[:, 2], [hole.start_s for hole in holes], "right")
            self.paths[name] = np.insert(points, places, np.nan, axis=0)
        if holes:
            spans = ", ".join(f"{hole.start_s:,.6g} to {hole.end_s:,.6g} s" for hole in holes[:MAX_NAMED_HOLES])
            more = " and more" if holes[MAX_NAMED_HOLES:] else ""
            self.notes.append(f"{self.log.path} lacks the flight from {spans}{more}, so its plots break there.")

    def _doubt_of(self, twin: TwinTrack, law_dir: Path | None, law_changed: bool) -> str | None:
        """Return why this twin is not the one that the run had, if there is reason to think so."""
        summary = self.log.summary or {}
        if None in (summary.get("rig_error_percent"), summary.get("rig_error_deg")):
            return "Its law has changed, and the log has no rig error to check it by." if law_changed else None
        contradiction = twin.contradiction(summary)
        return contradiction and f"{contradiction} {why_twin_differs(self.log, law_dir)}"

    def _withhold_twin(self, reason: str) -> None:
        self.twin_withheld = True
        self.notes.append(f"The twin of {self.log.path} is withheld. {reason}")
        self.paths.pop("twin", None)
        for name in [name for name in self.traces if name.startswith(("twin_", "error_"))]:
            if name not in self.extra_columns:
                del self.traces[name]

    def __getstate__(self) -> dict[str, Any]:
        """The twin's flight is over, and cannot be copied. What it showed is in the traces."""
        return vars(self) | {"_twin": None}

    def _take(self, batch: Columns, comparison: Comparison | None) -> None:
        if self.on_bench:
            for name in batch.keys() & BY_BENCH_TIME:
                self.traces[name].add(batch["bench_time_s"], batch[name])
            for name, counts in self._timing.items():
                counts += np.histogram(np.minimum(batch[name].round(), EDGES_US[-1] - 1), EDGES_US)[0]
            batch = {name: values[self.clocks.flying] for name, values in batch.items()}
        if not len(time_s := batch["time_s"]):
            return
        for name in (*self._plain, *self.extra_columns):
            if name in batch:
                self.traces[name].add(time_s, self._shown(name, batch[name]))
        if self._first_energy_J is None:
            self._first_energy_J = batch["energy_J"][0]
        self.traces["energy_change_J"].add(time_s, batch["energy_J"] - self._first_energy_J)
        self.traces["energy_error_J"].add(time_s, batch["energy_J"] - self._first_energy_J - batch["work_J"])
        if comparison:
            comparison.take(batch)
        flights = {"run": batch}
        if self._twin:
            flights["twin"] = self._twin.at(time_s)
            for name, (at_s, values) in self._twin.series(batch, flights["twin"]).items():
                self.traces[name].add(at_s, self._shown(name, values))
        self._extend_paths(flights)
        apart_s = self.log.run["scenario"]["duration_s"] / SHAPES
        while SHAPE[0] in batch and (due_s := apart_s * (len(self.shapes) + 0.5)) <= time_s[-1]:
            row = np.searchsorted(time_s, due_s)
            self.shapes.append(tuple(batch[name][row] for name in ("time_s", "length_m", "pitch_rad", *SHAPE)))

    def _shown(self, name: str, values: Floats) -> Floats:
        return values - self.vertical_rad if name in ("pitch_rad", "seen_pitch_rad", "twin_pitch_rad") else values

    def _extend_paths(self, flights: dict[str, Columns]) -> None:
        for name, flight in flights.items():
            flat_m = flight["length_m"] * np.cos(flight["roll_rad"])
            pitch_rad = flight["pitch_rad"]
            points = np.column_stack([flat_m * np.sin(pitch_rad), flat_m * np.cos(pitch_rad), flights["run"]["time_s"]])
            self.paths[name] = np.vstack([self.paths.get(name, points[:0]), points[:: self._path_stride]])
        while len(self.paths["run"]) > PATH_POINTS:
            self.paths = {name: points[::2] for name, points in self.paths.items()}
            self._path_stride *= 2

    def worst(self, name: str) -> float | None:
        return float(np.abs(self.traces[name].y).max()) if len(self.traces[name].y) else None

    def histogram(self, name: str) -> tuple[Any, Any]:
        """Counts and edges. A lockstep log keeps wall time out of its samples, and has them in its last message."""
        kept = self.log.run.get("histograms")
        return (kept[name], kept["edges_us"]) if kept else (self._timing[name], EDGES_US)
