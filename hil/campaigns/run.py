"""A campaign from its runs to its table and report, and what it gives back."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hil.campaigns import results
from hil.campaigns.execution import execute
from hil.campaigns.file import Campaign, Run
from hil.errors import optional
from hil.helpers.display import Sheet, Summarised


class CampaignResult(Summarised):
    """What `hil.campaign` returns. `result["rate"]` reads the summary, which is that of `campaign --json`.

    Attributes:
        passed: Whether every run passed.
        summary: The counts `runs` and `passed`; their ratio `rate`, with `low` and `high` for its 95 % interval; the
            same for each of the `cases`; and the paths `table` and `report`.
        table: The path of a CSV file with a row for each run.
        report: The path of an HTML page with the envelopes, the inputs that matter, and the worst runs.
    """

    def __init__(self, name: str, finished: results.FinishedRuns, folder: Path) -> None:
        """Summarise the `finished` runs of the campaign `name`, whose files are in `folder`."""
        self._name = name
        self._finished = finished
        self.table = folder / "results.csv"
        self.report = folder / "report.html"
        cases = {case: results.pass_rate(part) for case, part in results.by_case(finished).items()}
        self.summary: dict[str, Any] = {**results.pass_rate(finished), "cases": cases}
        self.summary |= {"table": str(self.table), "report": str(self.report)}
        self.passed: bool = self.summary["passed"] == self.summary["runs"]

    def to_pandas(self) -> Any:
        """Convert the table for pandas.

        Returns:
            A DataFrame with a row for each run: its number, case, seed and inputs, and then its summary.

        Raises:
            Refused: pandas is not installed.
        """
        return optional("pandas", "to_pandas").DataFrame(results.records(self._finished))

    def _sheet(self) -> Sheet:
        rows = [[case, results.rate_text(rate)] for case, rate in self.summary["cases"].items()]
        rows += [[name, self.summary[name]] for name in ("table", "report")]
        return Sheet(f"{self._name}: {results.headline(self._finished)}", [rows])


def run_campaign(
    campaign: Campaign,
    runs: list[Run],
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int], None],
    say: Callable[[str], None],
) -> CampaignResult:
    """Do the runs, or those that `folder` still lacks, and write the table and the report there."""
    rows = execute(runs, folder, campaign.keys.timeout_s, workers, scheduler, progress, say)
    finished = list(zip(runs, rows, strict=True))
    result = CampaignResult(campaign.keys.name, finished, folder)
    results.write_table(finished, result.table)
    results.write_report(campaign, finished, result.report)
    return result
