"""No name of a file, a run or a column, in any script or encoding, loses a result or gives a raw error."""

import csv
import json
import os
import re
from pathlib import Path
from xml.etree import ElementTree

import pyarrow.parquet
import pytest
from scipy.io import loadmat

import hil
from hil.helpers.unicode import readable
from hil.loop.stopping import live_runs, request_stop, stoppable
from tests.support import cli, cli_json, cli_process
from tethercore import Law, Tension

LEGACY = os.fsdecode("löst".encode("latin-1"))
BRIEF = {"duration_s": 10, "expect": None}
FLAGS = ["--set", "duration_s=10", "--set", "expect={}"]
LAW_FILE = """
from tethercore import *
class Mine(Law):
    def command(self, seen): return Tension(1)
    def warnings(self): return {"mine": __file__}
"""


def logging(columns):
    """A law whose columns hold 0.5, 1.5 and so on."""

    class Logging(Law):
        def start(self, setup):
            self.columns = columns
            vars(self).update({name: index + 0.5 for index, name in enumerate(columns)})

        def command(self, seen):
            return Tension(1)

    return Logging(3000)


def test_only_what_is_not_unicode_is_written_out():
    assert readable("l\udcf6st 実験 \ud83d") == r"l\xf6st 実験 \ud83d"
    assert readable("実験".encode().decode("ascii", "surrogateescape")) == "実験"


def test_every_file_and_folder_may_have_a_name_in_a_legacy_code_page(environment):
    Path(LEGACY).mkdir()
    environment.chdir(LEGACY)
    Path("mine.py").write_text(LAW_FILE)
    nameless = re.sub(r"(?m)^name =.*", "", hil.Scenario.shipped()["energy-deploy"].read_text())
    Path(f"{LEGACY}.toml").write_text(nameless)
    Path(f"{LEGACY}-rig.toml").write_text(hil.Rig.shipped()["emulated-can"].read_text())
    log = f"{LEGACY}.mcap"
    words = [f"{LEGACY}.toml", "--rig", f"{LEGACY}-rig.toml", "--set", 'control={law="mine:Mine", target_m=3000}']
    summary = cli_json("run", *words, *FLAGS, "--publish", "none", "--out", log, "--junit", f"{LEGACY}.xml")
    assert (summary["status"], summary["name"], summary["log"]) == ("passed", r"l\xf6st", log)
    kept = hil.read_log(log).summary
    assert kept["final_length_m"] == summary["final_length_m"] and r"l\xf6st/mine.py" in kept["warnings"]["mine"]
    assert ElementTree.parse(f"{LEGACY}.xml").find("testsuite").get("errors") == "0"
    assert "match exactly" in cli("replay", log, "--law-dir", Path.cwd()).stdout
    for command, endings in (["export"], ("csv", "parquet", "mat")), (["report", "--panel=length"], ("html", "svg")):
        said = cli(*command, log, *(f"--to={LEGACY}.{ending}" for ending in endings)).stdout
        assert said == "".join(f"Wrote l\\xf6st.{ending}\n" for ending in endings)
        assert all(Path(f"{LEGACY}.{ending}").stat().st_size for ending in endings)
    result = hil.simulate(f"{LEGACY}.toml", changes=BRIEF, out=f"{LEGACY}2.mcap")
    assert result.log.is_file() and rb"l\xf6st2.mcap" in repr(result).encode() and result._repr_html_().encode()


@pytest.mark.slow
def test_a_campaign_may_have_such_names():
    Path(LEGACY).mkdir()
    Path(LEGACY, "mine.toml").write_text(hil.Scenario.shipped()["energy-deploy"].read_text())
    path = Path(LEGACY, f"{LEGACY}.toml")
    path.write_text('scenario = "mine.toml"\nmodel = "ideal"\nexpect = {}\nset.duration_s = 10\n')
    summary = cli_json("campaign", path, "--workers", 1)
    assert summary["passed"] == 1 and Path(summary["table"]).is_file() and Path(summary["report"]).is_file()


@pytest.mark.parametrize(
    "words", [["--set", f"{LEGACY}=1"], ["--set", f"control.law={LEGACY}"], ["--publish", f"ipc://{LEGACY}"]]
)
def test_a_setting_in_a_legacy_code_page_is_refused(words):
    said = cli("run", "energy-deploy", *FLAGS, *words, status=2).stderr
    assert "UTF-8" in said and "Error" not in said and not list(Path().glob("runs/*"))


@pytest.mark.slow
def test_a_system_that_knows_only_ascii_keeps_the_name(environment):
    Path("mine.toml").write_text(re.sub(r"(?m)^name =.*", "", hil.Scenario.shipped()["energy-deploy"].read_text()))
    for key, value in {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}.items():
        environment.setenv(key, value)
    said = cli_process("run", "mine.toml", *FLAGS, "--set", "name=実験", "--publish", "none").stdout
    assert said.startswith(r"\u5b9f\u9a13 on emulated-can")
    assert [hil.read_log(path).summary["name"] for path in Path("runs").iterdir()] == ["実験"]


def test_a_name_that_is_too_long_for_a_file_is_refused_and_any_length_names_a_run():
    long = "実" * 300
    result = hil.run("energy-deploy", changes=BRIEF | {"name": long})
    assert hil.read_log(result.log).summary["name"] == long
    run = ["run", "energy-deploy", *FLAGS]
    for words in ([*run, "--out"], [*run, "--junit"], ["export", result.log, "--to"], ["report", result.log, "--to"]):
        said = cli(*words, f"{long}.{'csv' if 'export' in words else 'html'}", status=2).stderr
        assert "File name too long. " in said and "Errno" not in said


@pytest.mark.parametrize(
    "names", [("実験", "試験"), ("é" * 300 + "1", "é" * 300 + "2"), (LEGACY, "l-st")], ids=range(3)
)
def test_stop_tells_names_apart_in_any_script(names):
    with stoppable("a1", names[0]) as first_stopped, stoppable("b2", names[1]) as second_stopped:
        request_stop(names[0])
        assert (first_stopped(), second_stopped()) == (True, False)
        _, (_, listed) = live_runs().values()
        assert listed[:4] == names[1][:4] and len(request_stop(listed)) == 1 and second_stopped()


def test_a_laws_columns_reach_every_export_whatever_they_are_called():
    in_matlab = {
        "θ_rad": "theta_rad_2",
        "theta_rad": "theta_rad",
        "länge_m": "lange_m",
        "張力_N": "u5F35u529B_N",
        "_hidden": "x_hidden",
        "__slots__": "x__slots__",
        "units": "units_2",
        "end": "end_2",
        "a" * 70: "a" * 63,
        "a" * 71: "a" * 61 + "_2",
    }
    result = hil.simulate("energy-deploy", law=logging(tuple(in_matlab)), changes=BRIEF)
    said = cli("export", result.log, "--to", "a.csv", "--to", "a.parquet", "--to", "a.mat").stderr
    assert "θ_rad is theta_rad_2" in said
    with open("a.csv", encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    table = pyarrow.parquet.read_table("a.parquet")
    mat = loadmat("a.mat", simplify_cells=True)
    for index, (name, variable) in enumerate(in_matlab.items()):
        assert float(row[name]) == table[name][0].as_py() == mat[variable][0] == index + 0.5
        assert mat["original_names"].get(variable, variable) == name
    assert mat["units"]["theta_rad_2"] == "rad" and "a" * 71 in json.loads(mat["run_json"])["columns"]
    assert 'alt="張力_N"' in hil.report(result, panels="張力_N").path.read_text("utf-8")


@pytest.mark.parametrize(
    "name", ["state", "positions", "bench_time_s", "timestamp", "length_m", "a b", LEGACY], ids=ascii
)
def test_a_column_that_the_log_cannot_hold_is_refused(name):
    with pytest.raises(hil.Refused, match="Rename it"):
        hil.simulate("energy-deploy", law=logging((name,)), changes=BRIEF)


def test_a_column_may_have_a_letter_that_python_respells_and_a_key_any_path():
    class Micro(Law):
        file: Path
        columns = ("pull_\N{MICRO SIGN}N",)

        def start(self, setup):
            self.pull_µN = 2.5

        def command(self, seen):
            return Tension(1)

    result = hil.run("energy-deploy", law=Micro(3000, Path(LEGACY)), changes=BRIEF)
    assert set(hil.read_log(result.log)[Micro.columns[0]]) == {2.5}


def test_a_table_may_have_a_name_in_a_legacy_code_page():
    Path(f"{LEGACY}.csv").write_text("time_s,length_m,rate_m_s\n0,1000,20\n10,1200,20\n")
    Path("mine.toml").write_text(hil.Scenario.shipped()["energy-deploy"].read_text())
    control = {"law": "profile", "target_m": 1200, "table": f"{LEGACY}.csv"}
    assert hil.load_scenario("mine.toml", {"control": control}).table["control"]["length_m"] == [1000, 1200]
