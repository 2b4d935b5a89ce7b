"""The functions behind `import hil`. What only one of them needs is imported there, to keep start-up short."""

import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil.config.document import split_changes
from hil.config.law_copies import RememberedLaw
from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.helpers.arguments import (
    as_flag,
    as_list,
    as_names,
    as_numbers,
    as_optional_number,
    as_optional_text,
    as_path,
    as_table,
    as_whole_number,
    is_true,
)
from hil.operations.benches.rig import DEFAULT_RIG, Rig
from hil.operations.results.result import Result
from hil.operations.run import run_scenario
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import Output
from hil.operations.simulate import simulate_scenario
from hil.telemetry.pipe import refuse_existing
from tethercore.laws.base import Law

if TYPE_CHECKING:
    from hil.analysis.fitting.result import FitResult
    from hil.analysis.report import Report
    from hil.campaigns.run import CampaignResult
    from hil.operations.check_result import CheckResult
    from hil.telemetry.log import Log

Name = str | PathLike[str]
Changes = Mapping[str, Any] | None


def load_scenario(scenario: Name, changes: Changes = None) -> Scenario:
    """Read and check a scenario file.

    Args:
        scenario: A path, or the name of a shipped scenario. A file in the working folder wins over a shipped name.
        changes: New values by dotted key, as with `--set`. None removes a key.

    Returns:
        The checked `Scenario`.

    Raises:
        Refused: The file cannot be read, or a key is unknown, missing or out of range.

    Example:
        >>> import hil
        >>> scenario = hil.load_scenario("energy-deploy", {"control.kp": 3})
        >>> scenario.table["control"]["kp"]
        3
    """
    return Scenario.load(scenario, changes)


def load_rig(rig: Name, changes: Changes = None) -> Rig:
    """Read and check a rig file. This opens no port.

    Args:
        rig: A path, or the name of a shipped rig. A file in the working folder wins over a shipped name.
        changes: New values by dotted key, as with `--set`. None removes a key. The keys have no `rig.` in front.

    Returns:
        The checked `Rig`.

    Raises:
        Refused: The file cannot be read, or a key is unknown, missing or out of range.

    Example:
        >>> import hil
        >>> hil.load_rig("emulated-serial", {"emulator.friction_Nm": 5e-4}).emulated
        True
    """
    return Rig.load(rig, changes)


def load_both(
    scenario: Scenario | Name, rig: Rig | Name, changes: Changes, law: Law | None = None
) -> tuple[Scenario, Rig]:
    """Load a scenario and a rig, each with its share of `changes`, and with `law` in place of `[control]`."""
    for_scenario, for_rig = split_changes(as_table("changes", changes))
    if law is None:
        return Scenario.load(scenario, for_scenario), Rig.load(rig, for_rig)
    for key in for_scenario:
        if key.partition(".")[0] == "control":
            raise Refused(f"{key}: law= takes the place of [control]. Set this on the law itself.")
    return Scenario(*Scenario.read(scenario, for_scenario), law), Rig.load(rig, for_rig)


def load_without_rig(scenario: Scenario | Name, changes: Changes, law: Law | None = None) -> Scenario:
    """Load a scenario to be flown with no reel. Changes to the rig are checked, and warned of."""
    changes = as_table("changes", changes)
    loaded, _ = load_both(scenario, DEFAULT_RIG, changes, law)
    if unused := [key for key in changes if key.startswith("rig.")]:
        warnings.warn(f"{', '.join(unused)}: has no effect, because simulate has no rig. Use run.", stacklevel=3)
    return loaded


def new_log(out: Name | None) -> Path | None:
    """Return the path for a new log, or None for the default one. Raises Refused if it exists already."""
    path = None if out is None else as_path("out", out)
    refuse_existing(path)
    return path


def _print_notice(text: str) -> None:
    """Print something that the user should know, such as a warning before the motor moves."""
    print(text, file=sys.stderr)


def _permissions(confirm: object, clear_errors: object) -> RunPermissions:
    return RunPermissions(is_true(confirm), is_true(clear_errors), _print_notice)


def _path_or(name: str, value: object, default: Path) -> Path:
    """Return the path that an argument gives, or the default if it is None or empty."""
    return default if value is None or (isinstance(value, str) and not value) else as_path(name, value)


def simulate(
    scenario: Scenario | Name,
    *,
    law: Law | None = None,
    changes: Changes = None,
    out: Name | None = None,
    elastic: bool = False,
    seed: int = 0,
) -> Result:
    """Fly a scenario with no reel: as the ideal dumbbell of the papers, or as a run's twin.

    Args:
        scenario: A path, a shipped name, or a loaded `Scenario`.
        law: An instance of a `tethercore.Law` that takes the place of the scenario's `[control]`. Each flight gets a
            copy, so yours is never changed.
        changes: New values by dotted key, as with `--set`. None removes a key.
        out: The path of the log, which must not exist. By default it is a new file under `runs/`.
        elastic: If True, fly the twin of a run: the same elastic line, on a perfect reel.
        seed: The seed of the sensors' noise and the friction's scatter, a whole number from 0.

    Returns:
        A `Result`, with the verdict, the summary and the path of the log.

    Raises:
        Refused: The input is bad, and nothing was flown.

    Example:
        >>> import hil
        >>> result = hil.simulate("energy-deploy", changes={"duration_s": 100, "expect": None})
        >>> result["final_length_m"] > 1000
        True
    """
    output = Output(new_log(out), signals="pass on")
    seeded = load_without_rig(scenario, changes, law).seeded(as_whole_number("seed", seed, 0))
    return simulate_scenario(seeded, output, as_flag("elastic", elastic))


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
    """Fly a scenario on a rig, emulated or physical.

    Ctrl-C brakes the reel and disarms the drive, and then raises KeyboardInterrupt as usual.

    Args:
        scenario: A path, a shipped name, or a loaded `Scenario`.
        rig: A path, a shipped name, or a loaded `Rig`.
        law: An instance of a `tethercore.Law` that takes the place of the scenario's `[control]`. Each flight gets a
            copy, so yours is never changed.
        changes: New values by dotted key, as with `--set`. None removes a key. Keys that begin with `rig.` change
            the rig.
        clock: "lockstep", which is fast and repeats exactly, or "realtime". An emulated rig defaults to lockstep,
            and a physical one always runs in real time.
        seed: The seed of the flight's noise and scatter, and of the emulator's, a whole number from 0.
        out: The path of the log, which must not exist. By default it is a new file under `runs/`.
        publish: A ZeroMQ endpoint on which to publish the run, such as "tcp://127.0.0.1:9872". By default it is not
            published.
        confirm: Must be True for a physical motor to move.
        clear_errors: If True, clear an error or an emergency stop that the drive holds.

    Returns:
        A `Result`, with the verdict, the summary and the path of the log. A fault is no exception: it is in the result.

    Raises:
        Refused: Nothing was flown, because the input is bad, the scenario does not fit the rig, or the bench cannot
            be reached or is not safe to run.

    Example:
        >>> import hil
        >>> short = {"duration_s": 100, "expect": None}
        >>> hil.run("energy-deploy", "emulated-can", changes=short).passed
        True
        >>> jammed = hil.run("energy-deploy", changes=short | {"faults": [{"kind": "jam", "at_s": 0.5}]})
        >>> jammed["status"]
        'faulted'
    """
    seed = as_whole_number("seed", seed, 0)
    clock = as_optional_text("clock", clock)
    output = Output(new_log(out), as_optional_text("publish", publish) or "none", signals="pass on")
    permissions = _permissions(confirm, clear_errors)
    loaded = load_both(scenario, rig, changes, law)
    return replace(run_scenario(*loaded, clock, seed, permissions, output), _law=RememberedLaw(loaded[0].given_law))


def check(
    scenario: Scenario | Name,
    rig: Rig | Name = DEFAULT_RIG,
    *,
    law: Law | None = None,
    changes: Changes = None,
    rehearse: bool = True,
    out: Name | None = None,
) -> "CheckResult":
    """Find out whether a scenario fits a rig, and how accurate its run would be. This never moves the motor.

    If the drive cannot be reached, it judges by the rig file and warns `not-connected`.

    Args:
        scenario: A path, a shipped name, or a loaded `Scenario`.
        rig: A path, a shipped name, or a loaded `Rig`.
        law: An instance of a `tethercore.Law` that takes the place of the scenario's `[control]`. Each flight gets a
            copy, so yours is never changed.
        changes: New values by dotted key, as with `--set`. None removes a key. Keys that begin with `rig.` change
            the rig.
        rehearse: If True, also fly it on an emulator, to predict its error and any fault.
        out: Where the run's log will go, whose disk must have room for it. By default that is `runs/`.

    Returns:
        A `CheckResult`, with `.fits`, `.problems`, `.warnings` and `.summary`. A scenario that does not fit is no
        exception.

    Raises:
        Refused: The input is bad.

    Example:
        >>> import hil
        >>> hil.check("energy-deploy", changes={"duration_s": 100, "expect": None}, rehearse=False).fits
        True
    """
    from hil.operations.check import check_scenario
    from hil.operations.check_result import CheckResult

    rehearse = as_flag("rehearse", rehearse)
    place = None if out is None else as_path("out", out)
    return CheckResult(check_scenario(*load_both(scenario, rig, changes, law), lambda *_: None, rehearse, out=place))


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
    """Measure a bench by moving it gently.

    With one motor, this measures the reel's inertia, friction, roughness and delay, by moving up to 3 m of line out
    and back. With a puller, it measures the span's stiffness and the load cell's lag.

    Args:
        rig: A path, a shipped name, or a loaded `Rig`.
        changes: New values for the rig by dotted key, with or without `rig.` in front. None removes a key.
        write: If True, put the estimates into the rig file.
        only: On a rig with a puller, "deployer" or "puller" measures that motor alone, with the line off.
        clock: "lockstep", which is fast and repeats exactly, or "realtime". An emulated rig defaults to lockstep,
            and a physical one always runs in real time.
        out: The path of the log, which must not exist. By default it is a new file under `runs/`.
        confirm: Must be True for a physical motor to move.
        clear_errors: If True, clear an error or an emergency stop that the drive holds.

    Returns:
        A `Result`. Its `result["estimates"]` has a `value` and an `error` for each quantity.

    Raises:
        Refused: The input is bad, or the bench cannot be reached or is not safe to run.

    Example:
        >>> import hil
        >>> result = hil.identify("emulated-can")
        >>> result["estimates"]["inertia_kg_m2"]["value"] > 0
        True
    """
    from hil.operations.identify import identify_bench

    loaded = _load_rig_alone(rig, changes)
    only = as_optional_text("only", only)
    clock = as_optional_text("clock", clock)
    permissions = _permissions(confirm, clear_errors)
    output = Output(new_log(out), signals="pass on")
    return identify_bench(loaded, only, clock, permissions, as_flag("write", write), output)


def characterise(
    rig: Rig | Name = "emulated-deployer",
    *,
    speeds_m_s: Iterable[float] = (),
    turns: Iterable[float] = (),
    passes: int = 2,
    length_m: float = 2.0,
    set_brake: Callable[[float], object] | None = None,
    changes: Changes = None,
    clock: str | None = None,
    seed: int = 0,
    out: Name | None = None,
    confirm: bool = False,
    clear_errors: bool = False,
) -> Result:
    """Measure a deployer: draw line off it at a series of steady speeds, for each setting of its brake.

    It first says how much line and time it needs. A point that would pull too hard is skipped, with the reason.

    Args:
        rig: A path, a shipped name, or a loaded `Rig`. It must have a puller.
        speeds_m_s: The speeds. By default there are five, up to 3 m/s or what the rig allows.
        turns: The brake's settings. By default there are five, from 0 to the rig's `brake.max_turns`.
        passes: How many times each point is measured. With two, a drift along the line is told from the brake.
        length_m: The least line over which each point is measured.
        set_brake: For a physical brake with no link: a function that is given the turns while the motors are off. It
            returns once the brake is set, or returns False to stop there.
        changes: New values for the rig by dotted key, with or without `rig.` in front. None removes a key.
        clock: "lockstep" or "realtime". An emulated rig defaults to lockstep.
        seed: For an emulator's noise, and its scatter along the line.
        out: The path of the log, which must not exist. By default it is a new file under `runs/`.
        confirm: Must be True for a physical motor to move.
        clear_errors: If True, clear an error or an emergency stop that the drive holds.

    Returns:
        A `Result` to give to `fit`. Each of its `result["points"]` has its `turns`, `rate_m_s` and `tension_N`, or says
        why it was `skipped`.

    Raises:
        Refused: The input is bad, the bench has too little line, or it cannot be reached or is not safe to run.

    Example:
        >>> import hil
        >>> result = hil.characterise(speeds_m_s=[1], turns=[0, 1], passes=1)
        >>> [round(point["tension_N"], 1) > 0.3 for point in result["points"]]
        [True, True]
    """
    from hil.operations.characterise import Characteriser
    from hil.operations.sweep_plan import SweepOrder

    if set_brake is not None and not callable(set_brake):
        raise Refused("set_brake: give a function that takes the turns.")
    lengths_m = as_numbers("length_m", length_m)
    speeds = as_numbers("speeds_m_s", speeds_m_s)
    point_m = lengths_m[0] if len(lengths_m) == 1 else 0.0
    order = SweepOrder(speeds, as_numbers("turns", turns), as_whole_number("passes", passes, 1), point_m)
    output = Output(new_log(out), signals="pass on")
    characteriser = Characteriser(
        _load_rig_alone(rig, changes), order, as_optional_text("clock", clock), as_whole_number("seed", seed, 0), output
    )
    ask = set_brake and (lambda setting: set_brake(setting) is not False)
    return characteriser.measure(_permissions(confirm, clear_errors), ask)


def fit(measurements: "Result | Name | Iterable[Result | Name]", to: Name | Iterable[Name] = ()) -> "FitResult":
    """Fit a deployer's model to its measured tension.

    Args:
        measurements: What `characterise` returned, or the path of its log, or that of a table with a rate and a
            tension, and perhaps turns and a length. Several are taken as windings of one deployer.
        to: The files to write: a .toml for scenarios and campaigns to name, a .html page, or a .png, .svg or .pdf.

    Returns:
        A `FitResult`. Where the measurements cannot settle a coefficient, or the formula does not fit them, it says so
        and gives no number.

    Raises:
        Refused: A file cannot be read or written, is unclear, or holds too few points.

    Example:
        >>> import hil
        >>> fitted = hil.fit(hil.characterise(speeds_m_s=[1, 2, 3], turns=[0, 1, 2]), to="fit.toml")
        >>> round(fitted["deployer"]["brake"]["friction"], 2)
        0.18
    """
    from hil.analysis.fitting.result import fit_files

    paths = []
    for given in [measurements] if isinstance(measurements, Result) else as_list(measurements):
        names = given.summary.get("logs", [given.log]) if isinstance(given, Result) else [given]
        paths += [as_path("measurements", name, "results of characterise, or paths of files") for name in names]
    return fit_files(paths, [as_path("to", each) for each in as_list(() if to is None else to)])


def _load_rig_alone(rig: Rig | Name, changes: Changes) -> Rig:
    changes = as_table("changes", changes)
    if twice := [key for key in changes if f"rig.{key}" in changes]:
        raise Refused(f"changes: has both {twice[0]} and rig.{twice[0]}. Keep one of the two.")
    return Rig.load(rig, {key.removeprefix("rig."): value for key, value in changes.items()})


def _path_of_log(given: object) -> Path:
    from hil.telemetry.log import Log

    if isinstance(given, Result):
        return given.log
    return as_path(
        "logs", given.path if isinstance(given, Log) else given, "one or more results, logs, or paths of logs"
    )


def report(
    logs: "Result | Log | Name | Iterable[Result | Log | Name]",
    to: Name | None = None,
    *,
    panels: Sequence[str] = (),
    law_dir: Name | None = None,
    measured: Name | None = None,
    shift_s: float | None = None,
) -> "Report":
    """Write a page or a figure that shows logs against their twins: the same flights on a perfect reel.

    Args:
        logs: A `Result`, a `Log` or a log's path; or several, which are laid over each other.
        to: The file to write. Its ending chooses the format: .html, .png, .svg or .pdf. By default it is a page
            beside the first log.
        panels: The names of the figures to draw, such as "length" and "tension". By default all are drawn.
        law_dir: The folder that holds a log's own law, which its twin needs. Giving it runs that code.
        measured: The path of a table from a flight or another simulator, to lay over each log.
        shift_s: The seconds to add to that table's times.

    Returns:
        A `Report`, whose `.path` is the file, and whose `.differences` are those from the measured table. Each of
        its `.notes` is also given as a warning.

    Raises:
        Refused: A log cannot be read or holds no flight, a panel is unknown, the table is unclear, or the file cannot
            be written.

    Example:
        >>> import hil
        >>> result = hil.simulate("energy-deploy", changes={"duration_s": 100, "expect": None})
        >>> hil.report(result, "length.svg", panels=["length"]).path.name
        'length.svg'
    """
    from hil.analysis import report
    from hil.telemetry.log import Log

    given = [logs] if isinstance(logs, Result | Log) else as_list(logs)
    files = [_path_of_log(each) for each in given]
    if not files:
        raise Refused("report: give one or more results, logs, or paths of logs.")
    laws = {each.log: each._law.law for each in given if isinstance(each, Result) and each._law}
    target = _path_or("to", to, files[0].parent / f"{files[0].stem}.html")
    folder = None if law_dir is None else as_path("law_dir", law_dir)
    table = None if measured is None else as_path("measured", measured, "the path of a table")
    shift_s = as_optional_number("shift_s", shift_s)
    written = report.report(files, [target], as_names("panels", panels), folder, laws, table, shift_s)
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
    """Run a scenario many times, over the cases, sweeps and random draws of a campaign file.

    Calling it again with the same folder resumes the campaign. It never moves a physical motor.

    Args:
        file: A path, or the name of a shipped campaign.
        changes: New values for the campaign file, by dotted key. None removes a key.
        out: The folder for the table, the report and the journal. By default it is under `runs/`, named after the file.
        workers: The number of runs at a time. By default there is one for each core.
        scheduler: The address of a Dask scheduler, to run on its cluster instead of this machine.

    Returns:
        A `CampaignResult`, with `.passed`, `.summary`, `.to_pandas()`, and the paths `.table` and `.report`.

    Raises:
        Refused: The file is bad, the folder is in use or holds other results, or the cluster cannot be reached.

    Example:
        >>> import hil
        >>> from pathlib import Path
        >>> _ = Path("gains.toml").write_text('''
        ... scenario = "energy-deploy"
        ... model = "ideal"
        ... set.duration_s = 100
        ... sweep.control.kp = [2, 3]
        ... ''')
        >>> hil.campaign("gains.toml", workers=1)["runs"]
        2
    """
    from hil.campaigns.file import Campaign
    from hil.campaigns.run import run_campaign

    loaded = Campaign.load(file, changes)
    count = None if workers is None else as_whole_number("workers", workers, 1)
    folder = _path_or("out", out, Path("runs", as_path("file", file).stem))
    scheduler = as_optional_text("scheduler", scheduler)
    return run_campaign(loaded, loaded.runs(), folder, count, scheduler, lambda _: None, _print_notice)
