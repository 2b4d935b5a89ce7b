"""Spreading a campaign's runs over cores or a cluster, with a journal to resume from."""

import fcntl
import hashlib
import os
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from hil.campaign.file import Run
from hil.campaign.worker import Workers, do_on_cluster
from hil.errors import Refused, optional

JOURNAL = "journal.jsonl"
JOURNAL_FORMAT = 1
CONNECT_S = 10
Row = dict[str, Any]


def execute(
    runs: list[Run],
    folder: Path,
    timeout_s: float,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int], None],
) -> list[Row]:
    """A row for each run, in order. `progress` is told how many are done."""
    jobs = [msgspec.json.encode(run.job) for run in runs]
    fingerprint = hashlib.sha256(b"\n".join([version("tether-hil").encode(), *jobs])).hexdigest()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / JOURNAL).open("a+b", buffering=0) as journal:
            rows = _resume(journal, fingerprint, folder)
            progress(len(rows))
            left = {index: job for index, job in enumerate(jobs) if index not in rows}
            answers = _on_cluster(left, timeout_s, scheduler) if scheduler else _on_cores(left, timeout_s, workers)
            with closing(answers):  # type: ignore[type-var]
                for index, answer in answers:
                    rows[index] = {"run": index, **msgspec.json.decode(answer)}
                    journal.write(msgspec.json.encode(rows[index]) + b"\n")
                    progress(len(rows))
    except OSError as error:
        raise Refused(f"{folder}: {error.strerror}. Mend that and run it again; finished runs are kept.") from error
    return [rows[index] for index in range(len(runs))]


def _resume(journal: BinaryIO, fingerprint: str, folder: Path) -> dict[int, Row]:
    try:
        fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Refused(f"{folder}: another campaign is writing here. Wait for it, or choose another --out.") from None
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
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers, threads = Workers(), futures.ThreadPoolExecutor(count or cores)
    try:
        pending = {threads.submit(workers.do, job, timeout_s): index for index, job in jobs.items()}
        for done in futures.as_completed(pending):
            yield pending[done], done.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        workers.close()


def _on_cluster(jobs: dict[int, bytes], timeout_s: float, scheduler: str) -> Iterator[tuple[int, bytes]]:
    distributed = optional("distributed", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Refused(
            f"--scheduler {scheduler}: cannot connect: {error}. Check that the scheduler runs there."
        ) from error
    with client:
        pending = {client.submit(do_on_cluster, job, timeout_s, pure=False): index for index, job in jobs.items()}
        for done in distributed.as_completed(pending, loop=client.loop):
            try:
                answer = done.result()
            except Exception as error:  # a run's own failure is an answer, so this is the cluster's
                raise Refused(
                    f"--scheduler {scheduler}: {type(error).__name__}: {error}. Check that the scheduler and every "
                    "worker have this release of tether-hil, then run it again; finished runs are kept."
                ) from error
            yield pending[done], answer
