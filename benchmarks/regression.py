"""Whether this installation's tick is any slower than that of the last release, compiled in the same way.

A summary's `tick_us` is in whole microseconds, which is too coarse for a tick that takes four. So this measures the
processor time of the loop's thread over a lockstep run, and divides it by the ticks. That includes the emulator's step.
Flights are made in pairs, one straight after the other, since a shared machine changes speed from minute to minute.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.builds import INSTALLED, last_release
from benchmarks.loop import judged
from hil.helpers.build import is_compiled

FLIGHTS = {
    "one motor": ("energy-deploy", "emulated-can", 5000),
    "two motors": ("energy-deploy", "emulated-two-motor", 2000),
    "ODrive ASCII": ("energy-deploy", "emulated-serial", 5000),
    "CiA 402": ("energy-deploy", "emulated-cia402", 5000),
    "passive": ("brake-deploy", "emulated-passive", 18),
    "a line with mass": ("seds2", "emulated-can", 2000),
}
"""Each has its scenario, its rig and its duration in orbital seconds."""
LOOP_SYMBOL = "CPyDef_loop___Loop___run"  # as mypyc names `Loop.run`
PAIRS = 15
OUTLIERS = 3  # at each end of 15 sorted ratios. The rest span the true median with a chance of 96 %.
RESOLUTION = 0.05  # a span that leaves room for a tick this much slower shows nothing
# A run starts its recorder after it has checked the scenario and flown the twin, and just before its first tick.
FLY = """
import json, sys, time, hil
scenario, rig, duration_s = json.loads(sys.argv[1])
started_s = []
sys.addaudithook(lambda event, _: event == "subprocess.Popen" and started_s.append(time.thread_time()))
result = hil.run(scenario, rig, changes={"duration_s": duration_s, "expect": None})
print(1e6 * (time.thread_time() - started_s[-1]) / result["ticks"], result["ticks"])
assert result.passed, result
result.log.unlink()
"""


def _tick_us(folder: Path, flight: tuple[str, str, int]) -> float:
    """Each flight has a new process, so that no one layout of memory favours a side."""
    command = [sys.executable, "-P", "-c", FLY, json.dumps(flight)]
    return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(folder)}).split()[0])


def _tick_instructions(folder: Path, flight: tuple[str, str, int]) -> float:
    """Valgrind counts them, within the loop alone. Unlike a time, the count is the same however busy the machine is."""
    counting = ["valgrind", "-q", "--tool=callgrind", f"--toggle-collect={LOOP_SYMBOL}", "--callgrind-out-file=counts"]
    command = [*counting, sys.executable, "-P", "-c", FLY, json.dumps(flight)]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(folder), "PYTHONHASHSEED": "0"})
    return int(re.findall(r"(?m)^totals: (\d+)", Path("counts").read_text())[0]) / int(output.split()[1])


def _pair(release: Path, flight: tuple[str, str, int], ours_first: bool) -> tuple[float, float]:
    order = (INSTALLED, release) if ours_first else (release, INSTALLED)
    tick_us = {folder: _tick_us(folder, flight) for folder in order}
    return tick_us[release], tick_us[INSTALLED]


def against_last_release() -> None:
    if not is_compiled():
        print("skipped: this installation is not compiled. Run `make bench`, with a C compiler.")
        return
    if not (release := last_release()):
        return
    for name, flight in FLIGHTS.items():
        _pair(release, flight, ours_first=False)  # which only fills the caches of bytecode and of Numba
        pairs = [_pair(release, flight, ours_first=number % 2 == 0) for number in range(PAIRS)]
        theirs_us, ours_us = zip(*pairs, strict=True)
        ratios = sorted(ours / theirs for theirs, ours in pairs)
        likely = ratios[OUTLIERS:-OUTLIERS]
        verdict = "not shown: repeat it on a quieter machine"
        if likely[0] > 1 or likely[-1] < 1 + RESOLUTION:
            verdict = judged(likely[0] <= 1)
        print(
            f"{name}: {median(theirs_us):.2f} us a tick then and {median(ours_us):.2f} now, a ratio of "
            f"{median(ratios):.3f} ({likely[0]:.3f} to {likely[-1]:.3f}); no slower is {verdict}",
            flush=True,
        )


def instructions_against_last_release() -> None:
    if not (is_compiled() and shutil.which("valgrind")):
        print("skipped: it needs Valgrind, and a compiled installation.")
        return
    if not (release := last_release()):
        return
    for name, (scenario, rig, duration_s) in FLIGHTS.items():
        flight = (scenario, rig, min(duration_s, 1000))
        theirs, ours = (_tick_instructions(folder, flight) for folder in (release, INSTALLED))
        print(
            f"{name}: {theirs:,.0f} instructions a tick then and {ours:,.0f} now, a ratio of {ours / theirs:.3f}; "
            f"no more is {judged(ours <= theirs)}",
            flush=True,
        )
