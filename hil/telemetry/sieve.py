"""Picking the selected samples out of a log, and passing over the chunks that have none."""

from bisect import bisect_left
from collections.abc import Iterator
from math import nan

import msgspec

from hil.telemetry.chunks import Group
from hil.telemetry.index import ChunkPlace, LogIndex
from hil.telemetry.selection import Selection, Thinner


class _Stamp(msgspec.Struct):
    seq: int = -1
    time_s: float = nan


def _stamp(sample: bytes) -> _Stamp:
    try:
        return msgspec.json.decode(sample, type=_Stamp)
    except msgspec.DecodeError:
        return _Stamp()


class Sieve:
    """It also counts the samples that go by, to tell whether any are missing."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._thinner = Thinner(selection.period_ns) if selection.period_ns else None
        self._passed = 0
        self._missing = 0
        self._missing_at_start = 0
        self.count = 0
        """How many have been chosen."""

    def groups(self, index: LogIndex, problems: list[str]) -> Iterator[tuple[str, Group]]:
        """Yield the messages of each chunk that may have chosen samples, or that has events."""
        start, end = self._span_in_file(index)
        for chunk in index.chunks:
            is_due = not self._thinner or self._thinner.is_due(chunk.last_ns) or "controller" in chunk.counts
            if (start <= chunk.start <= end and is_due) or chunk.counts.keys() - {"sample", "controller"}:
                yield from index.groups(chunk, problems)
                continue
            self._passed += chunk.counts.get("sample", 0)
            if self._thinner:
                self._thinner.pass_over(chunk.last_ns)

    def _span_in_file(self, index: LogIndex) -> tuple[float, float]:
        """Return the starts of the first and the last chunk that the span may touch, which are found by halving."""
        chunks = [chunk for chunk in index.chunks if "sample" in chunk.counts]
        selection = self._selection

        def time_s(chunk: ChunkPlace, place: int) -> float:
            """Of its first or last sample. That of a damaged chunk is NaN, which is neither early nor late."""
            found = [group for topic, group in index.groups(chunk, []) if topic == "sample"]
            return _stamp(found[place].messages[place]).time_s if found else nan

        if not (chunks and selection.has_span):
            return 0, float("inf")
        first = bisect_left(chunks, True, key=lambda chunk: not selection.is_early(time_s(chunk, -1)))
        last = bisect_left(chunks, True, key=lambda chunk: selection.is_late(time_s(chunk, 0)))
        return chunks[max(0, first - 1)].start, chunks[min(last, len(chunks) - 1)].start

    def chosen(self, group: Group) -> list[bytes]:
        samples = group.messages
        if not self._passed:
            self._missing_at_start = max(0, _stamp(samples[0]).seq)
        self._passed += len(samples)
        last = _stamp(samples[-1])
        self._missing = max(self._missing, last.seq + 1 - self._passed)
        if self._thinner:
            samples = [samples[place] for place in self._thinner.firsts(group.times_ns)]
        selection = self._selection
        if selection.has_span and samples:
            first_s = _stamp(samples[0]).time_s
            if selection.is_early(last.time_s) or selection.is_late(first_s):
                return []
            if not selection.start_s <= first_s <= last.time_s <= selection.end_s:
                samples = [sample for sample in samples if selection.holds(_stamp(sample).time_s)]
        self.count += len(samples)
        return samples

    def missing(self) -> str | None:
        """Return in words how many samples are missing, up to the last that was read, if any are."""
        at_start = f", {self._missing_at_start} of them at the start" if self._missing_at_start else ""
        return f"{self._missing} samples are missing{at_start}" if self._missing else None
