"""The `check` command."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from hil.cli.terminal import AsJson, RigName, ScenarioName, Settings, print_json, print_note, print_result, progress
from hil.errors import Refused
from hil.helpers.display import paragraph


def check(
    scenario: ScenarioName,
    rig: RigName = "emulated-can",
    settings: Settings = None,
    rehearse: Annotated[bool, typer.Option(help="Fly it on an emulator, to foretell its error and any fault.")] = True,
    out: Annotated[Path | None, typer.Option(metavar="PATH", help="Where the log will go. By default runs/.")] = None,
    as_json: AsJson = False,
) -> None:
    """Say whether a scenario fits a rig, and how true its run would be. Never moves the motor."""
    from hil import api
    from hil.config.document import parse_settings
    from hil.operations.check import check_scenario
    from hil.operations.check_result import CheckResult, sheet

    with redirect_stdout(sys.stderr):  # a user's law may print
        loaded = api.load_both(scenario, rig, parse_settings(settings or []))
        with progress(lines=True) as report_progress:
            found = check_scenario(*loaded, report_progress, rehearse, out=out)
    if as_json:
        print_json(CheckResult(found).summary)
    else:
        print_result(sheet(found).text())
        for name, text in found.warnings.items():
            print_note(paragraph(f"warning ({name}): {text}"))
    if problems := found.problems or list(filter(None, [found.connection_problem])):
        raise Refused("\n".join(problems))
