"""How memory and time grow with the length of a run, and with workers. It reads /proc, so it needs Linux."""

import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

from benchmarks.builds import INSTALLED
from benchmarks.loop import judged

COMMAND = str(Path(sys.executable).with_name("tether-hil"))


def measured(*words: str, folder: Path = INSTALLED) -> tuple[float, dict[str, float]]:
    """Seconds taken, and the peak megabytes of the command and of its first child, with the copy in `folder`."""
    began = time.perf_counter()
    peaks = {}
    environment = os.environ | {"PYTHONPATH": str(folder)}
    with subprocess.Popen(
        [COMMAND, *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=environment
    ) as process:
        while process.poll() is None:
            with suppress(OSError, TypeError):  # a process may end under us
                lists = Path(f"/proc/{process.pid}/task").glob("*/children")
                children = [pid for each in lists for pid in each.read_text().split()]
                for name, pid in zip(("loop", "recorder"), (process.pid, *children), strict=False):
                    peaks[name] = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024
            time.sleep(0.02)
        assert process.returncode == 0, process.stderr.read()
    return time.perf_counter() - began, peaks


def _run(bench_s: int) -> dict[str, float]:
    return measured("run", "energy-deploy", "--set", f"duration_s={100 * bench_s}", "--out", f"{bench_s}.mcap")[1]


def run_memory() -> None:
    """Both runs are long enough to have an overview."""
    short = _run(300)
    long = _run(3000)
    for name in short:
        ratio = long[name] / short[name]
        print(
            f"{name}: {short[name]:.1f} MB for 300 s, {long[name]:.1f} MB for 3000 s; "
            f"within 10 % is {judged(ratio <= 1.1)}"
        )


def campaign_speed_up() -> None:
    """A finished campaign, run again, only starts up and writes its report. That part is no work of the workers."""
    Path("c.toml").write_text(
        'scenario = "energy-deploy"\nmodel = "ideal"\nruns = 400\ndraw.control.kp.uniform = [1, 3]'
    )
    runs = []
    whole = []
    for repeat in range(3):
        one_s, two_s, rest_s = (
            measured("campaign", "c.toml", "--workers", n, "--out", f"{repeat}-{n}")[0] for n in "122"
        )
        runs.append((one_s - rest_s) / (two_s - rest_s))
        whole.append(one_s / two_s)
    print(f"two workers against one: {median(runs):.2f}; at least 1.7 is {judged(median(runs) >= 1.7)}")
    print(f"with the command's start-up and report: {median(whole):.2f}")
