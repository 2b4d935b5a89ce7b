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
from hil.telemetry.schema import METADATA, json_schemas

FLUSH_S = 0.2  # a reader gets nothing from a chunk that is not yet written
CHUNK_BYTES = 1 << 18  # which stays in the processor's cache while it is packed
LEVEL = 1  # of compression: higher ones are slower, and gain little on digits


class LogWriter:
    def __init__(self, file: BinaryIO, run: dict[str, Any]) -> None:
        self._file = file
        self._compress = zstandard.ZstdCompressor(LEVEL).compress
        self._at = file.write(MCAP0_MAGIC)
        self._put(records.Header("", f"tether-hil {run['version']}"))
        start = self._put(records.Metadata(METADATA, {"format": str(run["format"]), "version": str(run["version"])}))
        self._metadata = records.MetadataIndex(offset=start, length=self._at - start, name=METADATA)
        self._schemas = []
        self._channels = {}
        for number, (topic, schema) in enumerate(json_schemas(run["columns"]).items(), 1):
            data = json.dumps(schema).encode()
            self._schemas.append(records.Schema(id=number, data=data, encoding="jsonschema", name=schema["title"]))
            self._channels[topic] = records.Channel(
                id=number, topic=topic, message_encoding="json", metadata={}, schema_id=number
            )
        self._put(*self._schemas, *self._channels.values())
        self._chunk = ChunkBody()
        self._indices = list[records.ChunkIndex]()
        self._counts = Counter[int]()
        self._flushed_s = -FLUSH_S

    def _put(self, *some: records.McapRecord) -> int:
        """Returns where they start."""
        builder = RecordBuilder()
        start = self._at
        for record in some:
            record.write(builder)
        self._at += self._file.write(builder.end())  # type: ignore[no-untyped-call]
        return start

    def write(self, topic: str, time_s: float, message: bytes) -> None:
        self.write_all(topic, [time_s], [message])

    def write_all(self, topic: str, times_s: list[float], messages: list[bytes]) -> None:
        self._chunk.add(self._channels[topic].id, times_s, messages)
        if self._chunk.size > CHUNK_BYTES:
            self._end_chunk()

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
        end = self._at
        for channel in body.counts():
            offsets[channel] = self._at
            self._at += self._file.write(body.index(channel))
        self._counts.update(body.counts())
        self._indices.append(
            records.ChunkIndex(
                chunk_start_offset=start,
                chunk_length=end - start,
                message_index_offsets=offsets,
                message_index_length=self._at - end,
                compressed_size=len(packed),
                **shared,
            )
        )

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed_s >= FLUSH_S:
            self._flushed_s = time.monotonic()
            self._end_chunk()
            self._file.flush()

    def finish(self) -> None:
        self._end_chunk()
        self._put(records.DataEnd(0))
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=len(self._indices),
            message_count=self._counts.total(),
            message_start_time=min((index.message_start_time for index in self._indices), default=0),
            message_end_time=max((index.message_end_time for index in self._indices), default=0),
            metadata_count=1,
            schema_count=len(self._schemas),
        )
        start = self._put(*self._schemas, *self._channels.values(), statistics, *self._indices, self._metadata)
        self._put(records.Footer(summary_start=start, summary_offset_start=0, summary_crc=0))
        self._file.write(MCAP0_MAGIC)
