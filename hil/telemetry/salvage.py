"""Getting the messages out of an MCAP file that may be unfinished or damaged.

The stock reader needs a finished file and stops at the first bad byte. This checks each chunk, and after a bad one
looks for the next.
"""

import io
import mmap
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import zstandard
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk
from mcap.writer import MCAP0_MAGIC

from hil.errors import Refused
from hil.telemetry.chunks import CHANNELS, Group, split

MAX_CHUNK_BYTES = 64 << 20
RECORD = struct.Struct("<BQ")
_CHUNK_MARK = b"\x04\0\0\0zstd"
"""Each of our chunks names its compression with these bytes, by which the next one is found after damage."""
_CHUNK_MARK_OFFSET = RECORD.size + 28


@contextmanager
def open_log(path: Path) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as file:
            if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
                raise Refused(f"{path}: is not a log (an MCAP file). Give the .mcap that a run wrote.")
            yield file
    except OSError as error:
        raise Refused(f"{path}: cannot be read: {error.strerror}. Check the path.") from error


def _chunks(path: Path, problems: list[str]) -> Iterator[bytes]:
    """Yield the records of each sound chunk, and each sound record outside a chunk."""
    with open_log(path) as file:
        while len(head := file.read(RECORD.size)) == RECORD.size:
            opcode, size = RECORD.unpack(head)
            start = file.tell() - RECORD.size
            if opcode == Opcode.DATA_END and size == 4:
                return
            try:
                if size > MAX_CHUNK_BYTES or not Opcode.HEADER <= opcode <= Opcode.DATA_END:
                    raise ValueError
                if len(body := file.read(size)) < size or not (opcode == Opcode.CHUNK or _is_sound(opcode, body)):
                    raise EOFError
                records = unpack_chunk(body) if opcode == Opcode.CHUNK else head + body
            except Exception:  # whatever a decoder makes of bad bytes
                with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as whole:
                    found = whole.find(_CHUNK_MARK, start + _CHUNK_MARK_OFFSET + 1)
                if found < 0:
                    break
                problems.append(f"bytes {start} to {found - _CHUNK_MARK_OFFSET} are damaged and were skipped")
                file.seek(found - _CHUNK_MARK_OFFSET)
            else:
                if opcode in (Opcode.CHUNK, Opcode.CHANNEL, Opcode.MESSAGE):
                    yield records
    problems.append("it is cut short or still being written, so its end is missing")


def groups(path: Path, problems: list[str]) -> Iterator[tuple[str, Group]]:
    """Yield all the messages that can be read, with their topics. What cannot be read is described in `problems`."""
    topics: dict[int, str] = {}
    for records in _chunks(path, problems):
        for group in split(records):
            if group.channel != CHANNELS:
                yield topics.get(group.channel, ""), group
                continue
            for body in group.messages:
                if _is_sound(Opcode.CHANNEL, body):
                    channel = Channel.read(ReadDataStream(io.BytesIO(body)))
                    topics[channel.id] = channel.topic


def messages(path: Path, problems: list[str]) -> Iterator[tuple[str, bytes]]:
    """As `groups`, but one message at a time."""
    return ((topic, message) for topic, group in groups(path, problems) for message in group.messages)


def unpack_chunk(body: bytes) -> bytes:
    """Return a chunk's records. A damaged one raises whatever the decoder makes of it."""
    chunk = Chunk.read(ReadDataStream(io.BytesIO(body)))
    records: bytes = chunk.data
    if chunk.compression:
        records = (
            zstandard.ZstdDecompressor().stream_reader(records).read(min(chunk.uncompressed_size, MAX_CHUNK_BYTES))
        )
    if chunk.uncompressed_crc not in (0, zlib.crc32(records)):
        raise ValueError
    return records


def _is_sound(opcode: int, body: bytes) -> bool:
    """Return whether a record outside a chunk is sound, rather than a damaged header that swallowed chunks."""
    if opcode == Opcode.CHANNEL:
        try:
            Channel.read(ReadDataStream(io.BytesIO(body)))
        except Exception:
            return False
    return _CHUNK_MARK not in body
