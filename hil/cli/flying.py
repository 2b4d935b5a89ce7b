"""Commands that fly a scenario."""

import sys
from contextlib import ExitStack, nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from hil.cli.terminal import (
    AsJson,
    ClearErrors,
    ClockName,
    Out,
    RigName,
    ScenarioName,
    Settings,
    Yes,
    print_json,
    print_note,
    print_result,
    progress,
    run_permissions,
)
from hil.errors import Refused
from hil.helpers.display import columns

Seed = Annotated[int, typer.Option(min=0, max=10**15, help="For noise, scatter and the emulator's random faults.")]


def run(
    scenario: ScenarioName,
    rig: RigName = "emulated-can",
    clock: ClockName = None,
    settings: Settings = None,
    out: Out = None,
    seed: Seed = 0,
    publish: Annotated[
        str | None, typer.Option(metavar="ENDPOINT", help="By default tcp://127.0.0.1:9872, or a free port; or none.")
    ] = None,
    monitor: Annotated[bool, typer.Option("--monitor", help="Open the live view in a browser.")] = False,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the verdict as JUnit XML.")] = None,
    yes: Yes = False,
    clear_errors: ClearErrors = False,
    as_json: AsJson = False,
) -> None:
    """Run a scenario through a reel, emulated or physical."""
    from hil import api
    from hil.analysis.junit import check_junit_target, write_junit
    from hil.cli.summary import finish
    from hil.cli.watching import monitor_process
    from hil.config.document import parse_settings
    from hil.operations.run import run_scenario
    from hil.operations.session.recording import Output

    if junit:
        check_junit_target(junit)
    try:
        with ExitStack() as stack, redirect_stdout(sys.stderr):  # a user's law may print
            log_path = api.new_log(out)
            if monitor and publish == "none":
                raise Refused("--monitor listens to the bus. Leave out --publish none.")

            def on_bus(endpoint: str) -> None:
                if monitor:
                    stack.enter_context(monitor_process(endpoint))

            output = Output(log_path, publish, sys.stderr.isatty(), print_note, on_bus=on_bus, preparing=progress)
            loaded = api.load_both(scenario, rig, parse_settings(settings or []))
            result = run_scenario(*loaded, clock, seed, run_permissions(yes, clear_errors), output)
    except Refused as error:
        if junit:
            write_junit(junit, scenario, str(error))
        raise
    if junit:
        try:
            write_junit(junit, result["name"], result)
        except Refused as error:
            print_note(f"warning: {error}")  # the run has happened, and its verdict must still be given
    finish(result, as_json)


def simulate(
    scenario: ScenarioName,
    settings: Settings = None,
    out: Out = None,
    elastic: Annotated[bool, typer.Option("--elastic", help="Fly a run's twin: its line, on a perfect reel.")] = False,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fly the ideal dumbbell of the papers, with no reel."""
    from hil import api
    from hil.cli.summary import finish
    from hil.config.document import parse_settings
    from hil.operations.session.recording import Output
    from hil.operations.simulate import simulate_scenario

    with redirect_stdout(sys.stderr):
        output = Output(api.new_log(out), progress=sys.stderr.isatty())
        loaded = api.load_without_rig(scenario, parse_settings(settings or []))
        result = simulate_scenario(loaded.seeded(seed), output, elastic)
    finish(result, as_json)


def plan(
    scenario: ScenarioName,
    to: Annotated[
        list[Path] | None,
        typer.Option("--to", "--out", metavar="FILE", help="Save as .csv, .png, .svg or .pdf. May be repeated."),
    ] = None,
    phase: Annotated[int | None, typer.Option(min=0, help="Which profile, if there are several. From 0.")] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Make a profile law's table for a deployment, or plan the robot's least-thrust approach."""
    from math import degrees

    import numpy as np

    from hil.analysis.plan import plan_of, save_plan
    from hil.config.document import parse_settings
    from hil.config.scenario import Scenario

    loaded = Scenario.load(scenario, parse_settings(settings or []))
    found = plan_of(loaded, phase)
    for path in to or []:
        save_plan(found, path, loaded.keys.name)
    if as_json:
        print_json(found.figures | {"saved": list(map(str, to or []))})
        return
    names = ["time_s", "length_m", "rate_m_s", "pitch_rad", "pitch_thrust_N", "tension_N", "brake_turns"]
    names = [name for name in names if name in found.columns]
    evenly_s = np.linspace(0, found.columns["time_s"][-1], 11)
    rows = []
    for index in np.searchsorted(found.columns["time_s"], evenly_s * (1 - 1e-9)):
        values = {name: found.columns[name][index] for name in names}
        rows.append([f"{degrees(value) if name == 'pitch_rad' else value:z.3f}" for name, value in values.items()])
    print_result(f"{loaded.keys.name}: {found.headline}")
    print_result(columns([[name.replace("_rad", "_deg") for name in names], *rows]))
    print_result(f"Saved {', '.join(map(str, to))}" if to else "Save it with --to plan.csv or --to plan.png")


def campaign(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A campaign file, or a name from `list`.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default runs/ and the file's name.")] = None,
    workers: Annotated[int | None, typer.Option(min=1, max=1024, help="By default one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the campaign file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a scenario many times, over sweeps and random draws. Run it again to resume."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from hil.campaigns.file import Campaign
    from hil.campaigns.run import run_campaign
    from hil.config.document import parse_settings

    with redirect_stdout(sys.stderr):
        loaded = Campaign.load(file, parse_settings(settings or []))
        runs = loaded.runs()
        folder = out or Path("runs", Path(file).stem)
    console = Console(stderr=True)
    bar = Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=console, disable=not console.is_terminal
    )
    task = bar.add_task("Runs", total=len(runs))

    def show_progress(done: int) -> None:
        bar.update(task, completed=done)
        if not console.is_terminal and (done % max(1, len(runs) // 10) == 0 or done == len(runs)):
            print_note(f"{done} of {len(runs)} runs done")

    try:
        with bar if console.is_terminal else nullcontext():
            result = run_campaign(loaded, runs, folder, workers, scheduler, show_progress, print_note)
    except KeyboardInterrupt:
        print_note("Stopped. The same command resumes it.")
        raise typer.Exit(3) from None
    if as_json:
        print_json(result.summary)
    else:
        print_result(repr(result))
