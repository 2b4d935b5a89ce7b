"""Commands for the bench itself."""

from typing import Annotated

import typer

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
from hil.helpers.display import columns

Only = Annotated[
    str | None,
    typer.Option(metavar="deployer|puller", help="On a rig with a puller: this motor alone, with the line off."),
]
Write = Annotated[bool, typer.Option("--write", "--update", help="Put the results into the rig file.")]


def rig_changes(settings: list[str] | None) -> dict[str, object]:
    """Parse `--set` for a command that has only a rig, where `rig.` in front of a key is optional."""
    from hil.config.document import parse_settings

    return parse_settings([setting.lstrip().removeprefix("rig.") for setting in settings or []])


def identify(
    rig: RigName = "emulated-can",
    write: Write = False,
    only: Only = None,
    clock: ClockName = None,
    settings: Settings = None,
    out: Out = None,
    yes: Yes = False,
    clear_errors: ClearErrors = False,
    as_json: AsJson = False,
) -> None:
    """Measure the reel's inertia, friction, roughness and delay, by moving it up to 3 m out and back.

    On a rig with a puller, measure the span's stiffness and the load cell's lag, by pulling gently.
    """
    from hil import api
    from hil.cli.summary import finish
    from hil.operations.identify import identify_bench
    from hil.operations.session.recording import Output

    loaded = api.load_rig(rig, rig_changes(settings))
    result = identify_bench(
        loaded, only, clock, run_permissions(yes, clear_errors), write, Output(api.new_log(out), say=print_note)
    )
    kept = f"Written to {loaded.path}" if write else "Add --write to keep these in the rig file."
    finish(result, as_json, kept if result.summary.get("estimates") and result.trusted else "")


def jog(
    length_m: Annotated[float, typer.Argument(metavar="METRES", help="To pay out; a negative length winds in.")],
    rig: RigName = "emulated-can",
    speed: Annotated[float, typer.Option(metavar="M/S", help="Of the line.")] = 0.1,
    only: Only = None,
    clock: ClockName = None,
    settings: Settings = None,
    out: Out = None,
    yes: Yes = False,
    clear_errors: ClearErrors = False,
    as_json: AsJson = False,
) -> None:
    """Move a length of line slowly, to check the direction or to rewind."""
    from hil import api
    from hil.cli.summary import finish
    from hil.operations.jog import jog_line
    from hil.operations.session.recording import Output

    loaded = api.load_rig(rig, rig_changes(settings))
    output = Output(api.new_log(out), say=print_note)
    result = jog_line(loaded, only, length_m, speed, clock, run_permissions(yes, clear_errors), output)
    way = "come off" if length_m > 0 else "gone onto"
    hint = f"  Line should have {way} the spool. If it went the other way, change the sign of drive.direction."
    if only == "puller" or not loaded.kind.commands_deployer:
        way = "take line up" if length_m > 0 else "let line go"
        hint = f"  The puller should have turned to {way}. If not, change the sign of puller.drive.direction."
    finish(result, as_json, hint if result.passed else "")


def tare(
    rig: RigName = "emulated-two-motor", write: Write = False, settings: Settings = None, as_json: AsJson = False
) -> None:
    """Find a load cell's zero, with the line slack. Never moves a motor."""
    from hil import api
    from hil.operations.calibrate import tare_cell

    _print_keys(tare_cell(api.load_rig(rig, rig_changes(settings)), write), "load_cell.", rig, write, as_json)


def calibrate(
    mass_kg: Annotated[float | None, typer.Argument(metavar="[KG]", help="The mass that hangs on the line.")] = None,
    rig: RigName = "emulated-two-motor",
    length: Annotated[
        float | None,
        typer.Option(metavar="METRES", help="The taped length of the line that the last jog or run moved."),
    ] = None,
    counted: Annotated[
        float | None, typer.Option(metavar="METRES", help="What the rig counted for it. By default its last count.")
    ] = None,
    only: Annotated[
        str | None, typer.Option(metavar="deployer|puller", help="With --length: the --only that the jog had.")
    ] = None,
    write: Write = False,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Find a load cell's scale and sign from a known weight, after `tare`. Never moves a motor.

    With --length, correct a spool's size from a taped length of line.
    """
    from hil import api
    from hil.operations.calibrate import calibrate_cell
    from hil.operations.calibrate_length import calibrate_length

    loaded = api.load_rig(rig, rig_changes(settings))
    if mass_kg is not None and (length, counted, only) == (None, None, None):
        _print_keys(calibrate_cell(loaded, mass_kg, write, print_note), "load_cell.", rig, write, as_json)
    elif mass_kg is None and length is not None:
        _print_keys(calibrate_length(loaded, only, length, counted, write), "", rig, write, as_json)
    else:
        raise Refused(
            "calibrate: give either a mass in kilograms, for the load cell, or --length METRES, for a spool. "
            "--counted and --only go with --length."
        )


def _print_keys(found: dict[str, float], prefix: str, rig: str, written: bool, as_json: bool) -> None:
    if as_json:
        print_json(found)
    else:
        print_result(columns([[f"{prefix}{key}", f"{value:.8g}"] for key, value in found.items()]))
        print_result(f"Written to {rig}" if written else "Add --write to keep these in the rig file.")


def emulate(
    rig: Annotated[str, typer.Argument(metavar="RIG", help="A file, or a name from `list`.")],
    settings: Settings = None,
    seed: Annotated[int, typer.Option(min=0, help="For the random faults.")] = 0,
) -> None:
    """Serve a rig's links on pseudo-terminals until stopped."""
    from hil.emulation.process import link_to
    from hil.emulation.server import serve
    from hil.operations.benches.rig import Rig
    from hil.system.posix import require_real_time
    from hil.system.signals import termination_as_input

    require_real_time()
    loaded = Rig.load(rig, rig_changes(settings))
    config = loaded.emulator_config(loaded.faults(served=True), seed)

    def announce(ports: dict[str, str]) -> None:
        for name, port in ports.items():
            wired = loaded.links.get(name)  # which a brake is not among
            print_result(f"{name.removesuffix('link')}port: {port}")
            link = f'kind = "serial", port = "{port}"'
            first = loaded.new_device(wired.parts[0]) if wired else None
            if wired and first and link_to(port, wired.keys, first.medium, first).kind == "can":
                link = f'kind = "can", interface = "slcan", channel = "{port}"'
            print_note(f"To reach it, give a rig this [{name}]: {link}.")
        print_note("Ctrl-C ends it.")

    truth = serve(config, announce, [termination_as_input()])
    print_note(
        f"The drive was {'armed' if truth.armed else 'disarmed'}, at {truth.speed_rev_s:z.2f} rev/s, "
        f"with {truth.released_m:z.3f} m released."
    )


def stop(
    run: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="A name, or the start of an id. By default all.")
    ] = None,
    only_list: Annotated[bool, typer.Option("--list", help="Show your runs' ids and names, and stop none.")] = False,
) -> None:
    """Stop your runs on this machine: each brakes its reel and disarms."""
    from hil.loop.stopping import live_runs, request_stop, wait_until_ended

    runs = [] if only_list else request_stop(run)
    if not runs and (others := columns([list(each) for each in live_runs().values()])):
        if not only_list:
            raise Refused(f"No run is called {run}, so none was stopped. These are going:\n{others}")
        print_result(others)
    elif not runs:
        print_result("No run of yours is going on this machine.")
    elif wait_until_ended(runs):
        print_result("Stopped 1 run." if len(runs) == 1 else f"Stopped {len(runs)} runs.")
    else:
        print_note("A run was asked to stop but has not ended. Use the hardware emergency stop.")
        raise typer.Exit(3)
