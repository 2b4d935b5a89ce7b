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
from hil.campaigns.worker import Outcome, Workers, run_on_cluster
from hil.control.programs.coupling import REVISION
from hil.errors import Refused, optional
from hil.system.locks import try_lock
from hil.system.processes import usable_cores

JOURNAL = "journal.jsonl"
JOURNAL_FORMAT = 1
CONNECT_TIMEOUT_S = 10
WORKER_POLL_PERIOD_S = 1.0


class Row(Outcome):
    """A line of the journal: a run's outcome, with its number in the campaign."""

    run: int


def execute(
    runs: list[Run],
    folder: Path,
    timeout_s: float,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int], None],
    say: Callable[[str], None],
) -> list[Row]:
    """Do the runs that the journal lacks, and return every run's row, in order. `progress` is given the count done."""
    jobs = [msgspec.json.encode(run.job) for run in runs]
    fingerprint = hashlib.sha256(b"\n".join([f"{version('tether-hil')} {REVISION}".encode(), *jobs])).hexdigest()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / JOURNAL).open("a+b", buffering=0) as journal:
            rows = _resume(journal, fingerprint, folder)
            progress(len(rows))
            remaining = {index: job for index, job in enumerate(jobs) if index not in rows}
            answers = (
                _on_cluster(remaining, timeout_s, scheduler, say)
                if scheduler
                else _on_cores(remaining, timeout_s, workers)
            )
            with closing(answers):  # type: ignore[type-var]
                for index, answer in answers:
                    outcome: Outcome = msgspec.json.decode(answer)
                    rows[index] = {"run": index, **outcome}
                    journal.write(msgspec.json.encode(rows[index]) + b"\n")
                    progress(len(rows))
    except OSError as error:
        raise Refused(f"{folder}: {error.strerror}. Mend that and run it again; finished runs are kept.") from error
    return [rows[index] for index in range(len(runs))]


def _resume(journal: BinaryIO, fingerprint: str, folder: Path) -> dict[int, Row]:
    """Lock the journal, check that it is this campaign's, and return the rows that it holds by their numbers."""
    if not try_lock(journal):
        raise Refused(f"{folder}: another campaign is writing here. Wait for it, or choose another --out.")
    header = msgspec.json.encode({"format": JOURNAL_FORMAT, "fingerprint": fingerprint})
    journal.seek(0)
    *lines, partial_line = journal.read().split(b"\n")
    if lines and lines[0] != header:
        raise Refused(f"{folder}: holds the results of other settings or another release. Choose another --out.")
    journal.truncate(journal.tell() - len(partial_line))  # what a kill left of the last line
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
    """Yield each job's number and answer as it finishes on this machine, with `count` workers or one a core."""
    workers = Workers()
    threads = futures.ThreadPoolExecutor(count or usable_cores())
    try:
        pending = {threads.submit(workers.run, job, timeout_s): index for index, job in jobs.items()}
        for done in futures.as_completed(pending):
            yield pending[done], done.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        workers.close()


def _on_cluster(
    jobs: dict[int, bytes], timeout_s: float, scheduler: str, say: Callable[[str], None]
) -> Iterator[tuple[int, bytes]]:
    """Yield each job's number and answer as it finishes on a Dask cluster."""
    distributed = optional("distributed", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Refused(
            f"--scheduler {scheduler}: cannot connect: {error}. Check that the scheduler runs there."
        ) from error
    with client:
        pending = {client.submit(run_on_cluster, job, timeout_s, pure=False): index for index, job in jobs.items()}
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
    """Yield each future as it finishes.

    A cluster that grows on demand has no workers until it has work, so they are waited for, and the user is told.
    """
    completed = distributed.as_completed(waiting, loop=client.loop)
    empty_since_s = None
    next_poll_s = 0.0
    while not completed.is_empty():
        if completed.has_ready():
            yield next(completed)
            continue
        time.sleep(0.02)
        if (now_s := time.monotonic()) < next_poll_s:
            continue
        next_poll_s = now_s + WORKER_POLL_PERIOD_S
        if client.nthreads():
            empty_since_s = None
        elif empty_since_s is None:
            empty_since_s = now_s
            say(f"The cluster has no workers. Waiting up to {timeout_s:g} s; start one with: dask worker {scheduler}")
        elif now_s - empty_since_s > timeout_s:
            raise Refused(
                f"--scheduler {scheduler}: has no workers. Start one and run it again; finished runs are kept."
            )
