"""Options that commands share, and how they speak. Results go to standard output, the rest to standard error."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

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


def _clean(text: str) -> str:
    """A name from a file or the bus must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def _write(text: str, stream: TextIO | None) -> None:
    """The terminal may have hung up, or the reader of a pipe gone. The exit status is still the command's own."""
    if stream is not None:
        encoding = stream.encoding or "utf-8"
        try:
            print(_clean(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)
        except OSError:
            with suppress(OSError):  # or Python would try the write again as it exits
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def tell(text: str) -> None:
    _write(text, sys.stderr)


def show(text: str) -> None:
    _write(text, sys.stdout)


def fill_closed_streams() -> None:
    """A port or log that was opened in the place of one would be written to as if it were the terminal."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    sys.stdout, sys.stderr = (stream or open(os.devnull, "w") for stream in (sys.stdout, sys.stderr))  # noqa: SIM115


def show_json(value: Any) -> None:
    import msgspec

    show(json.dumps(json.loads(msgspec.json.encode(value))))  # by way of msgspec, NaN becomes null


@contextmanager
def progress(lines: bool = False) -> Iterator[Callable[[str, float], None]]:
    """Gives a function that takes what is being done, and the share that is done.

    A terminal gets a bar that goes when the work does. Elsewhere, with `lines`, each step is named as it starts.
    """
    if not (sys.stderr and sys.stderr.isatty()):
        last = [""]

        def name_step(doing: str, _share: float) -> None:
            if lines and doing != last[0]:
                tell(f"{doing}...")
                last[0] = doing

        yield name_step
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    parts = (BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*parts, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("")
        yield lambda doing, share: bar.update(task, completed=100 * share, description=doing)


def consent(yes: bool, clear_errors: bool) -> "RunPermissions":
    from hil.operations.session.permissions import RunPermissions

    def ask(question: str) -> bool:
        tell(f"{question} Is the bench clear, and the emergency stop in reach? Type yes to go on.")
        return sys.stdin.readline().strip().lower() in ("y", "yes")

    return RunPermissions(yes or (ask if sys.stdin and sys.stdin.isatty() else False), clear_errors, tell)
