"""Each page's examples run in order, in one folder. A block with a title is a file; `text` is not for us to run."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import nbformat
import pandas
import pytest
from nbclient import NotebookClient

import hil
from hil.config import brake, faults, load_cell, rig, span_rig
from hil.control.safety.faults import FAULTS
from tests.support import ROOT, cli, cli_process, long, served, short_run

PAGES = {path.name: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
ROAD = "## 5. Measure a deployer"
"""The tutorial's second half, which has a test of its own, begins here."""
ONLY_OURS = re.compile(r"(tether-hil (\\\n|[^$|&<>*;\n])*\n)+")
"""Such commands need no shell, and are quicker without a process for each."""
BLOCK = re.compile(r'^```(sh|python|toml|csv|c)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def bench_on_a_pty(stack):
    """The reader's edit of the rig file, for a bench that is our emulator."""
    emulator = stack.enter_context(served())
    text = (
        hil.Rig.shipped()["odrive-can"].read_text().replace('"socketcan" ', '"slcan" ').replace("can0", emulator.port)
    )
    Path("bench").mkdir()
    Path("bench/odrive-can.toml").write_text(text.replace("watchdog_s = 0.1", "overruns = 100000\nwatchdog_s = 1"))


def install_entry_points(environment):
    """What installing the reader's package would leave."""
    groups = tomllib.loads(Path("pyproject.toml").read_text())["project"]["entry-points"]
    Path("acme-1.dist-info").mkdir()
    Path("acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n")
    lines = [f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in points.items()) for group, points in groups.items()]
    Path("acme-1.dist-info/entry_points.txt").write_text("".join(lines))
    environment.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)


def run_examples(text, environment):
    for language, title, code in BLOCK.findall(text):
        if title:
            Path(title).write_text(code)
            if title == "pyproject.toml":
                install_entry_points(environment)
        elif language == "sh" and ONLY_OURS.fullmatch(code):
            for line in code.replace("\\\n", " ").splitlines():
                cli(*shlex.split(line, comments=True)[1:])
        elif language != "toml" and not code.startswith("make "):  # which is what runs these tests
            program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
            done = subprocess.run([*program, code], capture_output=True, text=True)
            assert done.returncode == 0, code + done.stdout + done.stderr


LONG_PAGES = ("bring-up.md", "python.md", "flight-software.md", "laws.md", "flight.md", "two-motor.md", "drives.md")


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [long(name) if name in LONG_PAGES else name for name, text in PAGES.items() if BLOCK.search(text)]
)
def test_the_examples_run(page, environment):
    if page == "flight-software.md" and not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    with ExitStack() as stack:
        if page == "bring-up.md":
            bench_on_a_pty(stack)
        run_examples(PAGES[page].partition(ROAD)[0], environment)


@pytest.mark.slow
@pytest.mark.long
def test_the_whole_road_from_a_deployer_to_its_mission(environment):
    run_examples(PAGES["tutorial.md"].partition(ROAD)[2], environment)
    true = hil.load_rig("emulated-deployer").kind.brake.emulator
    found = tomllib.loads(Path("fit.toml").read_text())["deployer"]
    assert [found["min_tension_N"], found["drag_N_s2_m2"], found["brake"]["friction"]] == pytest.approx(
        [true.min_tension_N, true.drag_N_s2_m2, true.friction], rel=0.05
    )
    foretold = pandas.read_csv("safe/results.csv")
    assert list(foretold["status"]) == ["passed"] * 32
    flown = hil.read_log("eject.mcap", ["seq"]).summary
    assert flown["status"] == "passed" and flown["trusted"] and not flown["emulator"]["armed"]
    assert foretold["peak_length_m"].min() < flown["peak_length_m"] < foretold["peak_length_m"].max()


@pytest.mark.slow
@pytest.mark.long
def test_the_notebook_runs_and_its_law_can_be_replayed_from_the_log(environment):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        environment.setenv(name, str(Path(name).resolve()))
    notebook = nbformat.read(ROOT / "examples/design-a-law.ipynb", 4)
    NotebookClient(notebook, timeout=300).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in each for each in shown) == 2
    assert any("rig error</td>" in each.get("text/html", "") for each in shown)

    log = max(Path("runs").iterdir(), key=lambda path: path.stat().st_size)
    cell = hil.read_log(log, ["seq"]).run["law_files"]["notebook.py"]
    Path("notebook.py").write_text(f"from tethercore import Law, Tension\n{cell}")
    assert "match exactly" in cli_process("replay", log, "--law-dir", ".").stdout


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            path = ROOT / ("." if name == "README.md" else "docs") / (target or name)
            assert path.exists(), (name, target)
            if heading:
                titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert heading in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles], (name, heading)


def test_every_fault_key_and_column_is_documented():
    for name, fault in FAULTS.items():
        assert f"| `{name}` | {'yes' if fault.brakes else 'no'} |" in PAGES["bring-up.md"]
    tables = (rig.DriveKeys, rig.LinkKeys, rig.ReelKeys, rig.LimitKeys, rig.EmulatorKeys, faults.FaultKeys)
    for key in [*get_args(faults.Kind), *(key for table in tables for key in table.__struct_fields__)]:
        assert re.search(rf"[`.]{key}`", PAGES["files.md"]), key
    tables = (span_rig.SpanKeys, span_rig.SpanEmulatorKeys, load_cell.LoadCellKeys, load_cell.CellEmulatorKeys)
    tables += (brake.BrakeRigKeys, brake.BrakeEmulatorKeys)
    for key in [*get_args(faults.SpanKind), *(key for table in tables for key in table.__struct_fields__)]:
        assert re.search(rf"[`.]{key}[`\].]", PAGES["files.md"]), key
    for result in (short_run(), short_run("emulated-two-motor")):
        for name in [*hil.read_log(result.log).columns, *result.summary]:
            assert f"`{name}`" in PAGES["telemetry.md"], name
