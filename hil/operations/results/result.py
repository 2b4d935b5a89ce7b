"""What an operation gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hil.config.law_copies import RememberedLaw
from hil.helpers.display import Sheet, Summarised
from hil.operations.results.tables import alarms, sheet
from hil.operations.results.verdict import describe, headline


@dataclass(frozen=True, repr=False)
class Result(Summarised):
    """What `run`, `simulate` and `identify` give back. Only they make one.

    `result[key]` reads the summary, and `key in result` says whether it has that key. In a terminal or a notebook
    it shows as a table. `str(result)` gives the verdict with its reasons, to serve as an assertion's message.

    Attributes:
        summary: Everything that is known of the run, as `--json` prints it. docs/telemetry.md lists its keys.

    Example:
        >>> import hil
        >>> result = hil.simulate("energy-deploy", changes={"duration_s": 300, "expect": None})
        >>> result.passed, result["fault"]
        (True, None)
    """

    summary: dict[str, Any]
    _law: RememberedLaw | None = field(default=None, compare=False)
    """The law that was given as `law=`, which a report needs to fly the twin."""

    @property
    def passed(self) -> bool:
        """Whether it met every expectation, and had no stop and no fault other than an expected one, and disarmed."""
        return bool(self.summary["status"] == "passed")

    @property
    def trusted(self) -> bool:
        """Whether it can stand behind its own numbers. If not, `result["doubts"]` names the reasons."""
        return bool(self.summary["trusted"])

    @property
    def log(self) -> Path:
        """The path of its log, for `read_log` or `report`."""
        return Path(self.summary["log"])

    def __str__(self) -> str:
        summary = self.summary
        reasons = [summary["cause"], summary["remedy"], *(fault["cause"] for fault in summary.get("faults", ())[1:])]
        reasons += [describe(each) for each in summary["expect"] if not each["passed"]]
        return " ".join(filter(None, [f"{summary['name']}: {headline(summary)}.", *reasons]))

    def _sheet(self) -> Sheet:
        found = sheet(self.summary)
        return found._replace(notes=[*alarms(self.summary), *found.notes])
