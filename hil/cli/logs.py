"""Commands that read logs."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from hil.cli.terminal import AsJson, LawDir, Settings, print_json, print_note, print_result

Log = Annotated[Path, typer.Argument(metavar="LOG")]


def report(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Several are laid over each other.")],
    to: Annotated[
        list[Path], typer.Option(metavar="FILE", help="A .html page, or a .png, .svg or .pdf figure. May be repeated.")
    ],
    panel: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this figure. May be repeated.")] = None,
    law_dir: LawDir = None,
) -> None:
    """Show logs against their twins."""
    from hil.analysis import report

    said: list[str] = []
    for target in dict.fromkeys(to):
        for note in report.report(logs, target, panel or (), law_dir).notes:
            if note not in said:
                print_note(f"warning: {note}")
                said.append(note)
        print_result(f"Wrote {target}")


def export(
    log: Log,
    to: Annotated[list[Path], typer.Option(metavar="FILE", help="A .csv, .parquet or .mat file. May be repeated.")],
) -> None:
    """Write a log's samples as a table."""
    from hil.analysis import export

    targets = dict.fromkeys(to)
    export.export(log, *targets)
    for target in targets:
        print_result(f"Wrote {target}")


def replay(log: Log, settings: Settings = None, law_dir: LawDir = None, as_json: AsJson = False) -> None:
    """Give the host a log's readings again, and find the first command that differs."""
    from hil.analysis import replay
    from hil.config.document import parse_settings

    with redirect_stdout(sys.stderr):
        found = replay.replay(log, law_dir, parse_settings(settings or []))
    if as_json:
        print_json(found)
    elif first := found.difference:
        print_result(
            f"First difference at tick {first['seq']} ({first['bench_time_s']:.4f} s): "
            f"{first['column']} was {first['logged']!r}, and is now {first['now']!r}."
        )
    else:
        print_result(f"All {found.ticks} ticks match exactly.")
    raise typer.Exit(1 if found.difference else 0)
