"""Keeping a run's rows in memory too, so that what is fitted to them can go into the log's own summary."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from hil.operations.session.recording import NO_EXTRAS, Extras, Output, Record
from hil.telemetry.log import Log


class _KeepingRecord:
    def __init__(self, record: Record, rows: list[tuple[float, ...]]) -> None:
        self._record = record
        self._rows = rows

    @property
    def path(self) -> Path | None:
        return self._record.path

    def sample(self, values: tuple[float, ...]) -> None:
        self._rows.append(values)
        self._record.sample(values)

    def event(self, time_s: float, kind: str, name: str, text: str) -> None:
        self._record.event(time_s, kind, name, text)

    def flush(self) -> str | None:
        return self._record.flush()

    def close(self, ending: dict[str, Any] | None = None) -> str | None:
        return self._record.close(ending)


@dataclass
class KeepingOutput(Output):
    """It opens the usual record, and keeps every row that goes there."""

    _run: dict[str, Any] = field(default_factory=dict)
    _rows: list[tuple[float, ...]] = field(default_factory=list)

    @classmethod
    def like(cls, output: Output) -> Self:
        return cls(**{each.name: getattr(output, each.name) for each in fields(Output)})

    def open(self, run: dict[str, Any], extras: Extras = NO_EXTRAS) -> Record:
        self._run = run
        return _KeepingRecord(super().open(run, extras), self._rows)

    def log(self) -> Log:
        """The rows so far."""
        columns = dict(zip(self._run["columns"], np.array(self._rows, dtype=float).T, strict=True))
        return Log(columns, self._run, [], None, [])
