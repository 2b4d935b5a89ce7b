"""The `check` command."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from hil.cli.terminal import AsJson, RigName, ScenarioName, Settings, progress, show, show_json, tell
from hil.errors import Refused
from hil.helpers.display import paragraph


def check(
    scenario: ScenarioName,
    rig: RigName = "emulated-can",
    settings: Settings = None,
    rehearse: Annotated[bool, typer.Option(help="Fly it on an emulator, to foretell its error and any fault.")] = True,
    as_json: AsJson = False,
) -> None:
    """Say whether a scenario fits a rig, and how true its run would be. Never moves the motor."""
    from hil import api
    from hil.config.document import parse_settings
    from hil.operations.check import check_scenario
    from hil.operations.check_result import CheckResult, sheet

    with redirect_stdout(sys.stderr):  # a user's law may print
        loaded = api.load_both(scenario, rig, parse_settings(settings or []))
        with progress(lines=True) as told:
            found = check_scenario(*loaded, told, rehearse)
    if as_json:
        show_json(CheckResult(found).summary)
    else:
        show(sheet(found).text())
        for name, text in found.warnings.items():
            tell(paragraph(f"warning ({name}): {text}"))
    if problems := found.problems or list(filter(None, [found.connection_problem])):
        raise Refused("\n".join(problems))
