"""The functions behind `import hil`. What only one of them needs is imported there, to keep start-up short."""

import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil.config.document import split_changes
from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.operations.benches.rig import DEFAULT_RIG, Rig
from hil.operations.results.result import Result
from hil.operations.run import run_scenario
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import Output
from hil.operations.simulate import simulate_scenario
from hil.telemetry.pipe import refuse_existing
from tethercore.laws.base import Law

if TYPE_CHECKING:
    from hil.analysis.report import Report
    from hil.campaigns.run import CampaignResult
    from hil.operations.check_result import CheckResult
    from hil.telemetry.log import Log

Name = str | PathLike[str]
Changes = Mapping[str, Any] | None


def load_scenario(scenario: Name, changes: Changes = None) -> Scenario:
    """From a path or a shipped name, with each dotted key in `changes` set to its value."""
    return Scenario.load(scenario, changes)


def load_rig(rig: Name, changes: Changes = None) -> Rig:
    """From a path or a shipped name, with each dotted key in `changes` set to its value."""
    return Rig.load(rig, changes)


def load_both(
    scenario: Scenario | Name, rig: Rig | Name, changes: Changes, law: Law | None = None
) -> tuple[Scenario, Rig]:
    for_scenario, for_rig = split_changes(changes or {})
    if law is None:
        return Scenario.load(scenario, for_scenario), Rig.load(rig, for_rig)
    for key in for_scenario:
        if key.partition(".")[0] == "control":
            raise Refused(f"{key}: law= takes the place of [control]. Set this on the law itself.")
    return Scenario(*Scenario.read(scenario, for_scenario), law), Rig.load(rig, for_rig)


def new_log(out: Name | None) -> Path | None:
    path = None if out is None else Path(out)
    refuse_existing(path)
    return path


def _say(text: str) -> None:
    """What the user should know before the motor moves."""
    print(text, file=sys.stderr)


def _whole(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) < 2**63:
        raise Refused(f"{name}: is {value!r}. Give a whole number from {least}.")
    return int(value)


def simulate(
    scenario: Scenario | Name,
    *,
    law: Law | None = None,
    changes: Changes = None,
    out: Name | None = None,
    elastic: bool = False,
) -> Result:
    """Fly the ideal dumbbell, or with `elastic` a run's twin. The log goes to `out`, or under `runs/`."""
    output = Output(new_log(out), signals="pass on")
    loaded = load_both(scenario, DEFAULT_RIG, changes, law)[0]
    return simulate_scenario(loaded, output, bool(elastic))


def run(
    scenario: Scenario | Name,
    rig: Rig | Name = DEFAULT_RIG,
    *,
    law: Law | None = None,
    changes: Changes = None,
    clock: str | None = None,
    seed: int = 0,
    out: Name | None = None,
    publish: str | None = None,
    confirm: bool = False,
    clear_errors: bool = False,
) -> Result:
    """Run on a rig. Keys of `changes` that begin with `rig.` are the rig's. A physical rig needs `confirm=True`.

    `law` takes the place of the scenario's `[control]`. Each flight gets a copy of it.
    Raises `Refused` if nothing was run. A fault is no exception: it is in the result.
    """
    seed = _whole("seed", seed, 0)
    output = Output(new_log(out), publish or "none", signals="pass on")
    consent = RunPermissions(confirm is True, clear_errors is True, _say)
    loaded = load_both(scenario, rig, changes, law)
    return replace(run_scenario(*loaded, clock, seed, consent, output), _law=loaded[0].given_law)


def check(
    scenario: Scenario | Name,
    rig: Rig | Name = DEFAULT_RIG,
    *,
    law: Law | None = None,
    changes: Changes = None,
    rehearse: bool = True,
) -> "CheckResult":
    """Whether a scenario `.fits` a rig, and how true its run would be. It never moves the motor."""
    from hil.operations.check import check_scenario
    from hil.operations.check_result import CheckResult

    return CheckResult(check_scenario(*load_both(scenario, rig, changes, law), lambda *_: None, bool(rehearse)))


def identify(
    rig: Rig | Name = DEFAULT_RIG,
    *,
    changes: Changes = None,
    write: bool = False,
    only: str | None = None,
    clock: str | None = None,
    out: Name | None = None,
    confirm: bool = False,
    clear_errors: bool = False,
) -> Result:
    """Measure a bench by moving it gently. The summary has the `estimates`; `write` puts them into the rig file."""
    from hil.operations.identify import identify_bench

    loaded = Rig.load(rig, {key.removeprefix("rig."): value for key, value in (changes or {}).items()})
    consent = RunPermissions(confirm is True, clear_errors is True, _say)
    output = Output(new_log(out), signals="pass on")
    return identify_bench(loaded, only, clock, consent, bool(write), output)


def report(
    logs: "Result | Log | Name | Iterable[Result | Log | Name]",
    to: Name | None = None,
    *,
    panels: Sequence[str] = (),
    law_dir: Name | None = None,
) -> "Report":
    """Write a page or figure of one or more logs against their twins. By default it is a page beside the first."""
    from hil.analysis import report
    from hil.telemetry.log import Log

    given = [logs] if isinstance(logs, Result | Log | str | PathLike) else list(logs)
    paths = [each.log if isinstance(each, Result) else each.path if isinstance(each, Log) else each for each in given]
    files = [Path(path) for path in paths if isinstance(path, str | PathLike)]
    if not files or len(files) < len(given):
        raise Refused("report: give one or more results, logs, or paths of logs.")
    laws = {each.log: each._law for each in given if isinstance(each, Result)}
    chosen = [panels] if isinstance(panels, str) else panels
    folder = None if law_dir is None else Path(law_dir)
    written = report.report(files, Path(to or files[0].with_suffix(".html")), chosen, folder, laws)
    for note in written.notes:
        warnings.warn(note, stacklevel=2)
    return written


def campaign(
    file: Name,
    *,
    changes: Changes = None,
    out: Name | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> "CampaignResult":
    """Run a campaign file, or resume it. `changes` are to that file. It writes to `out`, or under `runs/`."""
    from hil.campaigns.file import Campaign
    from hil.campaigns.run import run_campaign

    loaded = Campaign.load(file, changes)
    count = None if workers is None else _whole("workers", workers, 1)
    folder = Path(out or Path("runs", Path(file).stem))
    return run_campaign(loaded, loaded.runs(), folder, count, scheduler, lambda _: None, _say)
