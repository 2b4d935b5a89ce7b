"""Options that commands share, and how they print. Results go to standard output, the rest to standard error."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from hil.helpers.unicode import readable

if TYPE_CHECKING:
    from hil.operations.session.permissions import RunPermissions

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A file, or a name from `list`.")]
RigName = Annotated[str, typer.Option("--rig", metavar="RIG", help="A file, or a name from `list`.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change table.key, or rig.table.key. May be repeated."),
]
Out = Annotated[Path | None, typer.Option(metavar="FILE.mcap", help="The log. By default a new file under runs/.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Move a physical motor without asking.")]
ClearErrors = Annotated[bool, typer.Option("--clear-errors", help="Clear an error or emergency stop in the drive.")]
ClockName = Annotated[
    str | None, typer.Option("--clock", metavar="lockstep|realtime", help="An emulated rig defaults to lockstep.")
]
LawDir = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where the log's own law is. Giving this runs that code.")
]


def _printable(text: str) -> str:
    """Replace control characters, so that a name from a file or from the bus cannot steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in readable(text))


def _write(text: str, stream: TextIO | None) -> None:
    """Print a line, even if the terminal has hung up or a pipe's reader has gone.

    The exit status must still be the command's own.
    """
    if stream is not None:
        encoding = stream.encoding or "utf-8"
        try:
            print(_printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
        except OSError:
            with suppress(OSError):  # or Python would try the write again as it exits
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def print_note(text: str) -> None:
    """Print progress, a warning or an error, on standard error."""
    _write(text, sys.stderr)


def print_result(text: str) -> None:
    """Print a command's result, on standard output."""
    _write(text, sys.stdout)


def fill_closed_streams() -> None:
    """Open the null device in place of any standard stream that is closed.

    Otherwise a port or a log could be opened under its descriptor, and be written to as if it were the terminal.
    """
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    sys.stdout = sys.stdout or open(os.devnull, "w")  # noqa: SIM115
    sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115


def print_json(value: Any) -> None:
    """Print a command's result as one line of JSON."""
    import msgspec

    # Unlike msgspec, `json` has an escape for each byte of a file's name that is not Unicode, so the path still opens.
    without_nan = json.loads(json.dumps(msgspec.to_builtins(value)), parse_constant=lambda _: None)
    print_result(json.dumps(without_nan))


@contextmanager
def progress(lines: bool = False) -> Iterator[Callable[[str, float], None]]:
    """Yield a function that takes the name of the current step, and the share of it that is done.

    A terminal gets a bar that goes when the work does. Elsewhere, with `lines`, each step is named as it starts.
    """
    if not (sys.stderr and sys.stderr.isatty()):
        last_step = ""

        def name_step(step: str, _share: float) -> None:
            nonlocal last_step
            if lines and step != last_step:
                print_note(f"{step}...")
                last_step = step

        yield name_step
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    parts = (BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*parts, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("")
        yield lambda step, share: bar.update(task, completed=100 * share, description=step)


def run_permissions(yes: bool, clear_errors: bool) -> "RunPermissions":
    """Return what the flags allow. Without `--yes`, a user at a terminal is asked before a physical motor moves."""
    from hil.operations.session.permissions import RunPermissions

    def ask(question: str) -> bool:
        print_note(f"{question} Is the bench clear, and the emergency stop in reach? Type yes to go on.")
        return sys.stdin.readline().strip().lower() in ("y", "yes")

    should_ask = not yes and sys.stdin and sys.stdin.isatty()
    return RunPermissions(ask if should_ask else yes, clear_errors, print_note)
