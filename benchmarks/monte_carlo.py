"""What a flight costs in a campaign, and how a campaign grows with its runs."""

import os
import shutil
import subprocess
import time
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.builds import INSTALLED, last_release
from benchmarks.loop import judged
from benchmarks.peer_script import energy_deploy
from benchmarks.scaling import COMMAND, measured

PAIRS = 5
TOLERANCES = (1e-4, 1e-6)  # the script's: about the loosest that is as true as we are, and a usual choice


def _flight_s(folder: Path, scenario: str, runs: int) -> float:
    """The mean time from one row of a campaign's journal to the next, with one worker, once that has started."""
    draw = {"seds2": [1.58, 1.62], "energy-deploy": [58, 60]}[scenario]
    text = f'scenario = "{scenario}"\nmodel = "ideal"\nruns = {runs + 2}\ndraw.initial.rate_m_s.uniform = {draw}'
    Path("c.toml").write_text(text)
    shutil.rmtree("flights", ignore_errors=True)
    journal = Path("flights/journal.jsonl")
    command = [COMMAND, "campaign", "c.toml", "--workers", "1", "--out", "flights"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    lines_s: list[float] = []
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(folder)}, **quiet) as process:
        while not journal.exists() and process.poll() is None:
            time.sleep(0.01)
        with journal.open("rb") as file:
            while len(lines_s) < runs + 3 and process.poll() is None:
                time.sleep(0.005)
                lines_s += file.read().count(b"\n") * [time.perf_counter()]
    assert journal.read_bytes().count(b'"passed"') == runs + 2
    return (lines_s[-1] - lines_s[2]) / runs


def _script_s(tolerance: float) -> float:
    began_s = time.perf_counter()
    for _ in range(30):
        energy_deploy(np.linspace(0, 10668, 121), tolerance)
    return (time.perf_counter() - began_s) / 30


def _ratio(ratios: list[float]) -> str:
    return f"{median(ratios):.2f} times ({min(ratios):.2f} to {max(ratios):.2f})"


def flight_cost() -> None:
    if release := last_release():
        pairs = [(_flight_s(release, "seds2", 3), _flight_s(INSTALLED, "seds2", 20)) for _ in range(PAIRS)]
        ratios = [then / now for then, now in pairs]
        then_s, now_s = np.median(pairs, axis=0)
        print(f"seds2: {then_s:.3f} s in the last release and {now_s:.3f} now, {_ratio(ratios)} faster", end="; ")
        print(f"10 is {judged(median(ratios) >= 10)}")
    rows = [(_flight_s(INSTALLED, "energy-deploy", 100), *map(_script_s, TOLERANCES)) for _ in range(PAIRS)]
    times_s = np.linspace(0, 10668, 2001)
    true_m, true_rad = energy_deploy(times_s, 1e-12)
    for place, tolerance in enumerate(TOLERANCES, 1):
        length_m, pitch_rad = energy_deploy(times_s, tolerance)
        percent = 100 * np.abs(length_m / true_m - 1).max()
        errors = f"{percent:.1g} % and {np.degrees(np.abs(pitch_rad - true_rad)).max():.1g} deg"
        ratios = [row[0] / row[place] for row in rows]
        ours_s, script_s = np.median(rows, axis=0)[[0, place]]
        print(f"energy-deploy: {1000 * ours_s:.1f} ms; the script at rtol {tolerance:g}, true to {errors},", end=" ")
        print(f"{1000 * script_s:.1f} ms; {_ratio(ratios)}; within 3 is {judged(median(ratios) <= 3)}")


def _processor_s(*words: str) -> tuple[float, dict[str, float]]:
    """As `measured`, but with the processor's time, of the workers too. Other work on the machine changes that less."""
    before = os.times()
    _, peaks = measured(*words)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system, peaks


def many_flights() -> None:
    """A finished campaign, run again, only reads its journal and writes its table and report."""
    for runs in (1000, 10_000):
        words = ("campaign", "seds2-safety", "--set", f"runs={runs}", "--out", str(runs))
        whole_s, peaks = _processor_s(*words)
        report_s, _ = _processor_s(*words)
        page_mb = Path(str(runs), "report.html").stat().st_size / 1e6
        print(
            f"{runs} flights: {whole_s:.0f} s of processor time, or {1000 * (whole_s - report_s) / runs:.0f} ms each; "
            f"peaks of {peaks['loop']:.0f} MB, and {peaks['recorder']:.0f} MB in a worker; a report of "
            f"{page_mb:.2f} MB in {report_s:.1f} s",
            flush=True,
        )
