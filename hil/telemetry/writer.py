"""Writing a log, as an indexed MCAP file of compressed chunks."""

import json
import time
import zlib
from collections import Counter
from typing import Any, BinaryIO

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.writer import MCAP0_MAGIC

from hil.telemetry.chunks import ChunkBody
from hil.telemetry.schema import METADATA_NAME, json_schemas

FLUSH_PERIOD_S = 0.2  # a reader gets nothing from a chunk that is not yet written
CHUNK_BYTES = 1 << 18  # a chunk of this size stays in the processor's cache while it is packed
COMPRESSION_LEVEL = 1  # higher levels are slower, and gain little on digits


class LogWriter:
    """Writes a run's messages to an open file. What has been flushed can be read even if it is never finished."""

    def __init__(self, file: BinaryIO, run: dict[str, Any]) -> None:
        self._file = file
        self._compress = zstandard.ZstdCompressor(COMPRESSION_LEVEL).compress
        self._offset = file.write(MCAP0_MAGIC)
        self._put(records.Header("", f"tether-hil {run['version']}"))
        start = self._put(
            records.Metadata(METADATA_NAME, {"format": str(run["format"]), "version": str(run["version"])})
        )
        self._metadata = records.MetadataIndex(offset=start, length=self._offset - start, name=METADATA_NAME)
        self._schemas = []
        self._channels = {}
        for number, (topic, schema) in enumerate(json_schemas(run["columns"], "controller_files" in run).items(), 1):
            data = json.dumps(schema).encode()
            self._schemas.append(records.Schema(id=number, data=data, encoding="jsonschema", name=schema["title"]))
            self._channels[topic] = records.Channel(
                id=number, topic=topic, message_encoding="json", metadata={}, schema_id=number
            )
        self._put(*self._schemas, *self._channels.values())
        self._chunk = ChunkBody()
        self._indices = list[records.ChunkIndex]()
        self._attached = list[records.AttachmentIndex]()
        self._counts = Counter[int]()
        self._flushed_s = -FLUSH_PERIOD_S

    def _put(self, *to_write: records.McapRecord) -> int:
        """Write records, and return the offset in the file at which they start."""
        builder = RecordBuilder()
        start = self._offset
        for record in to_write:
            record.write(builder)
        self._offset += self._file.write(builder.end())  # type: ignore[no-untyped-call]
        return start

    def write(self, topic: str, time_s: float, message: bytes) -> None:
        self.write_all(topic, [time_s], [message])

    def write_all(self, topic: str, times_s: list[float], messages: list[bytes]) -> None:
        """Add messages of one topic, each already encoded as JSON, with their times."""
        self._chunk.add(self._channels[topic].id, times_s, messages)
        if self._chunk.size > CHUNK_BYTES:
            self._end_chunk()

    def attach(self, name: str, data: bytes) -> None:
        """Add Zstandard data that is no message."""
        shared: dict[str, Any] = {"name": name, "media_type": "application/zstd", "create_time": 0, "log_time": 0}
        start = self._put(records.Attachment(data=data, **shared))
        length = self._offset - start
        self._attached.append(records.AttachmentIndex(offset=start, length=length, data_size=len(data), **shared))

    def _end_chunk(self) -> None:
        body = self._chunk
        self._chunk = ChunkBody()
        if not body.size:
            return
        plain = body.records()
        offsets = {}
        shared: dict[str, Any] = {"message_start_time": body.first_ns, "message_end_time": body.last_ns}
        shared |= {"compression": "zstd", "uncompressed_size": len(plain)}
        packed = self._compress(plain)
        start = self._put(records.Chunk(data=packed, uncompressed_crc=zlib.crc32(plain), **shared))
        end = self._offset
        for channel in body.counts():
            offsets[channel] = self._offset
            self._offset += self._file.write(body.index(channel))
        self._counts.update(body.counts())
        self._indices.append(
            records.ChunkIndex(
                chunk_start_offset=start,
                chunk_length=end - start,
                message_index_offsets=offsets,
                message_index_length=self._offset - end,
                compressed_size=len(packed),
                **shared,
            )
        )

    def flush_if_due(self) -> None:
        """Hand what has gathered to the system, at most once in `FLUSH_PERIOD_S`."""
        if time.monotonic() - self._flushed_s >= FLUSH_PERIOD_S:
            self._flushed_s = time.monotonic()
            self._end_chunk()
            self._file.flush()

    def finish(self) -> None:
        """Write the last chunk, the index and the footer. The file stays open."""
        self._end_chunk()
        self._put(records.DataEnd(0))
        statistics = records.Statistics(
            attachment_count=len(self._attached),
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=len(self._indices),
            message_count=self._counts.total(),
            message_start_time=min((index.message_start_time for index in self._indices), default=0),
            message_end_time=max((index.message_end_time for index in self._indices), default=0),
            metadata_count=1,
            schema_count=len(self._schemas),
        )
        indices = (*self._indices, *self._attached, self._metadata)
        start = self._put(*self._schemas, *self._channels.values(), statistics, *indices)
        self._put(records.Footer(summary_start=start, summary_offset_start=0, summary_crc=0))
        self._file.write(MCAP0_MAGIC)
