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
    """`result["rate"]` reads the summary, which is that of `campaign --json`."""

    def __init__(self, name: str, done: results.Done, folder: Path) -> None:
        self._name = name
        self._done = done
        self.table = folder / "results.csv"
        self.report = folder / "report.html"
        cases = {case: results.pass_rate(part) for case, part in results.by_case(done).items()}
        self.summary: dict[str, Any] = results.pass_rate(done) | {"cases": cases}
        self.summary |= {"table": str(self.table), "report": str(self.report)}
        self.passed: bool = self.summary["passed"] == self.summary["runs"]
        """Whether every run did."""

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each run, as in the table."""
        return optional("pandas", "to_pandas").DataFrame(results.records(self._done))

    def _sheet(self) -> Sheet:
        rows = [[case, results.rate_text(rate)] for case, rate in self.summary["cases"].items()]
        rows += [[name, self.summary[name]] for name in ("table", "report")]
        return Sheet(f"{self._name}: {results.headline(self._done)}", [rows])


def run_campaign(
    campaign: Campaign,
    runs: list[Run],
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int], None],
    say: Callable[[str], None],
) -> CampaignResult:
    rows = execute(runs, folder, campaign.keys.timeout_s, workers, scheduler, progress, say)
    done = list(zip(runs, rows, strict=True))
    result = CampaignResult(campaign.keys.name, done, folder)
    results.write_table(done, result.table)
    results.write_report(campaign, done, result.report)
    return result
