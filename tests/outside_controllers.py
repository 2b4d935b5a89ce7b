"""Small controllers of each kind, and a short mission for them to fly."""

import os
import pty
import re
import shutil
import subprocess
import sys
import threading
import tty
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.braked_flights import braked

# It wraps a tenth of a turn more at each step, and remembers that as C would.
COUNTING = """#!/bin/sh
echo "starting up"
turns=0
while read step time length rate gain; do
    {}
    echo "$step $turns.0e-1"
    turns=$((turns + ${{gain:-1}}))
done
echo "done" >&2
"""
MISSION = {"duration_s": 80, "step_s": 0.2, "sensors": {"period_s": 8, "count_m": 0.1, "angles": False}}
SCALE = {"scale": {"length": 20, "time": 20, "force": 0.02}}
PROGRAM = {"law": "program", "target_m": 130, "command": ["./c.sh"], "output": "brake_turns"}


def write_program(at_step_3=":", name="c.sh"):
    Path(name).write_text(COUNTING.format(f'if [ "$step" = 3 ]; then {at_step_3}; fi'))
    Path(name).chmod(0o755)


def mission(control=PROGRAM, *changes):
    return braked(MISSION, {"control": control}, *changes)


def entries(log, kind):
    return [entry for entry in log.controller if entry["kind"] == kind]


def is_alive(pid):
    """A process that has ended stays a zombie where nothing reaps orphans."""
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def needs(*programs):
    missing = [name for name in programs if not shutil.which(name)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {' and '.join(missing)}, which .ci/run installs")


@contextmanager
def board(answer, banner=b"\xff\xfeboot v1\r\n"):
    """A board on a pseudo-terminal. `answer` is given a line's numbers, and returns text, or None to be unplugged."""
    ours, theirs = pty.openpty()
    tty.setraw(theirs)

    def serve():
        nonlocal banner
        with suppress(OSError), open(ours, "r+b", buffering=0) as port:
            while line := port.readline():
                if numbers := [float(word) for word in line.split()]:
                    if (text := answer(*numbers)) is None:
                        return
                    port.write(banner + text.encode() + b"\r\n")
                    banner = b""

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield {"law": "serial", "target_m": 130, "port": os.ttyname(theirs), "output": "brake_turns"}
    finally:
        os.close(theirs)
        thread.join(10)


def build_example(folder, *targets):
    subprocess.run(["tether-hil", "init", folder], check=True, capture_output=True)
    made = subprocess.run(
        ["make", "-s", "-C", folder / "flight-software", f"PYTHON={sys.executable}", *targets],
        capture_output=True,
        text=True,
    )
    assert made.returncode == 0 and "[-W" not in made.stderr, made.stderr
    return folder / "flight-software"


@contextmanager
def qemu(firmware):
    command = ["qemu-system-avr", "-machine", "uno", "-bios", firmware, "-display", "none", "-monitor", "none"]
    with subprocess.Popen([*command, "-serial", "pty"], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"/dev/\S+", process.stdout.readline())[0]
        finally:
            process.kill()
