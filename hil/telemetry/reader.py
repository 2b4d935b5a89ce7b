"""Reading a log, whole or not."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from hil.controllers.transcript import Entry
from hil.errors import Refused
from hil.telemetry.salvage import messages
from hil.telemetry.schema import INTEGER_COLUMNS, LOG_FORMAT, is_run_message

Columns = dict[str, NDArray[Any]]
BATCH_ROWS = 20_000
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

    def batches(
        self, columns: Sequence[str] | None = None, on_entry: Callable[[Entry], object] = lambda _: None
    ) -> Iterator[Columns]:
        """Yield these columns, or all, `BATCH_ROWS` rows at a time. `on_entry` is given the transcript on the way.

        Warns with `LogWarning` at the end if anything was missing.
        """
        names = list(dict.fromkeys(["seq", *(columns or self.columns)]))
        if unknown := set(names) - set(self.columns):
            raise Refused(
                f"{self.path}: has no column {', '.join(sorted(unknown))}. It has: {', '.join(self.columns)}."
            )
        fields = [(f"c{n}", float | None, msgspec.field(name=name)) for n, name in enumerate(names)]
        decode = msgspec.json.Decoder(msgspec.defstruct("Row", fields, gc=False)).decode
        rows: list[tuple[Any, ...]] = []
        self.events = []
        unreadable = 0
        first_seq = 0
        last_seq = -1
        total = 0

        def batch() -> Columns:
            nonlocal first_seq, last_seq, total
            table = np.array(rows, dtype=np.float64).T
            first_seq = first_seq if total else int(table[0, 0])
            last_seq = int(table[0, -1])
            total += len(rows)
            rows.clear()
            return {
                name: values.astype(np.int64) if name in INTEGER_COLUMNS else values.copy()
                for name, values in zip(names, table, strict=True)
            }

        self.problems = []
        for topic, data in messages(self.path, self.problems):
            try:
                if topic == "sample":
                    rows.append(msgspec.structs.astuple(decode(data)))
                elif topic == "event":
                    self.events.append(msgspec.json.decode(data, type=dict[str, Any]))
                elif topic == "controller":
                    on_entry(_ENTRY_DECODER.decode(data))
                elif topic == "run":
                    self.run |= msgspec.json.decode(data, type=dict[str, Any])
            except msgspec.DecodeError:
                unreadable += 1
            if len(rows) == BATCH_ROWS:
                yield batch()
        if rows:
            yield batch()

        if unreadable:
            self.problems.append(f"{unreadable} messages are unreadable")
        if missing := last_seq + 1 - total:
            self.problems.append(
                f"{missing} samples are missing" + (f", {first_seq} of them at the start" if first_seq else "")
            )
        if self.summary is None and not self.problems:
            self.problems.append("the run ended without a summary, as when it is killed")
        if self.problems:
            warnings.warn(
                f"{self.path}: {'; '.join(self.problems[:5])}. Read {total} samples.", LogWarning, stacklevel=2
            )
