"""The settings that a log carries, made usable again."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hil.config.law_files import changed_files
from hil.config.laws import NAMES
from hil.config.scenario import Scenario
from hil.config.validate import convert
from hil.controllers.transcript import TwinAnswers
from hil.errors import Refused
from hil.operations.preflight.repeatability import WARNING
from hil.telemetry.reader import LogReader
from tethercore.laws.base import Law


def without_nulls(value: Any) -> Any:
    """Return a value without the keys that are None, which TOML cannot hold."""
    if isinstance(value, dict):
        return {key: without_nulls(item) for key, item in value.items() if item is not None}
    return [without_nulls(item) for item in value] if isinstance(value, list) else value


def require_flight(log: LogReader) -> None:
    """Raise Refused if a log has no flight, as that of a jog has not."""
    if "scenario" not in log.run:
        advice = "Give it to `fit`." if log.run["kind"] == "characterise" else "It can only be exported."
        raise Refused(f"{log.path}: is a log of `{log.run['kind']}` and holds no flight. {advice}")


def logged_scenario(
    log: LogReader, law_dir: Path | None, changes: Mapping[str, Any] | None = None, law: Law | None = None
) -> Scenario:
    """Return the scenario that a log flew.

    A user's own law is code, so it is run only if the caller gives it as `law`, or names its folder. An outside
    controller is never started, and has no answers until the caller gives it the log's.
    """
    require_flight(log)
    scenario = Scenario(without_nulls(log.run["scenario"]), str(log.path), law_dir and law_dir.absolute() / "-", law)
    seed = convert(log.run.get("seed", 0), int, str(log.path), "seed")
    return Scenario.load(scenario, changes).seeded(seed).answered_from([])


def logged_twin(log: LogReader, law_dir: Path | None, law: Law | None) -> Scenario:
    """Return the scenario that a run's twin flew, with the answers that it got."""
    scenario = logged_scenario(log, law_dir, law=law)
    if "controller_files" not in log.run:
        return scenario
    for entry in log.transcript(before_samples=True):
        if isinstance(entry, TwinAnswers):
            return scenario.answered_from(entry).with_stand_ins()
    raise Refused(f"{log.path}: lacks the answers that its controller gave the twin.")


def logged_law_files(log: LogReader) -> dict[str, str]:
    """Return the source of a user's law as it was flown, by each file's name. Older logs do not have it."""
    files = log.run.get("law_files")
    return {name: text for name, text in files.items() if isinstance(text, str)} if isinstance(files, dict) else {}


def law_change(log: LogReader, law_dir: Path | None) -> str | None:
    """Return a warning if the law's files differ from the logged ones.

    They are only read, never run. With no `law_dir`, the folder that the run used is looked in, if it is on this
    machine.
    """
    folder = law_dir or log.run.get("law_folder")
    if folder and os.path.isdir(str(folder)) and (changed := changed_files(Path(str(folder)), logged_law_files(log))):
        return (
            f"The law has changed since {log.path} was written: {', '.join(changed)} in {folder}. "
            "An HTML report shows the source that was flown."
        )
    return None


def why_twin_differs(log: LogReader, law_dir: Path | None) -> str:
    """Return the likeliest reason why a log's twin no longer flies as it did."""
    scenario = log.run["scenario"]
    if WARNING in (log.summary or {}).get("warnings", ()):
        return "Its law does not repeat itself from flight to flight."
    if law_change(log, law_dir):
        return "Its law's source has changed since."
    corrected = f"the model has been corrected since release {log.run.get('version')} wrote the log."
    if all(law["law"] in NAMES for law in scenario.get("phases") or [scenario["control"]]):
        return f"Most likely {corrected}"
    return f"Either something that its law reads has changed, such as a global or a data file, or {corrected}"
