"""Handing out the runs that a campaign's journal lacks, until each has its row."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import cast

from hil.campaigns.bundle import WRITTEN, Bundle
from hil.campaigns.executors import Cluster, Cores, Executor
from hil.campaigns.file import Campaign, Run
from hil.campaigns.journal import JOURNAL, RESULTS, Journal, Row
from hil.campaigns.messages import Answer, Order
from hil.errors import Refused
from hil.system.locks import locking

MAX_KILLS = 2  # a run that is killed this often, as for the memory that it takes, waits for the next resume


def execute(
    campaign: Campaign,
    runs: list[Run],
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int], None],
    say: Callable[[str], None],
) -> tuple[list[Row], list[str]]:
    """Do the runs that the journal lacks. `progress` is given the count done.

    Returns every run's row, in order, and what the user should know about their files.
    """
    timeout_s = campaign.keys.timeout_s
    try:
        if not (folder / JOURNAL).exists() and (held := [name for name in RESULTS if (folder / name).exists()]):
            raise Refused(f"{folder}: holds a {held[0]} with no journal, which would be lost. Choose another --out.")
        folder.mkdir(parents=True, exist_ok=True)
        with locking(folder / JOURNAL) as is_ours, (folder / JOURNAL).open("a+b") as file:
            if not is_ours:
                raise Refused(f"{folder}: another campaign is writing here. Wait for it, or choose another --out.")
            bundle = Bundle(folder)
            journal = Journal(file, folder, campaign.folder)
            rows = journal.resume((run.job for run in runs), bundle.digest)
            progress(len(rows))
            remaining = [number for number in range(len(runs)) if number not in rows]
            if scheduler:
                executor: Executor = Cluster(scheduler, bundle.store, timeout_s, say)
            else:
                executor = Cores(workers, bundle.store, timeout_s)
            with closing(bundle), closing(executor):
                for number, answer in _answers(runs, remaining, executor, bundle):
                    named = runs[number].named_paths
                    notes = bundle.notes(named, answer.uses, bool(scheduler))
                    row = cast(Row, {"run": number, **answer.outcome, "notes": notes})
                    rows[number] = journal.in_memory(row)
                    journal.add_inputs(bundle.outputs)
                    if not answer.killed:
                        journal.add_inputs(bundle.inputs(named, answer.uses))
                        journal.add_row(row)
                    progress(len(rows))
    except OSError as error:
        raise Refused(f"{folder}: {error.strerror}. Mend that and run it again; finished runs are kept.") from error
    ordered = [rows[number] for number in range(len(runs))]
    notes = [
        f"{path} changed while the campaign ran, so its runs may not all have read the same. Run it with another --out."
        for path, digest in journal.inputs.items()
        if digest != WRITTEN and not os.path.isdir(path) and bundle.has_changed(path)
    ]
    return ordered, notes + list(dict.fromkeys(note for row in ordered for note in row["notes"]))


def _answers(
    runs: list[Run], numbers: Iterable[int], executor: Executor, bundle: Bundle
) -> Iterator[tuple[int, Answer]]:
    """Yield each run's last answer. A run is done again if it lacked a file that is here, or if it was killed."""
    working_folder = str(Path.cwd()) if isinstance(executor, Cluster) else None
    waiting = deque(numbers)
    pending: dict[int, Order] = {}
    kills = Counter[int]()
    while waiting or pending:
        while waiting and len(pending) < executor.capacity:
            number = waiting.popleft()
            run = runs[number]
            manifest = bundle.manifest(run.named_paths, run.folder)
            pending[number] = Order(run.job, manifest, str(run.folder), working_folder)
            executor.submit(number, pending[number])
        number, answer = executor.next_answer()
        order = pending.pop(number)
        if answer.killed:
            kills[number] += 1
        if bundle.supply(answer.uses, order.manifest) or (answer.killed and kills[number] < MAX_KILLS):
            waiting.appendleft(number)
        else:
            yield number, answer
