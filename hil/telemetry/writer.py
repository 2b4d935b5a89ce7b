"""Writing a log."""

import json
import time
from typing import Any, BinaryIO

from mcap.writer import Writer

from hil.telemetry.schema import METADATA, json_schemas

FLUSH_S = 0.2  # a reader gets nothing from a chunk that is not yet written


class LogWriter:
    def __init__(self, file: BinaryIO, run: dict[str, Any]) -> None:
        self._writer = writer = Writer(file)
        writer.start(library=f"tether-hil {run['version']}")
        writer.add_metadata(METADATA, {"format": str(run["format"]), "version": str(run["version"])})
        self._channels = {}
        for topic, schema in json_schemas(run["columns"]).items():
            schema_id = writer.register_schema(schema["title"], "jsonschema", json.dumps(schema).encode())
            self._channels[topic] = writer.register_channel(topic, "json", schema_id)
        self._flushed_s = -FLUSH_S

    def write(self, topic: str, time_s: float, message: bytes) -> None:
        time_ns = int(time_s * 1e9 + 0.5)
        self._writer.add_message(self._channels[topic], time_ns, message, time_ns)

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed_s >= FLUSH_S:
            self._flushed_s = time.monotonic()
            self._writer.flush()  # type: ignore[no-untyped-call]

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]
