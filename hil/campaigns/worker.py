"""The process that does a campaign's runs, and may crash or hang without harm."""

import os
import random
import sys
from contextlib import chdir, suppress
from dataclasses import dataclass
from functools import partial
from math import degrees, isfinite
from pathlib import Path
from typing import Any

import numpy as np

from hil.campaigns.messages import Answer, Job, Order, RunOutcome, decode, encode, killed, unflown
from hil.campaigns.risks import risks_of
from hil.campaigns.sandbox import Sandbox
from hil.config.document import changed_table, split_changes
from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.helpers.nesting import flatten
from hil.helpers.rounding import significant
from hil.operations.benches.rig import Rig
from hil.operations.outside import refuse_board
from hil.operations.results.result import Result
from hil.operations.results.verdict import describe
from hil.operations.run import run_scenario
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import NO_EXTRAS, Extras, Output, Record
from hil.operations.simulate import simulate_scenario
from hil.system.forks import CAN_FORK, describe_status, end_on_ctrl_c, line_from_fork, was_killed
from hil.system.processes import exit_with_parent
from tethercore.config.initial import vertical_rad

CURVE_POINTS = 120
EARLY_END_POINTS = 20 * CURVE_POINTS  # in the duration of a flight that may end long before that
# A row leaves out these keys of the summary, because they depend on the machine or are no result.
OMITTED_KEYS = ("tick_us", "late_us", "realtime_factor", "log", "name", "rig", "expect", "remedy", "seed", "unused")
NAME_LISTS = ("warnings", "faults", "doubts", "unchecked")
"""Of these keys a row has only the names, in its last columns."""


class Curves:
    """Stands in for a log, and keeps only the time, length, pitch and tension, at evenly spaced orbital times."""

    path = None

    def __init__(self, run: dict[str, Any], points: int) -> None:
        """It chooses from this many `points` in the scenario's duration."""
        self._column_indices = [run["columns"].index(name) for name in ("time_s", "length_m", "pitch_rad", "tension_N")]
        self._vertical_rad = vertical_rad(run["scenario"]["initial"]["pitch_deg"])
        self._step_s = run["scenario"]["duration_s"] / points
        self._moments: list[tuple[float, ...]] = []

    def sample(self, values: tuple[float, ...]) -> None:
        while values[self._column_indices[0]] >= (len(self._moments) - 1e-6) * self._step_s:
            self._moments.append(values)

    def rows(self) -> list[list[float]]:
        """Return the start and up to `CURVE_POINTS` more, spread over the time that was flown."""
        count = len(self._moments)
        rows = []
        for place in np.linspace(0, count - 1, min(count, CURVE_POINTS + 1)).round():
            time_s, length_m, pitch_rad, tension_N = (
                self._moments[int(place)][index] for index in self._column_indices
            )
            row = (time_s, length_m, degrees(pitch_rad - self._vertical_rad), tension_N)
            rows.append([significant(value, 6) for value in row])
        return rows

    def event(self, time_s: float, kind: str, name: str, text: str) -> None:
        """Drop the event, since the summary has what a campaign needs."""

    def flush(self) -> str | None:
        return None

    def close(self, ending: dict[str, Any] | None = None) -> str | None:
        return None


@dataclass
class _CurvesOutput(Output):
    """Sends a run's record to `Curves` instead of a log."""

    points: int = CURVE_POINTS
    curves: Curves | None = None

    def open(self, run: dict[str, Any], extras: Extras = NO_EXTRAS) -> Record:
        self.curves = Curves(run, self.points)
        return self.curves


def perform(job: Job, sandbox: Sandbox) -> RunOutcome:
    """Do one run in this process. A refusal or an exception becomes its outcome."""
    for_scenario, for_rig = split_changes(job.changes)
    try:
        table = sandbox.with_copies(changed_table(job.scenario, "scenario", for_scenario)[0])
        scenario = Scenario(table, "scenario", sandbox.folder / "-")
        refuse_board(scenario)
        points = EARLY_END_POINTS if scenario.may_end_early else CURVE_POINTS
        output = _CurvesOutput(
            run_id=None, signals="leave", simulated_rows=max(points, 5 * CURVE_POINTS), points=points
        )
        if job.ideal:
            result = simulate_scenario(scenario.seeded(job.seed), output)
        else:
            rig = Rig(changed_table(job.rig, "rig", for_rig)[0], "rig")
            result = run_scenario(scenario, rig, "lockstep", job.seed, RunPermissions(), output)
    except Refused as error:
        return unflown("refused", sandbox.with_originals(str(error)))
    except Exception as error:
        return unflown("crashed", sandbox.with_originals(f"{type(error).__name__}: {error}"))
    summary = _row_summary(result, scenario.final_target_m)
    return {
        "summary": summary | {"cause": sandbox.with_originals(summary["cause"]) or None},
        "has_expectations": bool(scenario.expect),
        "judged": bool(result["expect"]),
        "warnings": {str(name): sandbox.with_originals(str(text)) for name, text in result["warnings"].items()},
        "faults": _names(result, "faults"),
        "doubts": _names(result, "doubts"),
        "risks": risks_of(result, scenario.expect),
        "curves": output.curves.rows() if output.curves else None,
    }


def _names(result: Result, key: str) -> list[str]:
    items = result.summary.get(key, ())
    return list(dict.fromkeys(str(item["name"] if isinstance(item, dict) else item) for item in items))


def _row_summary(result: Result, target_m: float) -> dict[str, Any]:
    """Return a run's summary as the columns of its row. A number that is withheld or not finite is None."""
    summary = flatten({key: value for key, value in result.summary.items() if key not in OMITTED_KEYS + NAME_LISTS})
    unmet = [describe(expectation) for expectation in result["expect"] if not expectation["passed"]]
    summary["cause"] = summary["cause"] or " ".join(unmet)
    length_m = result["final_length_m"]
    summary["length_error_percent"] = None if length_m is None else 100 * (length_m / target_m - 1)
    summary |= {key: " ".join(_names(result, key)) for key in NAME_LISTS if key in result.summary}
    return {key: None if isinstance(value, float) and not isfinite(value) else value for key, value in summary.items()}


def ended(status: int) -> Answer:
    """Return the answer for a run whose process ended with this status, and gave none."""
    if was_killed(status):
        return killed(f"by {describe_status(status)}")
    return Answer(unflown("crashed", f"Its process ended with {describe_status(status)}."))


def _answer_with_own_law(job: Job, sandbox: Sandbox) -> bytes:
    # Otherwise a law's noise would depend on which worker this process is a copy of.
    random.seed(job.seed)
    np.random.seed(job.seed % 2**32)
    sandbox.watch()
    with chdir(sandbox.working_folder):
        return encode(Answer(perform(job, sandbox)))


def uses_up_worker(job: Job) -> bool:
    """Where a worker cannot copy itself, it flies a user's law only once."""
    return bool(job.files) and not CAN_FORK


def _answer(order: Order, place: Path) -> bytes:
    """A user's law flies in a process of its own, so that no state of one run reaches the next."""
    sandbox = Sandbox(place, order)
    if not order.job.files:
        return encode(Answer(perform(order.job, sandbox)))
    if uses_up_worker(order.job):
        return _answer_with_own_law(order.job, sandbox)
    line, status = line_from_fork(partial(_answer_with_own_law, order.job, sandbox))
    return line if line.endswith(b"\n") else encode(ended(status))


def main() -> None:
    """Answer each line of standard input, which is an `Order` and its sandbox's path, with an `Answer`."""
    end_on_ctrl_c()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a user's law may print
    exit_with_parent()
    with suppress(BrokenPipeError):
        for line in sys.stdin.buffer:
            order, place = decode(line, tuple[Order, str])
            answers.write(_answer(order, Path(place)))
            answers.flush()
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
