"""The index at the end of a finished log, by which a part of it is read without the rest."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Attachment, AttachmentIndex, Channel, Statistics
from mcap.writer import MCAP0_MAGIC

from hil.telemetry.chunks import Group, split
from hil.telemetry.salvage import MAX_CHUNK_BYTES, RECORD, open_log, unpack_chunk

_FOOTER = struct.Struct("<BQQQI8s")
_CHUNK_INDEX = struct.Struct("<QQQQI")  # two times, the chunk's place and size, and the size of the list that follows
_MESSAGE_INDEX_PLACE = struct.Struct("<HQ")
_MESSAGE_INDEX_HEAD_BYTES = 15
_ENTRY_BYTES = 16


class ChunkPlace(NamedTuple):
    first_ns: int
    last_ns: int
    start: int
    end: int
    counts: dict[str, int]
    """How many messages it has of each topic."""


@dataclass
class LogIndex:
    path: Path
    topics: dict[int, str] = field(default_factory=dict)
    chunks: list[ChunkPlace] = field(default_factory=list)
    attached: list[AttachmentIndex] = field(default_factory=list)

    def count(self, topic: str) -> int:
        return sum(chunk.counts.get(topic, 0) for chunk in self.chunks)

    def groups(self, chunk: ChunkPlace, problems: list[str]) -> list[tuple[str, Group]]:
        """Return one chunk's messages, with their topics. If it is damaged there are none, and `problems` says so."""
        body = self._body(chunk.start, chunk.end)
        try:
            return [(self.topics.get(group.channel, ""), group) for group in split(unpack_chunk(body))]
        except Exception:  # whatever a decoder makes of bad bytes
            problems.append(f"bytes {chunk.start} to {chunk.end} are damaged and were skipped")
            return []

    def attachments(self, name: str) -> Iterator[bytes]:
        """Yield the contents of each attachment of this name, which must be checked by whoever reads it."""
        for place in self.attached:
            if place.name == name:
                yield Attachment.read(_stream(self._body(place.offset, place.offset + place.length))).data

    def _body(self, start: int, end: int) -> bytes:
        with open_log(self.path) as file:
            file.seek(start + RECORD.size)
            return file.read(min(max(0, end - start - RECORD.size), MAX_CHUNK_BYTES))


def read_index(path: Path) -> LogIndex | None:
    """Return None if the log has none, as when it is unfinished, or if the index does not add up."""
    with open_log(path) as file:
        size = file.seek(0, io.SEEK_END)
        file.seek(max(0, size - _FOOTER.size))
        opcode, _, start, _, _, magic = _FOOTER.unpack(file.read().rjust(_FOOTER.size))
        if (opcode, magic) != (Opcode.FOOTER, MCAP0_MAGIC) or not 0 < size - start < min(size, MAX_CHUNK_BYTES):
            return None
        file.seek(start)
        summary = file.read()[: -_FOOTER.size]
    try:
        return _parse(path, summary)
    except Exception:
        return None


def _parse(path: Path, summary: bytes) -> LogIndex | None:
    index = LogIndex(path)
    statistics = None
    offset = 0
    while offset < len(summary):
        opcode, size = RECORD.unpack_from(summary, offset)
        body = summary[offset + RECORD.size : offset + RECORD.size + size]
        offset += RECORD.size + size
        if opcode == Opcode.CHUNK_INDEX:
            index.chunks.append(_chunk_place(body, index.topics))
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(_stream(body))
            index.topics[channel.id] = channel.topic
        elif opcode == Opcode.ATTACHMENT_INDEX:
            index.attached.append(AttachmentIndex.read(_stream(body)))
        elif opcode == Opcode.STATISTICS:
            statistics = Statistics.read(_stream(body))
    if not statistics or statistics.attachment_count != len(index.attached):
        return None
    counts = {index.topics[channel]: count for channel, count in statistics.channel_message_counts.items()}
    sampled = [chunk for chunk in index.chunks if "sample" in chunk.counts]
    in_order = all(early.first_ns <= early.last_ns <= late.last_ns for early, late in pairwise(sampled))
    return index if in_order and "run" in counts and all(index.count(t) == counts[t] for t in counts) else None


def _chunk_place(body: bytes, topics: dict[int, str]) -> ChunkPlace:
    """Each channel's own index follows the chunk, and its size tells how many messages there are."""
    first_ns, last_ns, start, size, list_size = _CHUNK_INDEX.unpack_from(body)
    list_end = _CHUNK_INDEX.size + list_size
    places = list(_MESSAGE_INDEX_PLACE.iter_unpack(body[_CHUNK_INDEX.size : list_end]))
    places.append((0, start + size + int.from_bytes(body[list_end : list_end + 8], "little")))
    counts = {
        topics[channel]: (following - place - _MESSAGE_INDEX_HEAD_BYTES) // _ENTRY_BYTES
        for (channel, place), (_, following) in pairwise(places)
    }
    return ChunkPlace(first_ns, last_ns, start, start + size, counts)


def _stream(body: bytes) -> ReadDataStream:
    return ReadDataStream(io.BytesIO(body))
