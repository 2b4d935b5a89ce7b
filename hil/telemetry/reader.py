"""Reading a log, whole or not."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from hil.controllers.transcript import Entry, TwinAnswers
from hil.errors import Refused
from hil.telemetry import overview, schema
from hil.telemetry.cells import Cells, Columns, as_columns, as_text
from hil.telemetry.chunks import Group
from hil.telemetry.index import LogIndex, read_index
from hil.telemetry.salvage import groups, messages
from hil.telemetry.schema import LOG_FORMAT, is_run_message
from hil.telemetry.selection import WHOLE, Selection, Thinner
from hil.telemetry.sieve import Sieve

OnEntry = Callable[[Entry], object]
BATCH_ROWS = 20_000
CHUNKS_AHEAD = 3
LARGE_BLOCK_BYTES = 20 << 20
_Rows = TypeVar("_Rows", Columns, bytes)
_ENTRY_DECODER: msgspec.json.Decoder[Entry] = msgspec.json.Decoder(Entry)


class LogWarning(UserWarning):
    """The warning that a log is cut or damaged, and that only part of it was read. `Log.problems` has the details."""


class LogReader:
    """Reads a log in batches, in memory that does not grow.

    `run` and `columns` are known from the start; `events`, `summary` and `problems` once the batches have been read.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.events: list[dict[str, Any]] = []
        self.problems: list[str] = []
        self._unreadable = 0
        try:
            topic, data = next(messages(self.path, []), ("", b""))
            run = msgspec.json.decode(data, type=dict[str, Any]) if topic == "run" else {}
        except msgspec.DecodeError:
            run = {}
        if type(run.get("format")) is int and run["format"] > LOG_FORMAT:
            raise Refused(
                f"{path}: has log format {run['format']}, and this release reads {LOG_FORMAT}. Upgrade tether-hil."
            )
        if not is_run_message(run):
            raise Refused(f"{path}: is an MCAP file with no readable tether-hil run at its start. Check the path.")
        self.run: dict[str, Any] = run
        self.columns: list[str] = run["columns"]

    @property
    def summary(self) -> dict[str, Any] | None:
        return self.run.get("summary")

    def transcript(self, before_samples: bool = False) -> Iterator[Entry]:
        """Yield what the log has of its outside controllers, or only what stands before its first sample."""
        if "controller_files" not in self.run:
            return
        for topic, data in messages(self.path, []):
            if topic == "sample" and before_samples:
                return
            if topic == "controller":
                with suppress(msgspec.DecodeError):  # `batches` reports that
                    yield _ENTRY_DECODER.decode(data)

    @cached_property
    def index(self) -> LogIndex | None:
        return read_index(self.path)

    @property
    def has_fine_overview(self) -> bool:
        """Whether it has an overview that serves for a plot, as that of a run which ended early may not."""
        stretch = self.run.get("overview_stretch")
        return bool(
            self.index and type(stretch) is int and self.index.count("sample") >= stretch * schema.PLOT_STRETCHES
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "index"}

    def chosen_columns(self, names: Sequence[str]) -> list[str]:
        """Return `seq`, `time_s` and these columns, or all if there are none. Refuses one that the log lacks."""
        for name in names:
            if name not in self.columns:
                raise Refused(f"{self.path}: has no column {name}. It has: {', '.join(self.columns)}.")
        return list(dict.fromkeys(["seq", "time_s", *names])) if names else self.columns

    def batches(
        self, columns: Sequence[str] | None = None, on_entry: OnEntry = lambda _: None, selection: Selection = WHOLE
    ) -> Iterator[Columns]:
        """Yield `seq` and these columns, or all, about `BATCH_ROWS` rows at a time.

        `on_entry` is given the transcript on the way. Warns with `LogWarning` at the end if anything was missing.
        """
        cells = self._cells(["seq", *(columns or self.columns)])
        if pieces := self._thinned_overview(selection):
            return self._from_overview(pieces, cells.chosen, on_entry, selection)
        return _joined(self._converted(cells, cells.arrays, on_entry, selection))

    def text(self, columns: Sequence[str], selection: Selection) -> Iterator[bytes]:
        """As `batches`, but yield these columns alone, as lines of numbers."""
        cells = self._cells(columns)
        if pieces := self._thinned_overview(selection):
            return map(as_text, self._from_overview(pieces, cells.chosen, None, selection))
        # Once glibc has freed a large block it keeps smaller ones, and need not fetch new pages for each chunk.
        bytes(LARGE_BLOCK_BYTES)
        return self._converted(cells, cells.text, None, selection)

    def peaks(self, columns: Sequence[str], on_entry: OnEntry) -> Iterator[Columns]:
        """As `batches`, but only the rows of the log's overview, if it has one."""
        if self.index and (pieces := overview.read_rows(self.index, self.columns)):
            return self._from_overview(pieces, self._cells(["seq", *columns]).chosen, on_entry, WHOLE)
        return self.batches(columns, on_entry)

    def _cells(self, names: Sequence[str]) -> Cells:
        self.chosen_columns(names)
        return Cells(self.columns, list(dict.fromkeys(names)))

    def _thinned_overview(self, selection: Selection) -> list[overview.Table] | None:
        if not (selection.period_ns and selection.period_ns % overview.PERIOD_NS == 0 and self.index):
            return None
        return overview.read_rows(self.index, self.columns)

    def _from_overview(
        self, pieces: list[overview.Table], names: list[str], on_entry: OnEntry | None, selection: Selection
    ) -> Iterator[Columns]:
        assert self.index
        self._begin()
        for chunk in self.index.chunks:
            if chunk.counts.keys() - {"sample", *(() if on_entry else ("controller",))}:
                for topic, group in self.index.groups(chunk, self.problems):
                    self._take_others(topic, group, on_entry, selection)
        thinner = Thinner(selection.period_ns)
        places = [self.columns.index(name) for name in names]

        def chosen(table: overview.Table) -> Columns:
            if selection.period_ns:
                table = table[:, thinner.firsts(overview.nanoseconds(table[self.columns.index("bench_time_s")]))]
            return as_columns(names, table[places][:, selection.holds(table[self.columns.index("time_s")])])

        rows = 0
        for batch in _joined(map(chosen, pieces)):
            rows += len(batch[names[0]])
            yield batch
        self._conclude(rows, selection)

    def _converted(
        self, cells: Cells, convert: Callable[[list[bytes]], _Rows], on_entry: OnEntry | None, selection: Selection
    ) -> Iterator[_Rows]:
        """Yield the selected samples, a chunk's at a time. A thread converts each while the next is unpacked."""
        self._begin()
        sieve = Sieve(selection)
        index = None if selection == WHOLE else self.index
        waiting: deque[Future[_Rows]] = deque()
        with ThreadPoolExecutor(1) as thread:
            for topic, group in sieve.groups(index, self.problems) if index else groups(self.path, self.problems):
                if topic != "sample":
                    self._take_others(topic, group, on_entry, selection)
                elif samples := sieve.chosen(group):
                    waiting.append(thread.submit(convert, samples))
                if len(waiting) > CHUNKS_AHEAD:
                    yield waiting.popleft().result()
            yield from (each.result() for each in waiting)
        self._unreadable += cells.unreadable
        self._conclude(sieve.count - cells.unreadable, selection, sieve.missing())

    def _begin(self) -> None:
        self.events = []
        self.problems = []
        self._unreadable = 0

    def _take_others(self, topic: str, group: Group, on_entry: OnEntry | None, selection: Selection) -> None:
        for data in () if topic == "sample" else group.messages:
            try:
                if topic == "event":
                    self.events.append(msgspec.json.decode(data, type=dict[str, Any]))
                elif topic == "run":
                    self.run |= msgspec.json.decode(data, type=dict[str, Any])
                elif topic == "controller" and on_entry:
                    entry = _ENTRY_DECODER.decode(data)
                    if isinstance(entry, TwinAnswers) or selection.holds(entry.time_s):
                        on_entry(entry)
            except msgspec.DecodeError:
                self._unreadable += 1

    def _conclude(self, rows: int, selection: Selection, missing: str | None = None) -> None:
        if self._unreadable:
            self.problems.append(f"{self._unreadable} messages are unreadable")
        if missing:
            self.problems.append(missing)
        if self.summary is None and not self.problems:
            self.problems.append("the run ended without a summary, as when it is killed")
        if self.problems:
            warnings.warn(
                f"{self.path}: {'; '.join(self.problems[:5])}. Read {rows} samples.", LogWarning, stacklevel=2
            )
        if selection.has_span and not rows:
            last_s = (self.run.get("scenario") or {}).get("duration_s")
            hint = (
                f" That is the flight's time, which was to end at {last_s:g} s." if last_s and not self.problems else ""
            )
            raise Refused(f"{self.path}: has no row with {selection.describe()}.{hint}")


def _joined(parts: Iterable[Columns]) -> Iterator[Columns]:
    """Gather parts into batches, none of which is empty."""
    waiting: list[Columns] = []
    rows = 0
    for part in chain(parts, [None]):
        if part is not None:
            waiting.append(part)
            rows += len(next(iter(part.values())))
        if rows and (part is None or rows >= BATCH_ROWS):
            batch = {name: np.concatenate([each[name] for each in waiting]) for name in waiting[0]}
            waiting.clear()
            rows = 0
            yield batch
