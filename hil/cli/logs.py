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
    measured: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Lay this table over the flight, with the difference.")
    ] = None,
    shift_s: Annotated[float | None, typer.Option(metavar="S", help="Add this to that table's times.")] = None,
    law_dir: LawDir = None,
) -> None:
    """Show logs against their twins, or against a measured table."""
    from hil.analysis import report

    targets = list(dict.fromkeys(to))
    written = report.report(logs, targets, panel or (), law_dir, None, measured, shift_s)
    for note in written.notes:
        print_note(f"warning: {note}")
    if differences := written._differences_text():
        print_result(differences)
    for target in targets:
        print_result(f"Wrote {target}")


def export(
    log: Log,
    to: Annotated[list[Path], typer.Option(metavar="FILE", help="A .csv, .parquet or .mat file. May be repeated.")],
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this column, with seq and time_s. May be repeated.")
    ] = None,
    start_s: Annotated[float | None, typer.Option(metavar="S", help="Only rows from this time_s on.")] = None,
    end_s: Annotated[float | None, typer.Option(metavar="S", help="Only rows up to this time_s.")] = None,
    rate_hz: Annotated[
        float | None, typer.Option(metavar="HZ", help="Only this many rows for each second on the bench.")
    ] = None,
) -> None:
    """Write a log's samples as a table."""
    from hil.analysis import export
    from hil.telemetry.selection import selection_of

    targets = dict.fromkeys(to)
    columns = [name.strip() for given in column or () for name in given.split(",")]
    export.export(log, *targets, columns=columns, selection=selection_of(start_s, end_s, rate_hz))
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
