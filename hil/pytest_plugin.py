"""A pytest plugin: the `hil_rig` fixture, emulated by default and physical with `--hil-rig FILE`."""

from itertools import count
from pathlib import Path
from typing import Any

import pytest

import hil


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("tether-hil")
    group.addoption("--hil-rig", default="emulated-can", metavar="RIG", help="rig file or shipped name for hil_rig")
    group.addoption("--hil-yes", action="store_true", help="let tests move a physical motor")


class Bench:
    """One rig for the whole session, since a physical spool stays where the last run left it."""

    def __init__(self, rig: "hil.Rig", confirmed: bool, folder: Path) -> None:
        self.rig = rig
        self.emulated = rig.emulated
        self._confirmed = confirmed
        self._folder = folder
        self._numbers = count(1)
        self._unsafe: str | None = None

    def run(self, scenario: "hil.Scenario | str | Path", **options: Any) -> "hil.Result":
        """As `hil.run` on this rig, with the log in pytest's temporary folder."""
        if self._unsafe:
            pytest.fail(f"The bench is not run again after this: {self._unsafe}", pytrace=False)
        options.setdefault("out", self._folder / f"run-{next(self._numbers)}.mcap")
        result = hil.run(scenario, self.rig, confirm=self._confirmed, **options)
        if not self.emulated:
            if result["status"] in ("faulted", "stopped") or result["fault"]:
                self._unsafe = str(result)
            else:
                self.rig = self.rig.moved_on(max(0.0, result["released_m"]))
        return result


@pytest.fixture(scope="session")
def hil_rig(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Bench:
    """The rig under test. `hil_rig.run(scenario)` gives a `hil.Result`."""
    try:
        rig = hil.load_rig(request.config.getoption("--hil-rig"))
        confirmed = request.config.getoption("--hil-yes")
    except hil.Refused as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    if not rig.emulated and not confirmed:
        pytest.fail(f"{rig.source} is a physical rig. Add --hil-yes to let the tests move its motor.", pytrace=False)
    return Bench(rig, confirmed, tmp_path_factory.mktemp("tether-hil"))
