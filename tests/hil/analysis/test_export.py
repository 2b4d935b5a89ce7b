"""`export`: a log as CSV, Parquet or a MATLAB file."""

import csv
import json
import tracemalloc
from pathlib import Path

import pyarrow.parquet
import pytest
from scipy.io import loadmat

import hil
from hil.analysis.export import export
from hil.telemetry import reader
from tests.support import NASTY, cli, short_run

pytestmark = pytest.mark.slow


def test_each_export_holds_the_logs_numbers_exactly_with_units():
    log = hil.read_log(short_run(changes={"name": NASTY}, out="run.mcap").log)
    for suffix in ("csv", "parquet", "mat"):
        cli("export", "run.mcap", "--to", f"run.{suffix}")
    with open("run.csv") as file:
        rows = list(csv.DictReader(file))
    table = pyarrow.parquet.read_table("run.parquet")
    mat = loadmat("run.mat", simplify_cells=True)
    for name, values in log.columns.items():
        assert [float(row[name]) for row in rows] == table[name].to_pylist() == mat[name].tolist() == values.tolist()
    assert "cmd|" not in Path("run.csv").read_text()
    assert (table.schema.field("torque_cmd_Nm").metadata[b"unit"], mat["units"]["rate_m_s"]) == (b"N m", "m/s")
    assert json.loads(mat["run_json"])["name"] == json.loads(table.schema.metadata[b"tether_hil.run"])["name"] == NASTY
    assert "ending chooses" in cli("export", "run.mcap", "--to", "run.xls", status=2).stderr


def test_an_exports_memory_does_not_grow_with_the_log(monkeypatch):
    monkeypatch.setattr(reader, "BATCH_ROWS", 500)

    def peak(duration_s):
        log = short_run(changes={"duration_s": duration_s}).log
        tracemalloc.start()
        export(log, Path("run.csv"))
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak_bytes

    assert peak(2000) < 1.3 * peak(500)
