"""`export`: a log's samples as a table. Each format streams, so memory does not grow with the log."""

import json
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from hil.errors import Refused, optional
from hil.helpers.files import replacing
from hil.telemetry.reader import LogReader
from hil.telemetry.schema import INTEGER_COLUMNS, unit


def export(log_path: Path, to: Path) -> None:
    """Write a log's samples to `to`, in the format that its ending names."""
    writers = {".csv": _csv, ".parquet": _parquet, ".mat": _mat}
    if to.suffix.lower() not in writers:
        raise Refused(f"{to}: its ending chooses the format. Give one of {', '.join(writers)}.")
    log = LogReader(log_path)
    with replacing(to) as partial:
        writers[to.suffix.lower()](log, partial)


def _csv(log: LogReader, path: Path) -> None:
    """Write numbers under one row of names, which end in their units. No text of a user's goes in."""
    with path.open("wb") as file:
        file.write(",".join(log.columns).encode() + b"\n")
        for batch in log.batches():
            # A JSON encoder writes the shortest digits that read back exactly, several times faster than repr.
            rows = msgspec.json.encode(list(zip(*(batch[name].tolist() for name in log.columns), strict=True)))
            file.write(rows[2:-2].replace(b"],[", b"\n").replace(b"null", b"") + b"\n")


def _parquet(log: LogReader, path: Path) -> None:
    """Write a Parquet file, with the units and the `run` message as its metadata."""
    arrow = optional("pyarrow", "Parquet")
    parquet = optional("pyarrow.parquet", "Parquet")
    fields = [
        arrow.field(name, arrow.int64() if name in INTEGER_COLUMNS else arrow.float64(), metadata={"unit": unit(name)})
        for name in log.columns
    ]
    schema = arrow.schema(fields, metadata={"tether_hil.run": json.dumps(log.run)})
    with parquet.ParquetWriter(path, schema, compression="zstd", use_dictionary=False) as writer:
        for batch in log.batches():
            writer.write_table(arrow.table(batch, schema=schema))


def _mat(log: LogReader, path: Path) -> None:
    """Write a MAT file. It holds each column in one piece, so the columns wait on disk and are written in turn."""
    from scipy.io import savemat

    with ExitStack() as stack:
        file: Any = stack.enter_context(path.open("wb"))
        waiting = {name: stack.enter_context(tempfile.TemporaryFile(dir=path.parent)) for name in log.columns}
        for batch in log.batches():
            for name, spool in waiting.items():
                spool.write(batch[name].astype(float).tobytes())
        units = {name[:63]: unit(name) for name in log.columns}
        savemat(file, {"units": units, "run_json": json.dumps(log.run)}, long_field_names=True)
        for name, spool in waiting.items():
            spool.seek(0)
            savemat(file, {name: np.frombuffer(spool.read())}, oned_as="column")
