"""Commands for the shipped files."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli.terminal import print_result
from hil.errors import Refused
from hil.helpers.display import columns

KINDS = {"Scenarios": "scenarios", "Rigs": "benches", "Campaigns": "campaigns"}
EXAMPLE = "flight-software"
"""The folder of the controller in C."""


def _shipped(folder: str, pattern: str = "*.toml") -> list[Path]:
    from hil.config.document import SHIPPED

    return sorted((SHIPPED / folder).glob(pattern), key=lambda path: path.stem)


def list_shipped() -> None:
    """List the shipped scenarios, rigs and campaigns."""
    for title, folder in KINDS.items():
        rows = [[path.stem, path.read_text("utf-8").partition("\n")[0].removeprefix("# ")] for path in _shipped(folder)]
        print_result(f"{title}\n{columns(rows)}")


def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write commented copies of the shipped files, to edit. Files that exist are left alone."""
    written = 0
    kept = 0
    try:
        folder.mkdir(parents=True, exist_ok=True)
        copies = {path: folder / path.name for kind in KINDS.values() for path in _shipped(kind, "*.*")}
        copies |= {path: folder / EXAMPLE / path.name for path in _shipped(EXAMPLE, "*") if path.is_file()}
        for path, to in copies.items():
            to.parent.mkdir(exist_ok=True)
            try:
                with to.open("xb") as copy:
                    copy.write(path.read_bytes())
                written += 1
            except FileExistsError:
                kept += 1
    except OSError as error:
        raise Refused(f"{folder}: cannot be written: {error.strerror}. Choose another folder.") from error
    print_result(f"Wrote {written} files to {folder}" + (f", and left {kept} that were there." if kept else "."))
    print_result(f"Try: tether-hil run {folder / 'energy-deploy.toml'} --rig {folder / 'emulated-can.toml'}")
