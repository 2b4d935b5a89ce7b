"""The cost, punctuality and speed of the loop."""

import re
import shutil
import subprocess
import time
from statistics import median
from unittest.mock import patch

import numpy as np

import hil
from benchmarks import baseline
from hil.control.states import RUNNING
from hil.links.can_bus import SlcanLink
from hil.links.serial_port import SerialLink
from hil.loop.clock import RealClock
from hil.system.realtime import real_time_conditions

REPEATS = 7
SECONDS = 4


def judged(met: bool) -> str:
    return "met" if met else "MISSED"


def flight(seconds: float, rig: str = "emulated-can", clock: str = "realtime", **rig_changes: float) -> hil.Result:
    changes = {"duration_s": 100 * seconds, "expect": None}
    return hil.run(
        "energy-deploy", hil.load_rig(rig, rig_changes), changes=changes, clock=clock, publish="tcp://127.0.0.1:*"
    )


def _our_costs() -> tuple[np.ndarray, np.ndarray, float]:
    """As `baseline.run`. The stopwatch around the link is itself counted against us."""
    link_s: list[float] = []
    receive = SerialLink.receive
    send = SerialLink.send

    def timed_receive(link: SerialLink) -> list:
        began = time.perf_counter()
        frames = receive(link)
        link_s.append(time.perf_counter() - began)
        return frames

    def timed_send(link: SerialLink, frames: list) -> None:
        began = time.perf_counter()
        send(link, frames)
        link_s[-1] += time.perf_counter() - began

    # On the subclass, which is never compiled
    with patch.object(SlcanLink, "receive", timed_receive), patch.object(SlcanLink, "send", timed_send):
        result = flight(SECONDS)
    log = hil.read_log(result.log)
    flying = log["state"][:-1] == RUNNING  # a row holds the cost of the tick before it
    return log["tick_us"][1:][flying], 1e6 * np.array(link_s[-len(log) : -1])[flying], result["final_length_m"]


def tick_cost() -> None:
    """Both are paced at 1 kHz, so that both wake to cold caches.

    The baseline's link is a queue in its own process; ours is slcan text and system calls on a pty. So the ticks
    are compared without their link calls, and also whole.
    """
    rows = []
    for _ in range(REPEATS):
        theirs = baseline.run(1000 * SECONDS)
        ours = _our_costs()
        assert abs(theirs[2] / ours[2] - 1) < 0.02, "both must fly the same flight"
        rows.append([[np.median(np.subtract(c, link)), np.median(c)] for c, link, _ in (theirs, ours)])
    for place, name in enumerate(("link apart", "link included")):
        theirs, ours = np.array(rows)[:, :, place].T
        ratio = np.median(ours / theirs)
        print(f"{name}: baseline {np.median(theirs):.0f} us, ours {np.median(ours):.0f} us, ratio {ratio:.3f}")


def _empty_loop(seconds: int, rate_hz: int = 1000) -> tuple[list[float], str]:
    late_us = []
    with real_time_conditions(is_loop=True) as granted:
        clock = RealClock(1 / rate_hz)
        for _ in range(rate_hz * seconds):
            clock.wait()
            late_us.append(1e6 * clock.late_s)
    return late_us, granted


def lateness() -> None:
    """Many short turns, pooled, because a shared machine is quiet and noisy by turns, for seconds at a time."""
    empty = []
    ours = []
    for _ in range(30):
        found, granted = _empty_loop(1)
        empty += found
        ours += hil.read_log(flight(1).log).flight()["late_us"].tolist()
    print(granted)
    for percent in (50, 99):
        a = np.percentile(ours, percent)
        b = np.percentile(empty, percent)
        print(
            f"p{percent}: ours {a:.0f} us, empty loop {b:.0f} us; 1.5 times plus 20 us is {judged(a <= 1.5 * b + 20)}"
        )
    print(f"worst: ours {max(ours):.0f} us, empty loop {max(empty):.0f} us")
    if shutil.which("cyclictest"):
        said = subprocess.run(["cyclictest", "-q", "-p40", "-i1000", "-D10"], capture_output=True, text=True)
        found = re.search(r"Avg:\s*(\d+)\s*Max:\s*(\d+)", said.stdout)
        print(
            f"cyclictest, which does not spin: mean {found[1]} us, worst {found[2]} us"
            if found
            else "cyclictest failed"
        )


def lockstep_speed() -> None:
    """The whole call is timed: the check, the recorder's start and the log's last byte."""
    emulated = (name for name in hil.Rig.shipped() if name.startswith("emulated"))
    for rig in (name for name in emulated if hil.load_rig(name).kind.commands_deployer):
        try:
            began = time.perf_counter()
            result = flight(106.68, rig, "lockstep")
        except hil.Refused as error:
            print(f"{rig}: skipped. {error}")
            continue
        factor = result["bench_time_s"] / (time.perf_counter() - began)
        print(f"{rig}: {factor:.1f} times real time; at least 15 is {judged(factor >= 15)}")


def highest_rate() -> None:
    """On a serial link too fast to be the limit, as USB may be; CAN at 1 Mbit/s is full at 2.4 kHz.

    An empty loop's overruns are shown beside ours, since on a shared machine they can pass 1 % at any rate.
    """
    best = 0
    for rate_hz in (1000, 2000, 4000, 6000, 8000):
        ours = []
        empty = []
        faults = []
        for _ in range(3):
            empty.append(np.mean(np.array(_empty_loop(1, rate_hz)[0]) >= 1e6 / rate_hz))
            result = flight(2, "emulated-serial", **{"rate_hz": rate_hz, "link.baud": 12_000_000})
            ours.append(result["overruns"] / result["ticks"])
            faults += filter(None, [result["fault"]])
        print(f"{rate_hz} Hz: {median(ours):.2%} overruns, empty loop {median(empty):.2%}", *faults)
        if median(ours) < 0.01 and not faults:
            best = rate_hz
    print(f"highest under 1 %: {best} Hz")
