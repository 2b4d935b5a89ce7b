"""This installation against the first release, and against its own source interpreted. Runs are made in pairs, one
straight after the other, since a shared machine changes speed from minute to minute."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path
from statistics import median

import hil
from benchmarks.builds import CHECKOUT, extract
from benchmarks.loop import judged

RELEASE = "422b23e"
INSTALLED = Path(hil.__file__).parents[1]
SHORT = ("--set", "duration_s=2000", "--set", "expect={}")
OTHERS = {"two motors": ("energy-deploy", "--rig", "emulated-two-motor", *SHORT), "a line with mass": ("seds2",)}


def _costs(root: Path, words: tuple[str, ...]) -> tuple[float, float]:
    """The median tick in microseconds, and the processor's seconds for the whole command with its recorder."""
    command = [sys.executable, "-P", "-c", "from hil.cli.main import main; main()", "run", *words, "--json"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    said = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(root)}, capture_output=True, check=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    summary = json.loads(said)
    os.unlink(summary["log"])
    return summary["tick_us"]["p50"], after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _compare(other: Path, words: tuple[str, ...], pairs: int) -> list[float]:
    # The first pair only fills the caches of bytecode and of Numba.
    runs = [(_costs(other, words), _costs(INSTALLED, words)) for _ in range(pairs + 1)][1:]
    found = []
    for place, name in enumerate(("tick (us)", "command (s)")):
        theirs, ours = ([run[side][place] for run in runs] for side in (0, 1))
        ratios = [a / b for a, b in zip(theirs, ours, strict=True)]
        found.append(median(ratios))
        print(f"  {name}: {median(theirs):.3g} to {median(ours):.3g}, {found[-1]:.2f} times", end=" ")
        print(f"({min(ratios):.2f} to {max(ratios):.2f})")
    return found


def against_release() -> None:
    if not extract(RELEASE, Path.cwd()):
        print(f"skipped: this checkout does not have commit {RELEASE}")
        return
    tick, command = _compare(Path.cwd(), ("energy-deploy",), 9)
    print(f"a tick 3 times faster is {judged(tick >= 3)}; a command 2 times faster is {judged(command >= 2)}")


def against_source() -> None:
    for name, words in OTHERS.items():
        print(f"{name}, interpreted and as installed")
        _compare(CHECKOUT, words, 3)
