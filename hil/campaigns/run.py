"""A campaign from its runs to its table and report, and what it gives back."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from hil.campaigns import results
from hil.campaigns.execution import execute
from hil.campaigns.file import Campaign, Run
from hil.campaigns.journal import RESULTS
from hil.campaigns.no_effect import without_effect
from hil.campaigns.risks import UNNAMED, chance_text
from hil.campaigns.tally import FinishedRuns, by_case, by_point, headline, rate_text, tally, troubles
from hil.errors import optional
from hil.helpers.display import Sheet, Summarised

MAX_FILE_NOTES = 20


class CampaignResult(Summarised):
    """What `hil.campaign` returns. `result["rate"]` reads the summary, which is that of `campaign --json`.

    Attributes:
        passed: Whether every run passed.
        trusted: Whether every run flew, and can stand behind its own numbers.
        summary: The counts `runs` and `passed`; their ratio `rate`, with `low` and `high` for its 95 % interval; the
            counts `trusted` and `untrusted`; the runs by name in `doubts`, `warnings` and `faults`, and by cause in
            `refused` and `crashed`; the chance of each of the `risks`; the same for each of the `cases`;
            the risks at each of the `points`, which are named by their case and their swept values;
            the `notes`; and the paths `table` and `report`.
        table: The path of a CSV file with a row for each run.
        report: The path of an HTML page with the envelopes, the inputs that matter, and the worst runs.
    """

    def __init__(
        self, name: str, finished: FinishedRuns, notes: list[str], folder: Path, swept_keys: Sequence[str] = ()
    ) -> None:
        """Summarise the `finished` runs of the campaign `name`, whose files are in `folder`, with `notes` on it.

        `swept_keys` tell its points apart.
        """
        self._name = name
        self._finished = finished
        self.table, self.report = (folder / name for name in RESULTS)
        cases = {case: tally(part) for case, part in by_case(finished).items()}
        self.summary: dict[str, Any] = {**tally(finished), "cases": cases, "notes": notes}
        points = by_point(finished, list(swept_keys))
        self.summary["points"] = {point: tally(part)["risks"] for point, part in points.items()}
        self.summary |= {"table": str(self.table), "report": str(self.report)}
        self.passed: bool = self.summary["passed"] == self.summary["runs"]
        self.trusted: bool = self.summary["trusted"] == self.summary["runs"]

    def to_pandas(self) -> Any:
        """Convert the table for pandas.

        Returns:
            A DataFrame with a row for each run: its number, case, seed and inputs, and then its summary.

        Raises:
            Refused: pandas is not installed.
        """
        return optional("pandas", "to_pandas").DataFrame(list(results.records(self._finished)))

    def _sheet(self) -> Sheet:
        cases = self.summary["cases"]
        rows = [[case, f"{rate_text(counts)}, with its 95 % interval"] for case, counts in cases.items()]
        rows += [
            [f"chance of {name}" + (f", {point}" if point else ""), chance_text(chance)]
            for point, risks in self.summary["points"].items()
            for name, chance in risks.items()
            if chance["came"] or not name.endswith(UNNAMED)
        ]
        rows += [[name, self.summary[name]] for name in ("table", "report")]
        notes = [f"{case}: {'; '.join(troubles(counts))}" for case, counts in cases.items() if troubles(counts)]
        title = f"{self._name}: {headline(self._finished)}"
        return Sheet(title, [rows], [*(notes if len(cases) > 1 else ()), *self.summary["notes"]])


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
    notes = campaign.unused_keys(seeded=any(run.job.files or run.seeded for run in runs))
    notes += campaign.dropped_expectations() + campaign.flattering_inputs()
    if workers and scheduler:
        notes.append("--workers has no effect: the cluster has its own.")
    rows, file_notes = execute(campaign, runs, folder, workers, scheduler, progress, say)
    finished = list(zip(runs, rows, strict=True))
    notes += [*without_effect(finished, campaign.swept_keys), *file_notes[:MAX_FILE_NOTES]]
    if file_notes[MAX_FILE_NOTES:]:
        notes.append(f"The journal has such notes on {len(file_notes) - MAX_FILE_NOTES} more files.")
    result = CampaignResult(campaign.keys.name, finished, notes, folder, campaign.swept_keys)
    results.write_table(finished, result.table)
    results.write_report(campaign, finished, notes, result.report)
    return result
