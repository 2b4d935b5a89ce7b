import csv
import json
import re
import tomllib
import tracemalloc
from base64 import b64decode
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyarrow.parquet
import pytest
from matplotlib.figure import Figure
from scipy.io import loadmat

import hil
from benchmarks.accuracy import errors
from hil.analysis.digest import Digest
from hil.analysis.export import export
from hil.analysis.panels import Panels
from hil.analysis.trace import Trace
from hil.telemetry import reader
from tests.support import PATIENT, SHORT, SHORT_FLAGS, cli, cli_json, short_run

pytestmark = pytest.mark.slow

NASTY = '=cmd|"<script>alert(1)</script> $\\bad$ \x1b[2J 日本'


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
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2000) < 1.3 * peak(500)


def test_thinning_keeps_every_spike():
    trace = Trace(bins=200)
    values = np.sin(np.arange(1_000_000) / 1e5)
    values[[5, 333_333, 999_990]] = 9, -7, 8
    for start in range(0, len(values), 20_000):
        trace.add(np.arange(start, start + 20_000), values[start : start + 20_000])
    assert len(trace.x) <= 600 and (np.diff(trace.x) > 0).all()
    assert trace.x[np.abs(trace.y) > 1].tolist() == [5, 333_333, 999_990]


def test_the_page_is_self_contained_keeps_names_as_text_and_can_repeat_the_run():
    changes = {"name": NASTY, "expect": {"peak_pitch_deg": {"max": 1}}, "rig.emulator.latency_s": 0.003}
    result = short_run(changes=changes, seed=3, out="run.mcap")
    cli("report", "run.mcap", "--to", "report.html")
    page = Path("report.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert 'class="verdict failed"' in page and "at most 1" in page and "spinning up" in page
    images = dict(re.findall(r'<img alt="([\w-]+)" src="data:image/svg\+xml;base64,([^"]+)"', page))
    assert {"length", "length-error", "trajectory", "tension", "energy", "cap", "tick"} <= set(images)
    assert all(ElementTree.fromstring(b64decode(image)).tag.endswith("svg") for image in images.values())
    shown = float(re.search(r"rig_error_percent</td><td>([^<]+)", page)[1])
    assert shown == pytest.approx(
        errors(result, hil.simulate("energy-deploy", changes=SHORT, elastic=True))[0], rel=0.02
    )

    for name, text in re.findall(r"<summary>(\w+\.toml)</summary><pre>(.*?)</pre>", page, re.DOTALL):
        Path(name).write_text(unescape(text))
    assert tomllib.loads(Path("scenario.toml").read_text())["name"] == NASTY
    again = cli_json(*re.search(r"<code>tether-hil (.*?)</code>", page)[1].split(), status=1)
    assert again["final_length_m"] == result["final_length_m"]


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_logs_are_overlaid_in_each_figure_format(suffix, start):
    logs = [short_run(changes={"name": NASTY}).log, hil.simulate("energy-deploy", changes=SHORT).log]
    assert not cli("report", *logs, "--to", f"both.{suffix}", "--panel", "length", "--panel", "torque").stderr
    assert Path(f"both.{suffix}").read_bytes().startswith(start)


def test_no_panel_cuts_off_what_it_draws():
    digests = [Digest(short_run(changes={"duration_s": duration_s}).log) for duration_s in (1, 1500)]
    for name, draw in Panels(digests).all().items():
        draw(axes := Figure().subplots())
        bottom, top = axes.get_ylim()
        data = axes.dataLim
        assert data.y1 <= top and (bottom <= data.y0 or name == "tick"), name  # whose counts start at 1


def test_a_run_that_never_flew_and_a_cut_log_still_give_a_page():
    never = short_run(changes={"faults": [{"kind": "jam"}]}).log
    Path("cut.mcap").write_bytes(short_run(changes={"duration_s": 800}).log.read_bytes()[:700_000])
    assert "cut short" in cli("report", never, "cut.mcap", "--to", "r.html").stderr
    page = Path("r.html").read_text()
    assert "does not turn" in page and "The log is not whole" in page and "verdict unknown" in page
    assert 'Did you mean "length"' in cli("report", never, "--to", "r.png", "--panel", "lenght", status=2).stderr


@pytest.mark.parametrize(
    ("scenario", "rig", "clock", "changes"),
    [
        ("energy-deploy", "emulated-serial", "realtime", {f"rig.{key}": value for key, value in PATIENT.items()}),
        ("velocity-deploy", "emulated-cia402", "lockstep", {"faults": [{"kind": "unplug", "at_s": 1}]}),
        ("robot-approach", "emulated-can", "lockstep", {"duration_s": 2, "control.arrival_s": 300}),
    ],
)
def test_unchanged_code_replays_exactly(scenario, rig, clock, changes):
    result = short_run(rig, changes, scenario, clock=clock)
    assert cli_json("replay", result.log) == {"ticks": result["ticks"], "difference": None}


def test_a_changed_gain_shows_at_the_flights_first_tick():
    log = short_run().log
    first = cli_json("replay", log, "--set", "control.kv=4.001", status=1)["difference"]
    assert (first["seq"], first["column"]) == (hil.read_log(log).flight()["seq"][0], "torque_cmd_Nm")
    assert "Only a log of `run`" in cli("replay", hil.simulate("energy-deploy", changes=SHORT).log, status=2).stderr


@pytest.mark.parametrize(
    ("setting", "status", "counts"),
    [
        ("expect={slack_s={max=0}}", 0, ("2", "0", "0")),
        ("expect={}", 0, ("2", "0", "0")),
        ("expect={slack_s={min=1}}", 1, ("2", "1", "0")),
        ('faults=[{kind="jam", at_s=1}]', 3, ("1", "0", "1")),
        ("control.kp=x", 2, ("1", "0", "1")),
    ],
)
def test_junit_has_the_verdict(setting, status, counts):
    done = cli(
        "run",
        "energy-deploy",
        *SHORT_FLAGS,
        "--set",
        setting,
        "--set",
        f"name={NASTY}",
        "--junit",
        "j.xml",
        status=status,
    )
    suite = ElementTree.parse("j.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == counts
    assert suite.get("skipped") == str(int(setting == "expect={}"))
    assert "\x1b" not in done.stdout


def test_plan_shows_and_saves_the_trajectory():
    assert "cost 15.4" in cli("plan", "robot-approach", "--to", "plan.csv", "--to", "plan.png").stdout
    table = np.genfromtxt("plan.csv", delimiter=",", names=True)
    assert (table["length_m"][-1], table["pitch_rad"][-1]) == pytest.approx((244.35, -np.pi / 2), abs=1e-3)
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    assert "only slow the robot" in cli("plan", "robot-approach", "--set", "control.target_m=900", status=2).stderr


def test_a_downward_flight_is_plotted_from_its_own_vertical_and_no_expectations_are_no_green_pass():
    up, down = (short_run(changes={"initial.pitch_deg": pitch_deg}).log for pitch_deg in (0, 180))
    for name in ("pitch_rad", "twin_pitch_rad"):
        assert Digest(down).traces[name].y == pytest.approx(Digest(up).traces[name].y, abs=1e-6)
    cli("report", down, "--to", "down.html", "--panel", "pitch")
    page = Path("down.html").read_text()
    assert "verdict finished" in page and "verdict passed" not in page and "Rig error: " in page
