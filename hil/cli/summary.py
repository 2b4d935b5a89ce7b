"""Ending a command with its result."""

from typing import NoReturn

import typer

from hil.cli.terminal import print_json, print_note, print_result
from hil.operations.results.result import Result
from hil.operations.results.tables import alarms, sheet
from hil.operations.results.verdict import EXIT_CODES


def finish(result: Result, as_json: bool, more: str = "") -> NoReturn:
    """Print a result, with the text `more` under it, and exit with the result's status."""
    if as_json:
        print_json(result.summary)
    else:
        print_result(f"{sheet(result.summary).text()}\n{more}".rstrip())
    for text in alarms(result.summary):
        print_note(text)
    raise typer.Exit(EXIT_CODES[result["status"]])
