"""The worker processes of one machine."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from hil.campaigns.messages import Answer, Order, decode, encode, unflown
from hil.campaigns.sandbox import Sandbox
from hil.campaigns.worker import ended, uses_up_worker
from hil.system.pipes import pipe_reader, wait_to_read
from hil.system.processes import kill_group, start_module


class _Worker:
    def __init__(self) -> None:
        self.process = start_module("hil.campaigns.worker")
        assert self.process.stdin and self.process.stdout
        self._orders = self.process.stdin
        self._answers = pipe_reader(self.process.stdout.fileno(), 1 << 16)

    def ask(self, line: bytes, timeout_s: float) -> bytes | None:
        """Return its answer, which is cut short if it has ended. None means that it has hung."""
        with suppress(OSError):  # it has ended
            self._orders.write(line)
        answer = b""
        while not (answer.endswith(b"\n") or self._answers.is_closed):
            if not wait_to_read([self._answers], timeout_s):
                return None
            answer += self._answers.read()
        return answer

    def kill(self) -> None:
        if self.process.returncode is None:
            kill_group(self.process)
        self.process.wait()


class Workers:
    """A pool of worker processes, which lends one to each calling thread."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()

    def run(self, order: Order, store: Path, timeout_s: float) -> Answer:
        """Have a worker carry out an order, whose files are in `store`. A worker that hangs is killed."""
        with TemporaryDirectory(ignore_cleanup_errors=True) as place:
            sandbox = Sandbox(Path(place), order)
            sandbox.fill(store)
            answer = self._ask(order, place, timeout_s)
            return Answer(answer.outcome, answer.killed, sandbox.uses())

    def _ask(self, order: Order, place: str, timeout_s: float) -> Answer:
        worker = self._borrow()
        line = worker.ask(encode((order, place)), timeout_s)
        if line and line.endswith(b"\n") and not uses_up_worker(order.job):
            self._idle.append(worker)
            return decode(line, Answer)
        self._all.discard(worker)
        with worker.process:  # which closes its pipes, and waits for it
            if line is None:
                worker.kill()
                return Answer(unflown("crashed", f"It did not end within timeout_s = {timeout_s:g}."))
        return decode(line, Answer) if line.endswith(b"\n") else ended(worker.process.returncode)

    def _borrow(self) -> _Worker:
        try:
            return self._idle.pop()
        except IndexError:
            worker = _Worker()
            self._all.add(worker)
            return worker

    def close(self) -> None:
        for worker in list(self._all):
            worker.kill()
