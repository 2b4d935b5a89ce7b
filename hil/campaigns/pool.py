"""The worker processes of one machine."""

import subprocess
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from hil.campaigns.messages import Answer, Order, decode, encode, unflown
from hil.campaigns.sandbox import Sandbox
from hil.campaigns.worker import ended
from hil.system.forks import kill_group
from hil.system.pipes import wait_for_input
from hil.system.processes import start_module


class Workers:
    """A pool of worker processes, which lends one to each calling thread."""

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen[bytes]] = []
        self._all: set[subprocess.Popen[bytes]] = set()

    def run(self, order: Order, store: Path, timeout_s: float) -> Answer:
        """Have a worker carry out an order, whose files are in `store`. A worker that hangs is killed."""
        with TemporaryDirectory(ignore_cleanup_errors=True) as place:
            sandbox = Sandbox(Path(place), order)
            sandbox.fill(store)
            answer = self._ask(encode((order, place)), timeout_s)
            return Answer(answer.outcome, answer.killed, sandbox.uses())

    def _ask(self, line: bytes, timeout_s: float) -> Answer:
        process = self._borrow()
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            process.stdin.write(line)
        answer = b""
        while not answer.endswith(b"\n"):
            if not wait_for_input([process.stdout.fileno()], timeout_s):
                self._retire(process)
                return Answer(unflown("crashed", f"It did not end within timeout_s = {timeout_s:g}."))
            if not (more := process.stdout.read(1 << 16)):
                self._all.discard(process)
                process.communicate()
                return ended(process.returncode)
            answer += more
        self._idle.append(process)
        return decode(answer, Answer)

    def _borrow(self) -> "subprocess.Popen[bytes]":
        try:
            return self._idle.pop()
        except IndexError:
            process = start_module("hil.campaigns.worker")
            self._all.add(process)
            return process

    def _retire(self, process: "subprocess.Popen[bytes]") -> None:
        self._all.discard(process)
        kill_group(process.pid)
        process.communicate()

    def close(self) -> None:
        for process in list(self._all):
            if process.returncode is None:
                kill_group(process.pid)
            process.wait()
