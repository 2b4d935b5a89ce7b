"""Commands that measure a deployer, and fit its model."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from hil.cli.bench import rig_changes
from hil.cli.terminal import (
    AsJson,
    ClearErrors,
    ClockName,
    Out,
    RigName,
    Settings,
    Yes,
    print_json,
    print_note,
    print_result,
    run_permissions,
)
from hil.errors import Refused


def _numbers(option: str, text: str | None) -> list[float]:
    try:
        return [float(word) for word in re.split(r"[,\s]+", text.strip(" []"))] if text is not None else []
    except ValueError:
        raise Refused(f"{option}: is {text!r}. Give numbers with commas between, as in 0.5,1,2.") from None


def _ask_operator(turns: float) -> bool:
    print_note(f"The motors are off. Set the brake to {turns:g} turns, stand clear, and type yes. Anything else stops.")
    try:
        return sys.stdin.readline().strip().lower() in ("y", "yes")
    except KeyboardInterrupt:
        return False


def characterise(
    rig: RigName = "emulated-deployer",
    speeds: Annotated[str | None, typer.Option(metavar="A,B,...", help="In m/s. By default five, up to 3.")] = None,
    turns: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="By default five, up to brake.max_turns.")
    ] = None,
    passes: Annotated[int, typer.Option(min=1, help="How many times each point is measured.")] = 2,
    length: Annotated[float, typer.Option(metavar="METRES", help="The least line for each point.")] = 2.0,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say how much line and time it needs.")] = False,
    clock: ClockName = None,
    seed: Annotated[int, typer.Option(min=0, help="For an emulator's noise and scatter.")] = 0,
    settings: Settings = None,
    out: Out = None,
    yes: Yes = False,
    clear_errors: ClearErrors = False,
    as_json: AsJson = False,
) -> None:
    """Measure a deployer's tension at a series of speeds, for each setting of its brake."""
    from hil import api
    from hil.cli.summary import finish
    from hil.operations.characterise import Characteriser
    from hil.operations.session.recording import Output
    from hil.operations.sweep_plan import SweepOrder

    order = SweepOrder(_numbers("--speeds", speeds), _numbers("--turns", turns), passes, length)
    output = Output(api.new_log(out), progress=sys.stderr.isatty(), say=print_note)
    characteriser = Characteriser(api.load_rig(rig, rig_changes(settings)), order, clock, seed, output)
    if dry_run:
        plan = characteriser.plan
        plan.refuse_if_too_long()
        needs = {"points": len(plan.points), "line_m": plan.line_m, "time_s": plan.time_s}
        if as_json:
            print_json(needs)
        else:
            print_result(str(plan))
        return
    result = characteriser.measure(run_permissions(yes, clear_errors), _ask_operator if sys.stdin else None)
    measured = any(point["tension_N"] for point in result["points"])
    finish(result, as_json, f"  Next: tether-hil fit {' '.join(result['logs'])} --to fit.toml" if measured else "")


def fit(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Logs of `characterise`, or tables.")],
    to: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A .toml to fly, a .html page, or a .png, .svg or .pdf. May be repeated."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit a deployer's model to its measured tension. The exit status is 1 unless it fits, and is trusted."""
    from hil.analysis.fitting.result import fit_files

    result = fit_files(files, to or [])
    if as_json:
        print_json(result.summary)
    else:
        print_result("\n".join([repr(result), *(f"Wrote {path}" for path in dict.fromkeys(to or []))]))
    raise typer.Exit(0 if result.fits and result.trusted else 1)
