"""A long run's overview: those of its rows that hold its peaks, and its twin.

The recorder attaches it to the log in pieces. A report, or a reader that wants a low rate, then needs nothing else.
Each piece is a Zstandard frame, with a checksum, of little-endian 64-bit floats, one column after another.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from hil.telemetry.index import LogIndex
from hil.telemetry.salvage import MAX_CHUNK_BYTES
from hil.telemetry.schema import INTEGER_COLUMNS, OVERVIEW_NAME, TWIN_COLUMNS, TWIN_NAME

Table = NDArray[np.float64]
"""It has a row for each column of the log."""
PERIOD_NS = 100_000_000  # the first row in each such time is kept
PIECE_ROWS = 20_000  # of the log, for each piece


def nanoseconds(times_s: NDArray[Any]) -> NDArray[np.int64]:
    """Return times as the log's messages have them."""
    return np.asarray(times_s * 1e9 + 0.5, np.int64)


def pack(table: Any) -> bytes:
    return zstandard.ZstdCompressor(1, write_checksum=True).compress(np.asarray(table, "<f8").tobytes())


def _unpack(piece: bytes, width: int) -> Table:
    if not 0 < zstandard.frame_content_size(piece) <= MAX_CHUNK_BYTES:
        raise ValueError
    return np.frombuffer(zstandard.decompress(piece), "<f8").reshape(width, -1)


def read_rows(index: LogIndex, columns: Sequence[str]) -> list[Table] | None:
    """Return None if the log has no overview, or a damaged one."""
    return _read(index, OVERVIEW_NAME, len(columns))


def read_twin(index: LogIndex) -> dict[str, NDArray[Any]] | None:
    pieces = _read(index, TWIN_NAME, len(TWIN_COLUMNS))
    return dict(zip(TWIN_COLUMNS, pieces[0], strict=True)) if pieces else None


def _read(index: LogIndex, name: str, width: int) -> list[Table] | None:
    try:
        return [_unpack(piece, width) for piece in index.attachments(name)] or None
    except Exception:  # whatever a decoder makes of bad bytes
        return None


class OverviewMaker:
    """Takes a run's packed rows, and gives pieces of its overview."""

    def __init__(self, columns: list[str], stretch_rows: int, twin_times_s: Sequence[float]) -> None:
        """The lowest and the highest of each column are kept from each `stretch_rows`."""
        self._stretches_in_piece = PIECE_ROWS // stretch_rows
        self._place = {name: place for place, name in enumerate(columns)}
        self._integers = [place for place, name in enumerate(columns) if name in INTEGER_COLUMNS]
        self._twin_times_s = np.array(twin_times_s)
        self._stretch_bytes = 8 * len(columns) * stretch_rows
        self._waiting = bytearray()
        self._kept: list[Table] = []

    def add(self, rows: bytes) -> Iterator[bytes]:
        self._waiting += rows
        while len(self._waiting) >= self._stretch_bytes:
            self._take_stretch()
            if len(self._kept) == self._stretches_in_piece:
                yield self._piece()

    def finish(self) -> Iterator[bytes]:
        if self._waiting:
            self._take_stretch()
        if self._kept:
            yield self._piece()

    def _piece(self) -> bytes:
        table = np.hstack(self._kept)
        self._kept.clear()
        return pack(table)

    def _take_stretch(self) -> None:
        packed = bytes(self._waiting[: self._stretch_bytes])
        del self._waiting[: self._stretch_bytes]
        table = np.frombuffer(packed).reshape(-1, len(self._place)).T.copy()
        table[self._integers] = table[self._integers].view(np.int64)
        self._kept.append(table[:, self._chosen_rows(table)])

    def _chosen_rows(self, table: Table) -> NDArray[Any]:
        column = {name: table[place] for name, place in self._place.items()}
        chosen = np.diff(nanoseconds(column["bench_time_s"]) // PERIOD_NS, prepend=-1) > 0
        reached_s = column["time_s"] * (1 + 1e-9)
        first, last = np.searchsorted(self._twin_times_s, reached_s[[0, -1]], "right")
        chosen[np.searchsorted(reached_s, self._twin_times_s[first:last])] = True
        # A report shows the flight apart from what comes before and after it, so each state has its own extremes.
        watched = np.vstack([table, column["energy_J"] - column["work_J"]])
        starts = np.flatnonzero(np.diff(column["state"], prepend=-1))
        for start, end in zip(starts, [*starts[1:], len(chosen)], strict=True):
            part = watched[:, start:end]
            unknown = np.isnan(part)
            chosen[start + np.where(unknown, np.inf, part).argmin(axis=1)] = True
            chosen[start + np.where(unknown, -np.inf, part).argmax(axis=1)] = True
        return chosen
