"""A user's law in a campaign: its files travel, its state does not, and a run that is killed is done again."""

import random
import shutil
import subprocess
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

import hil
from hil.campaigns import bundle, results
from hil.campaigns.file import Campaign

pytestmark = pytest.mark.slow

SCENARIO = """
duration_s = 20
step_s = 0.1
orbit = { altitude_km = 550 }
bodies = { mother_kg = 100, end_kg = 10 }
initial = { length_m = 10, rate_m_s = 1 }
control = { law = "mine:Mine", target_m = 30 }
"""
LAW = """
import ctypes, os, random, signal
from pathlib import Path
import numpy as np
from tethercore import Law, Tension

HERE = Path(__file__).parent
{top}

class Mine(Law):
    key: str = ""
    found = {{}}

    def command(self, seen):
        if seen.time_s > 10 and not self.found:
            self.found = {{name: float(value) for name, value in self.late().items()}}
        return Tension(0.01)

    def summary(self):
        return self.found

    def late(self):
        {late}
"""
# Names that are put together in flight cannot be found in the source.
READS = """return dict(
            imported=AT_IMPORT,
            binary=np.load(HERE / "data" / "table.npy")[1],
            computed=np.loadtxt(HERE / f"{'DEEP'.lower()}/er/gain{2 + 1}.txt"),
            above=(HERE.parent / ("above" + ".txt")).read_text(),
            working=open("work" + "ing.txt").read(),
            listed=sum(float(path.read_text()) for path in (HERE / "parts").rglob("*.dat")),
            optional=(HERE / ("fl" + "ag")).exists(),
            swept=(HERE / self.key).read_text(),
            private="notes" in os.popen(f"ls {HERE}").read(),
        )"""
FILES = {
    "laws/first.txt": 1,
    "laws/deep/er/gain3.txt": 3,
    "above.txt": 4,
    "working.txt": 5,
    "laws/parts/a.dat": 2,
    "laws/parts/more/b.dat": 4,
    "laws/flag": "",
    "laws/a.txt": 7,
    "elsewhere/b.txt": 8,
    "laws/notes.md": "no law opens this",
}
WANTED = {"imported": 1, "binary": 2, "computed": 3, "above": 4, "working": 5, "listed": 6, "optional": 1, "private": 0}


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(results, "figures", lambda panels: "")


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(str(text))


def campaign(late, more, top=""):
    law = LAW.format(top=top, late=late)
    write(
        {"laws/mine.py": law, "laws/s.toml": SCENARIO, "laws/c.toml": f'scenario = "s.toml"\nmodel = "ideal"\n{more}'}
    )


def reading_campaign():
    write(FILES)
    Path("laws/data").mkdir()
    np.save("laws/data/table.npy", [0, 2])
    top = 'AT_IMPORT = (HERE / "first.txt").read_text()'
    campaign(READS, f'sweep.control.key = ["a.txt", "{Path.cwd()}/elsewhere/b.txt"]', top)


def fly(**options):
    return hil.campaign("laws/c.toml", out="out", **(options or {"workers": 1}))


def columns(result, *names):
    return result.to_pandas()[list(names)].to_dict("records")


def test_files_travel_however_they_are_opened_and_a_change_to_any_stops_a_resume():
    reading_campaign()
    assert columns(fly(), *WANTED, "swept") == [WANTED | {"swept": 7}, WANTED | {"swept": 8}]
    journal = Path("out/journal.jsonl").read_bytes()
    write({"laws/notes.md": "edited"})
    assert fly().passed and Path("out/journal.jsonl").read_bytes() == journal
    for name in FILES.keys() - {"laws/notes.md"}:
        write({name: 99})
        with pytest.raises(hil.Refused, match=f"other settings, since .*{name} has changed"):
            fly()
        write({name: FILES[name]})
    write({"laws/parts/new.dat": 1})
    with pytest.raises(hil.Refused, match="parts has changed"):
        fly()


def test_they_travel_to_a_cluster_that_works_in_another_folder():
    reading_campaign()
    Path("away").mkdir()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with chdir("away"), LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster, chdir(".."):
        result = fly(scheduler=cluster.scheduler_address)
    assert columns(result, *WANTED, "swept") == [WANTED | {"swept": 7}, WANTED | {"swept": 8}]
    assert result["notes"] == []  # so none was read from the disk that this cluster happens to share


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_library_travels_with_what_it_opens_and_no_state_reaches_the_next_run():
    source = """
        #include <stdio.h>
        static int calls;
        int count(void) { return ++calls; }
        int gain(void) { int n = 0; fscanf(fopen("gain.cfg", "r"), "%d", &n); return n; }
    """
    write({"laws/fsw.c": source, "gain.cfg": 42})
    subprocess.run(["cc", "-shared", "-fPIC", "laws/fsw.c", "-o", "laws/libfsw.so"], check=True)
    late = """np.flights = getattr(np, "flights", 0) + 1
        return dict(calls=C.count(), gain=C.gain(), flights=np.flights, noise=random.random() + np.random.rand())"""
    campaign(late, "runs = 3\nseed = 5", 'C = ctypes.CDLL(str(HERE / "libfsw.so"))')
    result = fly()
    assert columns(result, "calls", "gain", "flights") == 3 * [{"calls": 1, "gain": 42, "flights": 1}]
    noise = [random.Random(seed).random() + np.random.RandomState(seed).rand() for seed in (5, 6, 7)]
    assert result.to_pandas()["noise"].tolist() == noise and result["notes"] == []
    write({"gain.cfg": 43})
    with pytest.raises(hil.Refused, match="gain.cfg has changed"):
        fly()


def test_what_cannot_travel_is_named(monkeypatch, tmp_path_factory):
    monkeypatch.setattr(bundle, "MAX_BYTES", 1 << 20)
    far = tmp_path_factory.mktemp("far") / "far.txt"
    write({"laws/big.bin": "x" * (2 << 20), far: 1})
    late = f"""open("{far}").close()
        (HERE / "trace.csv").write_text("1")
        return dict(size=len((HERE / self.key).read_bytes()))"""
    campaign(late, 'sweep.control.key = ["big.bin", "gone.bin"]')
    runs = Campaign.load("laws/c.toml").runs()
    assert len(repr(runs)) < 10_000
    result = fly()
    notes = " ".join(result["notes"])
    assert "big.bin did not travel: the limit is 1 MiB" in notes and f"{far} did not travel" in notes
    assert "trace.csv was not kept" in notes
    assert f"'{Path.cwd()}/laws/gone.bin'" in result.to_pandas()["cause"][1]
    write({"laws/gone.bin": "here now"})
    with pytest.raises(hil.Refused, match="gone.bin has changed"):
        fly()


def test_each_swept_law_takes_its_own_source_and_a_table_within_a_list_travels():
    top = 'import importlib\nimportlib.import_module("hel" + "per")'
    phases = '[[{ law = "other:Mine", target_m = 30 }], [{ law = "profile", target_m = 30, table = "t.csv" }]]'
    campaign("return {}", f"set.control = {{}}\nsweep.phases = {phases}", top)
    write({"laws/other.py": LAW.format(top=top, late="return dict(other=1)"), "laws/helper.py": ""})
    write({"laws/t.csv": "time_s,length_m\n0,10\n5,15\n10,20\n20,30\n"})
    first, second = Campaign.load("laws/c.toml").runs()
    assert (set(first.job.files), first.named_paths) == ({"other.py", "helper.py"}, ())
    assert (second.job.files, second.named_paths) == ({}, (str(Path("laws/t.csv").absolute()),))


def test_a_killed_run_is_done_again_and_one_that_crashes_by_itself_is_not(environment):
    late = """open("tries", "a").write(self.key + " ")
        if os.environ.get("SHUTDOWN"):
            os.kill(os.getpid(), getattr(signal, self.key))
        return dict(survived=1)"""
    outside = ["SIGTERM", "SIGKILL", "SIGHUP", "SIGINT"]
    no_core_file = "import resource\nresource.setrlimit(resource.RLIMIT_CORE, (0, 0))"
    campaign(late, f"sweep.control.key = {[*outside, 'SIGSEGV']}", no_core_file)
    environment.setenv("SHUTDOWN", "1")
    causes = fly().to_pandas()["cause"]
    assert all(f"killed from outside, by {name}" in cause for name, cause in zip(outside, causes[:4], strict=True))
    environment.delenv("SHUTDOWN")
    second = fly()
    assert second.to_pandas()["status"].tolist() == [*4 * ["passed"], "crashed"]
    assert second["crashed"] == {"Its process ended with SIGSEGV.": 1}
    assert sorted(Path("tries").read_text().split()) == sorted([*3 * outside, "SIGSEGV"])
