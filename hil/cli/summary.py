"""Ending a command with its result."""

from typing import NoReturn

import typer

from hil.cli.terminal import show, show_json, tell
from hil.operations.results.result import Result, alarms, sheet
from hil.operations.results.verdict import EXIT_CODES


def finish(result: Result, as_json: bool, more: str = "") -> NoReturn:
    """Print it and exit with its status."""
    if as_json:
        show_json(result.summary)
    else:
        show(f"{sheet(result).text()}\n{more}".rstrip())
    for text in alarms(result):
        tell(text)
    raise typer.Exit(EXIT_CODES[result["status"]])
