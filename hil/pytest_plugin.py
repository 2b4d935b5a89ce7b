"""A pytest plugin: the `hil_rig` fixture, emulated by default and physical with `--hil-rig FILE`."""

from itertools import count
from pathlib import Path
from typing import Any

import pytest

import hil


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add `--hil-rig` and `--hil-yes` to pytest's command line."""
    group = parser.getgroup("tether-hil")
    group.addoption("--hil-rig", default="emulated-can", metavar="RIG", help="rig file or shipped name for hil_rig")
    group.addoption("--hil-yes", action="store_true", help="let tests move a physical motor")


class Bench:
    """The rig under test, as the `hil_rig` fixture gives it.

    One serves the whole session, since a physical spool stays where the last run left it.

    Attributes:
        rig: The `hil.Rig`. On a physical bench, its `reel.released_m` is carried from each run to the next.
        emulated: Whether the rig is emulated.
    """

    def __init__(self, rig: "hil.Rig", confirmed: bool, folder: Path) -> None:
        """`confirmed` lets a physical motor move, and `folder` takes the logs of runs on `rig`."""
        self.rig = rig
        self.emulated = rig.emulated
        self._confirmed = confirmed
        self._folder = folder
        self._run_numbers = count(1)
        self._unsafe_reason: str | None = None

    def run(self, scenario: "hil.Scenario | str | Path", **options: Any) -> "hil.Result":
        """Fly a scenario on this rig, as `hil.run` does, with the log in pytest's temporary folder.

        After a fault or a stop on a physical bench, every later call fails its test, and moves nothing.

        Args:
            scenario: A path, a shipped name, or a loaded `Scenario`.
            **options: Any keyword arguments of `hil.run`, such as `changes` or `law`, except `rig` and `confirm`.

        Returns:
            The `hil.Result`.

        Raises:
            hil.Refused: Nothing was flown, for a reason that `hil.run` lists.
        """
        if self._unsafe_reason:
            pytest.fail(f"The bench is not run again after this: {self._unsafe_reason}", pytrace=False)
        options.setdefault("out", self._folder / f"run-{next(self._run_numbers)}.mcap")
        result = hil.run(scenario, self.rig, confirm=self._confirmed, **options)
        if not self.emulated:
            if result["status"] in ("faulted", "stopped") or result["fault"]:
                self._unsafe_reason = str(result)
            else:
                self.rig = self.rig.moved_on(max(0.0, result["released_m"]))
        return result


@pytest.fixture(scope="session")
def hil_rig(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Bench:
    """The tether-hil rig under test. `hil_rig.run(scenario)` flies on it and returns a `hil.Result`.

    It is `emulated-can` in lockstep, unless `--hil-rig RIG` names another. A physical rig also needs `--hil-yes`.
    Without that, or if the rig file is bad, each test that uses the fixture fails.

    Example:
        def test_deployment(hil_rig):
            result = hil_rig.run("energy-deploy", changes={"control.kv": 4.2})
            assert result.passed, result
    """
    try:
        rig = hil.load_rig(request.config.getoption("--hil-rig"))
        confirmed = request.config.getoption("--hil-yes")
    except hil.Refused as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    if not rig.emulated and not confirmed:
        pytest.fail(f"{rig.source} is a physical rig. Add --hil-yes to let the tests move its motor.", pytrace=False)
    return Bench(rig, confirmed, tmp_path_factory.mktemp("tether-hil"))
