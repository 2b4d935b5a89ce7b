"""The two places where a campaign's runs are done: this machine's cores, and a Dask cluster."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import Any

from hil.campaigns.messages import Answer, Order, decode, encode, killed
from hil.campaigns.pool import Workers
from hil.errors import Refused, optional
from hil.system.processes import usable_cores

CONNECT_TIMEOUT_S = 10
WORKER_POLL_PERIOD_S = 1.0
WAIT_S = 0.2  # on Windows, Ctrl-C is noticed only between waits
MIN_QUEUED = 256  # a cluster that grows on demand judges that by its queue
PIECE_BYTES = 4 << 20  # Dask warns of a task that is much larger


class Executor(ABC):
    """Takes orders by their runs' numbers, and gives back answers as they come."""

    capacity: int
    """How many orders it should have at a time."""

    @abstractmethod
    def submit(self, number: int, order: Order) -> None: ...

    @abstractmethod
    def next_answer(self) -> tuple[int, Answer]:
        """Wait for any order to be done."""

    @abstractmethod
    def close(self) -> None: ...


class Cores(Executor):
    def __init__(self, count: int | None, store: Path, timeout_s: float) -> None:
        """Use `count` workers, or one a core."""
        count = count or usable_cores() or 1
        self.capacity = count + 1
        self._workers = Workers()
        self._run = partial(self._workers.run, store=store, timeout_s=timeout_s)
        self._threads = futures.ThreadPoolExecutor(count)
        self._pending: dict[futures.Future[Answer], int] = {}

    def submit(self, number: int, order: Order) -> None:
        self._pending[self._threads.submit(self._run, order)] = number

    def next_answer(self) -> tuple[int, Answer]:
        while not (finished := futures.wait(self._pending, WAIT_S, futures.FIRST_COMPLETED).done):
            pass
        done = finished.pop()
        return self._pending.pop(done), done.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.close()


class Cluster(Executor):
    """Each file is sent once, and Dask passes it on to the machines that need it."""

    def __init__(self, scheduler: str, store: Path, timeout_s: float, say: Callable[[str], None]) -> None:
        self._distributed = optional("distributed", "--scheduler")
        try:
            self._client = self._distributed.Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise Refused(
                f"--scheduler {scheduler}: cannot connect: {error}. Check that the scheduler runs there."
            ) from error
        self.capacity = MIN_QUEUED
        self._scheduler = scheduler
        self._store = store
        self._timeout_s = timeout_s
        self._say = say
        self._completed = self._distributed.as_completed(loop=self._client.loop)
        self._pending: dict[Any, int] = {}
        self._sent: dict[str, list[Any]] = {}
        self._next_poll_s = 0.0

    def submit(self, number: int, order: Order) -> None:
        files = {packed.digest: self._pieces(packed.digest) for packed in order.manifest.values() if packed}
        future = self._client.submit(run_on_cluster, encode(order), files, self._timeout_s, pure=False)
        self._pending[future] = number
        self._completed.add(future)

    def _pieces(self, digest: str) -> list[Any]:
        """They are tasks and not scattered data, so they need no worker yet and outlive the one that held them."""
        if digest not in self._sent:
            with (self._store / digest).open("rb") as file:
                pieces = iter(partial(file.read, PIECE_BYTES), b"")
                self._sent[digest] = [self._client.submit(bytes, piece, pure=False) for piece in pieces]
        return self._sent[digest]

    def next_answer(self) -> tuple[int, Answer]:
        self._wait()
        done = next(self._completed)
        try:
            answer = decode(done.result(), Answer)
        except self._distributed.KilledWorker:
            answer = killed("with each Dask worker that tried it")
        except Exception as error:  # a run's own failure is an answer, so this is the cluster's
            raise Refused(
                f"--scheduler {self._scheduler}: {type(error).__name__}: {error}. Check that the scheduler and every "
                "worker have this release of tether-hil, then run it again; finished runs are kept."
            ) from error
        return self._pending.pop(done), answer

    def _wait(self) -> None:
        """A cluster that grows on demand has no workers until it has work, so they are waited for."""
        empty_since_s = None
        while not self._completed.has_ready():
            time.sleep(0.02)
            if (now_s := time.monotonic()) < self._next_poll_s:
                continue
            self._next_poll_s = now_s + WORKER_POLL_PERIOD_S
            threads = sum(self._client.nthreads().values())
            self.capacity = MIN_QUEUED + 4 * threads
            if threads:
                empty_since_s = None
            elif empty_since_s is None:
                empty_since_s = now_s
                self._say(
                    f"The cluster has no workers. Waiting up to {self._timeout_s:g} s; "
                    f"start one with: dask worker {self._scheduler}"
                )
            elif now_s - empty_since_s > self._timeout_s:
                raise Refused(
                    f"--scheduler {self._scheduler}: has no workers. Start one and run it again; "
                    "finished runs are kept."
                )

    def close(self) -> None:
        self._client.close()


@cache
def _on_this_machine() -> tuple[Workers, "TemporaryDirectory[str]"]:
    """A Dask worker's processes and its store of files, which both end when it does."""
    return Workers(), TemporaryDirectory(prefix="tether-hil-files-")


def run_on_cluster(order: bytes, files: dict[str, list[bytes]], timeout_s: float) -> bytes:
    """Carry out an order on a Dask worker. `files` has the pieces of each file, by its digest."""
    workers, folder = _on_this_machine()
    store = Path(folder.name)
    for digest, pieces in files.items():
        if not (store / digest).exists():
            with NamedTemporaryFile(dir=store, delete=False) as file:  # another thread may want it meanwhile
                file.writelines(pieces)
            with suppress(PermissionError):  # on Windows, that thread's copy may be in use by now
                Path(file.name).replace(store / digest)
    return encode(workers.run(decode(order, Order), store, timeout_s))
