"""The `tether-hil` command."""

import atexit
import gc
import os
import sys
import warnings

import typer

from hil.cli import bench, checking, files, flying, logs, measuring, watching
from hil.cli.repeats import CommandWithoutRepeats
from hil.cli.terminal import fill_closed_streams, print_note
from hil.errors import Refused

app = typer.Typer(
    help="Hardware-in-the-loop controller for space-tether reel testbeds.\n\n"
    "Exit status: 0 passed, 1 an expectation failed, 2 bad input or refused, 3 fault or stop.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(flying.run, flying.simulate, flying.plan, flying.campaign, files.init),
    *(checking.check, bench.identify, bench.jog, bench.tare, bench.calibrate, bench.emulate, bench.stop),
    *(measuring.characterise, measuring.fit),
    *(watching.monitor, watching.record),
    *(logs.report, logs.export, logs.replay),
):
    # `jog -2` gives a length, not an option.
    app.command(cls=CommandWithoutRepeats, context_settings={"ignore_unknown_options": command is bench.jog})(command)
app.command("list")(files.list_shipped)


def _show_version(wanted: bool) -> None:
    if wanted:
        from hil.helpers.build import description

        print(description())
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def main() -> None:
    """Run the command. Any error becomes a message and the exit status 2."""
    gc.set_threshold(100_000)  # importing makes many objects and little garbage
    atexit.register(gc.freeze)  # nor is there any use in looking for it on the way out
    fill_closed_streams()
    warnings.showwarning = lambda message, *_, **__: print_note(f"warning: {message}")
    try:
        app(prog_name="tether-hil")
    except (Refused, OSError) as error:
        print_note(f"error: {error}")
        sys.exit(2)
    except Exception as error:
        if os.environ.get("TETHER_HIL_TRACEBACK"):
            raise
        print_note(
            f"error: {type(error).__name__}: {error}\nCheck the input. TETHER_HIL_TRACEBACK=1 shows where this arose."
        )
        sys.exit(2)
