import csv
import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from scipy import stats

import hil
from hil.campaigns.correlation import rank_correlation
from hil.campaigns.file import Campaign
from tests.support import TWO, background, cli, cli_json, wait_for

pytestmark = pytest.mark.slow

ON_RIG = """
name = "<b>=1+1"
scenario = "energy-deploy"
runs = 4
sampler = "sobol"
[set]
duration_s = 200
faults = [{ kind = "jam", at_s = 1 }]
[expect]
slack_s = { max = 0 }
[cases."=cmd"]
[sweep]
faults.0.at_s = [1, 50]
[draw]
rig.emulator.friction_Nm = { uniform = [1e-4, 1e-3] }
"control.kp" = { normal = [2, 0.01] }
"""
LAW = """
import os
from tethercore import Law, Tension
from helper import BRAKE

class Mine(Law):
    mood: str = ""

    def command(self, seen):
        print("noise")
        if self.mood == "crash":
            os._exit(7)
        while self.mood == "hang":
            pass
        return Tension(BRAKE / (self.mood != "raise"))
"""


def table(folder):
    with open(f"{folder}/results.csv") as file:
        return list(csv.DictReader(file))


def own_law_campaign(moods, more=""):
    Path("mine").mkdir()
    Path("mine/law.py").write_text(LAW)
    Path("mine/helper.py").write_text("BRAKE = 1.0")
    text = hil.Scenario.shipped()["energy-deploy"].read_text().replace("kp = 2\nkv = 4\n", "").partition("[expect]")[0]
    Path("mine/s.toml").write_text(text.replace('"energy"', '"law:Mine"').replace("10668", "1"))
    Path("mine/c.toml").write_text(f'scenario = "s.toml"\nmodel = "ideal"\n{more}\nsweep.control.mood = {moods}')
    return "mine/c.toml"


def test_results_are_the_same_for_any_workers_and_the_report_repeats_its_worst_run():
    Path("c.toml").write_text(ON_RIG)
    found = cli_json("campaign", "c.toml", "--workers", 1, "--out", "one")
    cli("campaign", "c.toml", "--workers", 3, "--out", "three")
    assert Path("one/results.csv").read_bytes() == Path("three/results.csv").read_bytes()
    rows = table("one")
    assert [row["fault"] for row in rows] == 4 * ["jam"] + 4 * [""]
    assert (found["passed"], found["low"], found["high"]) == pytest.approx((4, 0.2152, 0.7848), abs=1e-4)
    assert rows[0]["case"] == "'=cmd"
    # Four Sobol points put one in each quarter of the range.
    assert sorted(int((float(row["rig.emulator.friction_Nm"]) - 1e-4) / 2.25e-4) for row in rows[:4]) == [0, 1, 2, 3]

    page = Path("one/report.html").read_text()
    assert "<b>" not in page and "4 of 8: 50% (22% to 78%)" in page
    assert re.search(r"With failing</th><th>p</th></tr><tr><td>=cmd</td><td>faults.0.at_s</td>", page)
    number, command = re.search(r"Run (\d+),.*?<pre>tether-hil (.*?)</pre>", page, re.DOTALL).groups()
    assert cli_json(*shlex.split(unescape(command)), status=3)["final_length_m"] == float(
        rows[int(number)]["final_length_m"]
    )


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_draws_follow_their_distributions(sampler):
    Path("c.toml").write_text(ON_RIG)
    inputs = [run.inputs for run in Campaign.load("c.toml", {"sampler": sampler, "runs": 4096}).runs()[:4096]]
    assert stats.kstest([found["control.kp"] for found in inputs], "norm", (2, 0.01)).pvalue > 0.01
    assert stats.kstest([found["rig.emulator.friction_Nm"] for found in inputs], "uniform", (1e-4, 9e-4)).pvalue > 0.01


def test_a_run_that_faults_crashes_hangs_or_is_refused_is_a_row():
    cli("campaign", own_law_campaign(["fine", "raise", "crash", "hang", 5, "fine"], "timeout_s = 6"), "--out", "out")
    rows = table("out")
    assert [row["status"] for row in rows] == ["passed", "faulted", "crashed", "crashed", "refused", "passed"]
    assert "status 7" in rows[2]["cause"] and "timeout_s" in rows[3]["cause"]


def test_it_resumes_after_a_kill_and_refuses_to_mix_settings():
    Path("c.toml").write_text(
        'scenario = "energy-deploy"\nmodel = "ideal"\nruns = 12\n'
        "set.duration_s = 2000\ndraw.control.kp.uniform = [1, 2]"
    )
    journal = Path("out/journal.jsonl")
    with background("campaign", "c.toml", "--out", "out", "--workers", 1):
        wait_for(lambda: journal.exists() and journal.read_text().count("\n") >= 3)
    kept = journal.read_text().rpartition("\n")[0]
    journal.write_text(kept + '\n{"run": 11, "summ')
    assert cli("campaign", "c.toml", "--out", "out").stderr.startswith(f"{kept.count(chr(10))} of 12 runs done")
    assert journal.read_text().startswith(kept) and journal.read_text().count("\n") == 13
    cli("campaign", "c.toml", "--out", "straight")
    assert table("out") == table("straight")
    assert "other settings" in cli("campaign", "c.toml", "--out", "out", "--set", "seed=1", status=2).stderr


@pytest.mark.long
def test_a_dask_cluster_gives_the_same_rows_without_the_users_files():
    path = own_law_campaign(["fine", "crash", "raise"], "runs = 2\ndraw.initial.rate_m_s.uniform = [10, 20]")
    cli("campaign", path, "--out", "local")
    jobs = [run.job for run in Campaign.load(path).runs()]
    assert set(jobs[0].files) == {"law.py", "helper.py"} and str(Path.cwd()) not in repr(jobs)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        cli("campaign", path, "--out", "cluster", "--scheduler", cluster.scheduler_address)
    assert table("cluster") == table("local") and len(table("local")) == 6


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('rig = "odrive-can"', "never moves a physical motor"),
        ('sweep.rig.link.kind = ["emulated", "serial"]', "never moves a physical motor"),
        ("sweep.control.kpp = [1]", 'Did you mean "kp"'),
        ("sweep.control.kp = 1", "sweep.control.kp: give a list"),
        ("draw.control.kp = { uniform = [2, 1] }", "draw.control.kp: uniform"),
        ("draw.control.kp = { gauss = [2, 1] }", "draw.control.kp.gauss: is not a known key"),
        ("runs = 1000000", "the limit is 100000"),
        ('worst_by = "slak_s"', 'Did you mean "slack_s"'),
        ('model = "ideal"\nsweep.rig.rate_hz = [500]', "the ideal model has no rig"),
    ],
)
def test_a_bad_campaign_is_refused_before_any_run(more, message):
    Path("c.toml").write_text(f'scenario = "energy-deploy"\n{more}')
    with pytest.raises(hil.Refused, match=f"^c.toml: .*{message}"):
        Campaign.load("c.toml").runs()


@pytest.mark.long
def test_the_shipped_campaign_runs():
    found = cli_json("campaign", "law-robustness", "--set", "runs=1", "--set", "set.duration_s=200", "--out", "out")
    assert list(found["cases"]) == ["energy", "velocity", "fractional-sliding", "integer-sliding"]
    assert {row["status"] for row in table("out")} == {"failed"}  # it flew, and was cut short of its target


def test_four_runs_that_all_fail_are_headed_so_and_get_the_exact_chance_of_their_order():
    Path("c.toml").write_text(
        'scenario = "energy-deploy"\nmodel = "ideal"\nruns = 4\nset = { duration_s = 500, step_s = 1 }\n'
        "draw.initial.rate_m_s.uniform = [40, 60]"
    )
    heading = cli("campaign", "c.toml", "--out", "out").stdout.splitlines()[0]
    assert heading.startswith("c: 0 of 4 runs met") and "passed" not in heading
    assert "<td>+1.00</td><td>0.083</td>" in Path("out/report.html").read_text()  # 2 of the 24 orders
    unjudged = cli("campaign", "c.toml", "--out", "free", "--set", "expect={}").stdout
    assert unjudged.startswith("c: 4 of 4 runs finished, with no expectations")


def test_the_chance_of_a_correlation_is_that_of_a_permutation_test_and_never_zero():
    rng = np.random.default_rng(1)
    x, y = rng.random((2, 40))
    y += 0.3 * x
    assert rank_correlation(x, y) == pytest.approx(tuple(stats.spearmanr(x, y)), abs=0.015)
    assert rank_correlation(x, x) == pytest.approx((1, 1e-4))
    assert rank_correlation(range(5), [0, 0, 0, 0, 1])[1] == pytest.approx(2 / 5)
    assert np.isnan(rank_correlation(range(3), [1, np.nan, 1])).all()


def test_a_scale_that_is_left_out_is_the_same_for_all_of_a_cases_draws():
    Path("c.toml").write_text(
        'scenario = "energy-deploy"\nruns = 3\nset = { duration_s = 200, scale = { time = 100 } }\n'
        "draw.bodies.end_kg.uniform = [30, 70]"
    )
    Path("s.toml").write_text(
        re.sub(r"(length|force) = \d+\n", "", hil.Scenario.shipped()["energy-deploy"].read_text())
    )
    cli("campaign", "c.toml", "--out", "out", "--set", "scenario=s.toml")
    middle = hil.run("s.toml", changes={"duration_s": 200})["scale"]
    assert [{name: float(row[f"scale.{name}"]) for name in middle} for row in table("out")] == 3 * [middle]


def test_a_cluster_with_no_workers_is_said_to_have_none():
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        path = own_law_campaign(["fine"], "timeout_s = 0.5")
        said = cli("campaign", path, "--scheduler", cluster.scheduler_address, status=2).stderr
    assert "The cluster has no workers" in said and "finished runs are kept" in said


def test_a_campaign_draws_the_cell_s_gain():
    with open("gain.toml", "w") as file:
        file.write(
            f'scenario = "energy-deploy"\nrig = "{TWO}"\nruns = 2\nexpect = {{}}\n'
            'worst_by = "peak_measured_tension_N"\n'
            'set = { duration_s = 100 }\ndraw."rig.load_cell.emulator.gain" = { uniform = [0.9, 1.1] }\n'
        )
    table = cli_json("campaign", "gain.toml", "--workers", 1)["table"]
    with open(table) as file:
        header, *rows = file.read().splitlines()
    assert "emulator.peak_tension_N" in header and len(rows) == 2 and all(",passed," in row for row in rows)
