"""What flight software costs: in a simulation, and in the tick of a real-time run."""

import subprocess
import time
from pathlib import Path
from statistics import median

import numpy as np

import hil
from benchmarks.loop import judged
from hil.cli.files import init
from hil.control.states import RUNNING

PAIRS = 9
ROUNDS = 3
QUICKEST = {"tether": None, "orbit.gravity": None}
"""With a rigid line the flight itself is quickest, so the controller's share is greatest."""
REAL_TIME = {"duration_s": 200, "scale": {"length": 50, "time": 50, "force": 0.05}, "expect": None, **QUICKEST}
# Each of these is a shell's loop, which does what it is named for only in the flight on the bench.
MISBEHAVING = {
    "slow, at 80 ms an answer": "sleep 0.08",
    "chatty, at 200 lines an answer": "yes chatter | head -200",
    "hangs": '[ "$step" != 20 ] || sleep 100',
    "floods": '[ "$step" != 20 ] || yes',
    "crashes": '[ "$step" != 20 ] || kill -SEGV $$',
}
SCRIPT = """
echo >> flights
flight=$(wc -l < flights)
while read step rest; do
    [ "$flight" -lt 5 ] || {{ {}; }}
    echo $step 0 0
done
"""


def _built() -> Path:
    init(Path())
    subprocess.run(["make", "-s", "-C", "flight-software", "deploy"], check=True)
    return Path("flight-software/seds2-c.toml")


def _simulated_s(scenario: Path | str, changes: dict) -> float:
    began_s = time.perf_counter()
    hil.simulate(scenario, changes=changes | {"expect": None})
    return time.perf_counter() - began_s


def _ticks(scenario: Path | str, changes: dict) -> tuple[np.ndarray, str | None]:
    """The cost of each tick of the flight, with the one in which it ended, and its fault."""
    Path("flight-software/flights").unlink(missing_ok=True)
    rig = hil.load_rig("emulated-can", {"limits.overruns": 100_000})
    result = hil.run(scenario, rig, changes=REAL_TIME | changes, clock="realtime")
    log = hil.read_log(result.log, ["state", "tick_us"])
    flying = np.flatnonzero(log["state"] == RUNNING)
    return log["tick_us"][flying[1] : flying[-1] + 3], result["fault"]  # a row holds the cost of the tick before it


def controller_cost() -> None:
    """The shipped program against the same law in Python, turn about."""
    program = _built()
    for name, changes in (("seds2-brake", {}), ("with a rigid line", QUICKEST)):
        _simulated_s("seds2-brake", changes)
        ratios = [_simulated_s(program, changes) / _simulated_s("seds2-brake", changes) for _ in range(PAIRS)]
        ratio = median(ratios)
        shown = f"{ratio:.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"simulate, {name}: {shown}; under 1.2 is {judged(ratio < 1.2)}")

    cases = {"in Python": ("seds2-brake", {}), "in C": (program, {})}
    cases |= {
        name: (program, {"control.command": ["sh", "-c", SCRIPT.format(does)]}) for name, does in MISBEHAVING.items()
    }
    runs: dict[str, list] = {name: [] for name in cases}
    for _ in range(ROUNDS):
        for name, case in cases.items():
            runs[name].append(_ticks(*case))
    usual_us = None
    for name, found in runs.items():
        ticks_us = np.concatenate([ticks for ticks, _ in found])
        figures_us = np.array([*np.percentile(ticks_us, [50, 99.9]), median(ticks.max() for ticks, _ in found)])
        usual_us = figures_us if usual_us is None else usual_us
        pairs = zip(("median", "99.9 %", "worst"), figures_us, figures_us / usual_us, strict=True)
        shown = ", ".join(f"{label} {us:.0f} us ({ratio:.2f})" for label, us, ratio in pairs)
        print(f"real time, {name}: {shown}; faults {[fault for _, fault in found]}")
