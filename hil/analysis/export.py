"""`export`: a log's samples as a table. Each format streams, so memory does not grow with the log."""

import json
import re
import tempfile
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from hil.analysis.missed_peaks import REMEDY, describe_missed, missed_peaks
from hil.errors import Refused, optional
from hil.helpers.files import check_target, replacing
from hil.telemetry.reader import LogReader
from hil.telemetry.schema import INTEGER_COLUMNS, unit
from hil.telemetry.selection import WHOLE, Selection

MAT_NAME_LETTERS = 63
MAT_RESERVED = (
    *("units", "run_json", "original_names"),
    *("break", "case", "catch", "classdef", "continue", "else", "elseif", "end", "for", "function", "global", "if"),
    *("otherwise", "parfor", "persistent", "return", "spmd", "switch", "try", "while"),
)
"""The variables that a MAT file holds besides the columns, and MATLAB's keywords."""


def export(log_path: Path, *targets: Path, columns: Sequence[str] = (), selection: Selection = WHOLE) -> None:
    """Write a log's samples to each target, in the format that its ending names. All are checked first.

    If there are `columns`, only they are written, after `seq` and `time_s`.
    """
    writers = {".csv": _csv, ".parquet": _parquet, ".mat": _mat}
    for to in targets:
        if to.suffix.lower() not in writers:
            raise Refused(f"{to}: its ending chooses the format. Give one of {', '.join(writers)}.")
        check_target(to)
    for to in targets:
        log = LogReader(log_path)
        names = log.chosen_columns(columns)
        with replacing(to) as partial:
            writers[to.suffix.lower()](log, names, selection, partial)
    if targets and "tension_N" in names and (peaks := missed_peaks(log, selection.start_s, selection.end_s)):
        warnings.warn(f"{describe_missed(log, peaks)} {REMEDY}", stacklevel=2)


def _csv(log: LogReader, names: list[str], selection: Selection, path: Path) -> None:
    """Write numbers under one row of names, which end in their units. No text of a user's goes in."""
    with path.open("wb") as file:
        file.write(",".join(names).encode() + b"\n")
        file.writelines(log.text(names, selection))


def _parquet(log: LogReader, names: list[str], selection: Selection, path: Path) -> None:
    """Write a Parquet file, with the units and the `run` message as its metadata."""
    arrow = optional("pyarrow", "Parquet")
    parquet = optional("pyarrow.parquet", "Parquet")
    fields = [
        arrow.field(
            name,
            arrow.int64() if name in INTEGER_COLUMNS else arrow.float64(),
            metadata={"unit": unit(name, log.columns)},
        )
        for name in names
    ]
    schema = arrow.schema(fields, metadata={"tether_hil.run": json.dumps(log.run)})
    # Arrow is given an open file, because it takes only paths that are UTF-8.
    with (
        path.open("wb") as file,
        parquet.ParquetWriter(file, schema, compression="zstd", use_dictionary=False) as writer,
    ):
        for batch in log.batches(names, selection=selection):
            writer.write_table(arrow.table(batch, schema=schema))


def _mat(log: LogReader, names: list[str], selection: Selection, path: Path) -> None:
    """Write a MAT file. It holds each column in one piece, so the columns wait on disk and are written in turn."""
    from scipy.io import savemat

    with ExitStack() as stack:
        file: Any = stack.enter_context(path.open("wb"))
        waiting = {name: stack.enter_context(tempfile.TemporaryFile(dir=path.parent)) for name in names}
        for batch in log.batches(names, selection=selection):
            for name, spool in waiting.items():
                spool.write(batch[name].astype(float).tobytes())
        variables = _mat_names(names)
        about: dict[str, Any] = {
            "units": {variables[name]: unit(name, log.columns) for name in names},
            "run_json": json.dumps(log.run),
        }
        if renamed := {variable: name for name, variable in variables.items() if variable != name}:
            about["original_names"] = renamed
            changes = ", ".join(f"{name} is {variable}" for variable, name in renamed.items())
            warnings.warn(f"MATLAB cannot take every column's name, so in the MAT file {changes}.", stacklevel=2)
        savemat(file, about, long_field_names=True)
        for name, spool in waiting.items():
            spool.seek(0)
            savemat(file, {variables[name]: np.frombuffer(spool.read())}, oned_as="column")


def _mat_names(columns: list[str]) -> dict[str, str]:
    """Return a different MATLAB variable for each column. A name that MATLAB can take stays as it is."""
    variables = {name: name for name in columns if name == _mat_spelling(name) and name not in MAT_RESERVED}
    for name in columns:
        endings = (f"_{number}" if number > 1 else "" for number in count(1))
        candidates = (_mat_spelling(name)[: MAT_NAME_LETTERS - len(ending)] + ending for ending in endings)
        if name not in variables:
            variables[name] = next(each for each in candidates if each not in (*MAT_RESERVED, *variables.values()))
    return variables


def _mat_spelling(name: str) -> str:
    """Return a name in ASCII that starts with a letter: without accents, and with Greek letters spelt out."""
    letters = []
    for letter in unicodedata.normalize("NFKD", name):
        if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
            letters.append(greek[2].lower() if greek[1] == "SMALL" else greek[2].title())
        elif not unicodedata.combining(letter):
            letters.append(letter if letter.isascii() else f"u{ord(letter):04X}")
    spelt = "".join(letters)
    return (spelt if spelt[:1].isalpha() else f"x{spelt}")[:MAT_NAME_LETTERS]
