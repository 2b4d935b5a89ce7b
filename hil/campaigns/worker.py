"""Doing a campaign's runs in a process that may crash or hang without harm. Jobs and rows are lines of JSON."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from math import degrees
from pathlib import Path
from tokenize import detect_encoding
from typing import Any, NotRequired, TypedDict

import msgspec

from hil.config.document import changed_table, split_changes
from hil.config.law_files import is_module_path
from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.helpers.rounding import significant
from hil.operations.benches.rig import Rig
from hil.operations.results.expectations import flatten
from hil.operations.results.verdict import describe
from hil.operations.run import run_scenario
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import Output, Record
from hil.operations.simulate import simulate_scenario
from hil.system.pipes import wait_for_input
from hil.system.processes import exit_with_parent, start_module
from tethercore.config.initial import vertical_rad

CURVE_POINTS = 120
# A row leaves out these keys of the summary, because they depend on the machine or are no result.
OMITTED_KEYS = (
    *("tick_us", "late_us", "realtime_factor", "log", "name", "rig", "expect", "warnings", "remedy", "seed"),
    *("faults", "doubts", "unchecked"),
)


class Job(msgspec.Struct, omit_defaults=True):
    """All that a run needs. It holds no path, so that it can be sent to another machine."""

    scenario: dict[str, Any]
    rig: dict[str, Any]
    files: dict[str, str]
    """The source of a user's law, by each file's name."""
    changes: dict[str, Any]
    ideal: bool
    """Whether to fly the ideal model instead of the rig."""
    seed: int
    tables: dict[str, Any] = msgspec.field(default_factory=dict)
    """These further changes replace each CSV file that `changes` names with its columns."""


class Outcome(TypedDict):
    """A worker's answer. A run that was refused or crashed has only a summary, with its status and cause."""

    summary: dict[str, Any]
    judged: NotRequired[bool]
    """Whether the run had expectations to meet."""
    curves: NotRequired[list[list[float]] | None]
    """The rows that `Curves` kept."""


class Curves:
    """Stands in for a log, and keeps only the time, length, pitch and tension, at evenly spaced orbital times."""

    path = None

    def __init__(self, run: dict[str, Any]) -> None:
        self._column_indices = [run["columns"].index(name) for name in ("time_s", "length_m", "pitch_rad", "tension_N")]
        self._vertical_rad = vertical_rad(run["scenario"]["initial"]["pitch_deg"])
        self._step_s = run["scenario"]["duration_s"] / CURVE_POINTS
        self.rows: list[list[float]] = []

    def sample(self, values: tuple[float, ...]) -> None:
        while values[self._column_indices[0]] >= (len(self.rows) - 1e-6) * self._step_s:
            time_s, length_m, pitch_rad, tension_N = (values[index] for index in self._column_indices)
            self.rows.append(
                [
                    significant(value, 6)
                    for value in (time_s, length_m, degrees(pitch_rad - self._vertical_rad), tension_N)
                ]
            )

    def event(self, time_s: float, kind: str, name: str, text: str) -> None:
        """Drop the event, since the summary has what a campaign needs."""

    def flush(self) -> str | None:
        return None

    def close(self, ending: dict[str, Any] | None = None) -> str | None:
        return None


@dataclass
class _CurvesOutput(Output):
    """Sends a run's record to `Curves` instead of a log."""

    curves: Curves | None = None

    def open(self, run: dict[str, Any]) -> Record:
        self.curves = Curves(run)
        return self.curves


def _encode_source(source: str) -> bytes:
    """Encode a module's text in the encoding that it names in a comment, or else in UTF-8."""
    return source.encode(detect_encoding(BytesIO(source.encode()).readline)[0], "replace")


def perform(job: Job) -> Outcome:
    """Do one run in this process. A refusal or an exception becomes its outcome."""
    output = _CurvesOutput(run_id=None, signals="leave")
    for_scenario, for_rig = split_changes(job.changes | job.tables)
    try:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in job.files.items():
                if is_module_path(name):
                    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                    Path(folder, name).write_bytes(_encode_source(text))
            scenario = Scenario(changed_table(job.scenario, "scenario", for_scenario)[0], "scenario", Path(folder, "-"))
            if job.ideal:
                result = simulate_scenario(scenario, output)
            else:
                rig = Rig(changed_table(job.rig, "rig", for_rig)[0], "rig")
                result = run_scenario(scenario, rig, "lockstep", job.seed, RunPermissions(), output)
    except Refused as error:
        return {"summary": {"status": "refused", "cause": str(error)}}
    except Exception as error:
        return {"summary": {"status": "crashed", "cause": f"{type(error).__name__}: {error}"}}
    summary = flatten({key: value for key, value in result.summary.items() if key not in OMITTED_KEYS})
    unmet = [describe(expectation) for expectation in result["expect"] if not expectation["passed"]]
    summary["cause"] = summary["cause"] or " ".join(unmet) or None
    summary["warnings"] = " ".join(result["warnings"])
    summary["length_error_percent"] = 100 * (result["final_length_m"] / scenario.final_target_m - 1)
    curves = output.curves.rows if output.curves else None
    return {"summary": summary, "judged": bool(result["expect"]), "curves": curves}


class Workers:
    """A pool of worker processes, which lends one to each calling thread."""

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen[bytes]] = []
        self._all: set[subprocess.Popen[bytes]] = set()

    def run(self, job: bytes, timeout_s: float) -> bytes:
        """Have a worker do an encoded `Job`, and return its encoded `Outcome`. A worker that hangs is killed."""
        try:
            process = self._idle.pop()
        except IndexError:
            process = start_module("hil.campaigns.worker")
            self._all.add(process)
        assert process.stdin and process.stdout
        answer = b""
        cause = None
        with suppress(BrokenPipeError):
            process.stdin.write(job + b"\n")
        while not answer.endswith(b"\n"):
            if not wait_for_input([process.stdout.fileno()], timeout_s):
                cause = f"It did not end within timeout_s = {timeout_s:g}."
                process.kill()
            if not (more := process.stdout.read(1 << 16)):
                self._all.discard(process)
                process.communicate()
                cause = cause or f"Its process ended with status {process.returncode}."
                return msgspec.json.encode({"summary": {"status": "crashed", "cause": cause}})
            answer += more
        self._idle.append(process)
        return answer

    def close(self) -> None:
        for process in list(self._all):
            process.kill()
            process.wait()


_on_this_machine = Workers()


def run_on_cluster(job: bytes, timeout_s: float) -> bytes:
    """Do a job on a Dask worker, in a process that ends when that worker does."""
    return _on_this_machine.run(job, timeout_s)


def main() -> None:
    """Answer each line of standard input, which is a `Job`, with a line that is its `Outcome`."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a user's law may print
    exit_with_parent()
    with suppress(BrokenPipeError):
        for line in sys.stdin.buffer:
            answers.write(msgspec.json.encode(perform(msgspec.json.decode(line, type=Job))) + b"\n")
            answers.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
