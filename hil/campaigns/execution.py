"""Spreading a campaign's runs over cores or a cluster, with a journal to resume from."""

import hashlib
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from hil.campaigns.file import Run
from hil.campaigns.worker import Workers, do_on_cluster
from hil.control.programs.coupling import REVISION
from hil.errors import Refused, optional
from hil.system.locks import try_lock
from hil.system.processes import usable_cores

JOURNAL = "journal.jsonl"
JOURNAL_FORMAT = 1
CONNECT_S = 10
LOOK_S = 1.0
Row = dict[str, Any]


def execute(
    runs: list[Run],
    folder: Path,
    timeout_s: float,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int], None],
    say: Callable[[str], None],
) -> list[Row]:
    """A row for each run, in order. `progress` is told how many are done."""
    jobs = [msgspec.json.encode(run.job) for run in runs]
    fingerprint = hashlib.sha256(b"\n".join([f"{version('tether-hil')} {REVISION}".encode(), *jobs])).hexdigest()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / JOURNAL).open("a+b", buffering=0) as journal:
            rows = _resume(journal, fingerprint, folder)
            progress(len(rows))
            left = {index: job for index, job in enumerate(jobs) if index not in rows}
            answers = _on_cluster(left, timeout_s, scheduler, say) if scheduler else _on_cores(left, timeout_s, workers)
            with closing(answers):  # type: ignore[type-var]
                for index, answer in answers:
                    rows[index] = {"run": index, **msgspec.json.decode(answer)}
                    journal.write(msgspec.json.encode(rows[index]) + b"\n")
                    progress(len(rows))
    except OSError as error:
        raise Refused(f"{folder}: {error.strerror}. Mend that and run it again; finished runs are kept.") from error
    return [rows[index] for index in range(len(runs))]


def _resume(journal: BinaryIO, fingerprint: str, folder: Path) -> dict[int, Row]:
    if not try_lock(journal):
        raise Refused(f"{folder}: another campaign is writing here. Wait for it, or choose another --out.")
    header = msgspec.json.encode({"format": JOURNAL_FORMAT, "fingerprint": fingerprint})
    journal.seek(0)
    *lines, torn = journal.read().split(b"\n")
    if lines and lines[0] != header:
        raise Refused(f"{folder}: holds the results of other settings or another release. Choose another --out.")
    journal.truncate(journal.tell() - len(torn))  # what a kill left of the last line
    if not lines:
        journal.write(header + b"\n")
    rows = {}
    for line in lines[1:]:
        try:
            row = msgspec.json.decode(line)
            rows[row["run"]] = row
        except (msgspec.DecodeError, KeyError, TypeError):
            continue  # that run is done again
    return rows


def _on_cores(jobs: dict[int, bytes], timeout_s: float, count: int | None) -> Iterator[tuple[int, bytes]]:
    workers = Workers()
    threads = futures.ThreadPoolExecutor(count or usable_cores())
    try:
        pending = {threads.submit(workers.do, job, timeout_s): index for index, job in jobs.items()}
        for done in futures.as_completed(pending):
            yield pending[done], done.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        workers.close()


def _on_cluster(
    jobs: dict[int, bytes], timeout_s: float, scheduler: str, say: Callable[[str], None]
) -> Iterator[tuple[int, bytes]]:
    distributed = optional("distributed", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Refused(
            f"--scheduler {scheduler}: cannot connect: {error}. Check that the scheduler runs there."
        ) from error
    with client:
        pending = {client.submit(do_on_cluster, job, timeout_s, pure=False): index for index, job in jobs.items()}
        for done in _as_completed(distributed, client, set(pending), timeout_s, scheduler, say):
            try:
                answer = done.result()
            except Exception as error:  # a run's own failure is an answer, so this is the cluster's
                raise Refused(
                    f"--scheduler {scheduler}: {type(error).__name__}: {error}. Check that the scheduler and every "
                    "worker have this release of tether-hil, then run it again; finished runs are kept."
                ) from error
            yield pending[done], answer


def _as_completed(
    distributed: Any, client: Any, waiting: set[Any], timeout_s: float, scheduler: str, say: Callable[[str], None]
) -> Iterator[Any]:
    """A cluster that grows on demand has no workers until it has work, so they are waited for, but not in silence."""
    completed = distributed.as_completed(waiting, loop=client.loop)
    empty_since_s = None
    look_s = 0.0
    while not completed.is_empty():
        if completed.has_ready():
            yield next(completed)
            continue
        time.sleep(0.02)
        if (now_s := time.monotonic()) < look_s:
            continue
        look_s = now_s + LOOK_S
        if client.nthreads():
            empty_since_s = None
        elif empty_since_s is None:
            empty_since_s = now_s
            say(f"The cluster has no workers. Waiting up to {timeout_s:g} s; start one with: dask worker {scheduler}")
        elif now_s - empty_since_s > timeout_s:
            raise Refused(
                f"--scheduler {scheduler}: has no workers. Start one and run it again; finished runs are kept."
            )
