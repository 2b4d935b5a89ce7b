"""This installation against its own source, interpreted.

Runs are made in pairs, one straight after the other, since a shared machine changes speed from minute to minute.
"""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.builds import CHECKOUT, INSTALLED

PAIRS = 3
SHORT = ("--set", "duration_s=2000", "--set", "expect={}")
FLIGHTS = {"two motors": ("energy-deploy", "--rig", "emulated-two-motor", *SHORT), "a line with mass": ("seds2",)}


def _costs(root: Path, words: tuple[str, ...]) -> tuple[float, float]:
    """The median tick in microseconds, and the processor's seconds for the whole command with its recorder."""
    command = [sys.executable, "-P", "-c", "from hil.cli.main import main; main()", "run", *words, "--json"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    said = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(root)}, capture_output=True, check=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    summary = json.loads(said)
    os.unlink(summary["log"])
    return summary["tick_us"]["p50"], after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def against_source() -> None:
    for flight, words in FLIGHTS.items():
        print(f"{flight}, interpreted and as installed")
        # The first pair only fills the caches of bytecode and of Numba.
        runs = [(_costs(CHECKOUT, words), _costs(INSTALLED, words)) for _ in range(PAIRS + 1)][1:]
        for place, name in enumerate(("tick (us)", "command (s)")):
            theirs, ours = ([run[side][place] for run in runs] for side in (0, 1))
            ratios = [a / b for a, b in zip(theirs, ours, strict=True)]
            print(f"  {name}: {median(theirs):.3g} to {median(ours):.3g}, {median(ratios):.2f} times", end=" ")
            print(f"({min(ratios):.2f} to {max(ratios):.2f})")
