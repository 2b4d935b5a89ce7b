"""`report`: one or more logs as a page or a figure."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path

import tomlkit

from hil.analysis import style
from hil.analysis.digest import Digest
from hil.analysis.measured import Difference, MeasuredTable
from hil.analysis.page import figures, verdict, write_page
from hil.analysis.panels import Panel, Panels
from hil.analysis.settings import logged_law_files, without_nulls
from hil.analysis.summary_tables import DIFFERENCE_HEADINGS, difference_rows, summary_table
from hil.errors import Refused, suggestion
from hil.helpers.display import columns
from hil.helpers.files import check_target
from hil.helpers.markup import Markup, note, table, tag
from hil.operations.results.tables import alarms
from hil.operations.results.verdict import shown_status, shown_value
from hil.telemetry.reader import LogReader
from tethercore.laws.base import Law

MAX_EVENTS = 200
SCREEN_DPI = 110
ZOOM_HINT = "Drag across a plot to zoom in, and double-click to zoom out. Plots of the same time move together."


@dataclass(frozen=True)
class Report:
    """What `hil.report` returns. It serves as a path, and a notebook shows its figures.

    Attributes:
        path: The page or figure that was written.
        notes: What the reader should know, such as that a twin could not be flown or that a law's file has changed.
        differences: For each log, how far it is from the measured table: by each quantity's name, such as `length_m` or
            `pitch_deg`, the `worst` of the run less the table, its `worst_at_s`, the `rms`, and the count of `points`.
    """

    path: Path
    notes: list[str]
    _panels: list[Panel] = field(repr=False)
    differences: list[dict[str, Difference]] = field(default_factory=list)
    _rows: list[list[str]] = field(default_factory=list, repr=False)

    def __fspath__(self) -> str:
        return str(self.path)

    def _differences_text(self) -> str:
        return columns([list(DIFFERENCE_HEADINGS), *self._rows]) if self._rows else ""

    def _repr_png_(self) -> bytes:
        return style.render(self._panels, "png", 3 if len(self._panels) > 4 else 2, dpi=SCREEN_DPI)


def report(
    logs: Sequence[Path],
    targets: Sequence[Path],
    chosen: Sequence[str] = (),
    law_dir: Path | None = None,
    laws: Mapping[Path, Law | None] | None = None,
    measured: Path | None = None,
    shift_s: float | None = None,
) -> Report:
    """Write a report of these logs to each target, with the `chosen` panels or all. The result's path is the first.

    `laws` has, by each log's path, the law that its run was given as an object.
    """
    for to in targets:
        if to.suffix.lower() not in (".html", *style.SUFFIXES):
            raise Refused(f"{to}: its ending chooses the format. Give .html, {', '.join(style.SUFFIXES)}.")
        check_target(to)
    if shift_s is not None and not (measured and isfinite(shift_s)):
        raise Refused("shift_s: is added to a measured table's times. Give a number of seconds, and the table.")
    for path in logs:
        LogReader(path)  # a bad last file is found before a long first one is read
    measurements = MeasuredTable(measured, shift_s or 0.0) if measured else None
    digests = [Digest(path, law_dir, (laws or {}).get(path), measurements) for path in logs]
    panels = Panels(digests)
    offered = panels.all()
    for name in chosen:
        if name not in offered:
            raise Refused(f"panel {name}: these logs have no such figure. {suggestion(name, offered)}")
    shown = {name: offered[name] for name in chosen or offered}
    title = " / ".join(panels.labels)
    doubts = [_doubts(digest) for digest in digests]
    for to in targets:
        if to.suffix.lower() == ".html":
            write_page(to, title, _sections(digests, panels, shown, measurements), zoomable=True)
        else:
            style.save(list(shown.values()), to, "" if chosen else title + (", NOT TRUSTED" if any(doubts) else ""))
    notes = [*(measurements.notes if measurements else ()), *(text for digest in digests for text in digest.notes)]
    notes += filter(None, doubts)
    differences = [digest.differences for digest in digests]
    rows = difference_rows(digests, panels.labels)
    return Report(targets[0], list(dict.fromkeys(notes)), list(shown.values()), differences, rows)


def _doubts(digest: Digest) -> str | None:
    doubts = (digest.log.summary or {}).get("doubts")
    return f"{digest.log.path} is NOT TRUSTED, because of: {', '.join(doubts)}." if doubts else None


def _sections(
    digests: list[Digest], panels: Panels, shown: dict[str, Panel], measured: MeasuredTable | None
) -> Iterator[Markup]:
    labels = panels.labels

    def pictures(group: dict[str, Panel]) -> Markup:
        return figures({name: draw for name, draw in shown.items() if name in group}, zoomable=True)

    for label, digest in zip(labels, digests, strict=True):
        yield from _verdict(label, digest)
    yield tag("h2", "The flight")
    yield tag("p", ZOOM_HINT, css="hint")
    yield pictures(panels.of_flight())
    yield summary_table(digests, labels, of_bench=False)

    if measured:
        yield tag("h2", f"Against {measured.path.name}")
        yield from map(note, measured.notes)
        yield pictures(panels.of_differences())
        yield table(DIFFERENCE_HEADINGS, difference_rows(digests, labels))

    if any(digest.on_bench for digest in digests):
        yield tag("h2", "The bench")
        yield pictures(panels.of_bench())
        yield summary_table(digests, labels, of_bench=True)

    yield tag("h2", "Events")
    rows = [
        [label, *_times_s(digest, event.get("timestamp")), *(event.get(key) for key in ("kind", "name", "text"))]
        for label, digest in zip(labels, digests, strict=True)
        for event in digest.log.events[:MAX_EVENTS]
    ]
    headings = ["Log", "Orbital time (s)", "Bench time (s)", "Kind", "Name", "Detail"]
    yield table(headings, rows) if rows else tag("p", "None.")

    for label, digest in zip(labels, digests, strict=True):
        if "controller_files" in digest.log.run:
            yield tag("h2", f"The controller of {label}")
            yield from _controller(digest)

    yield tag("h2", "To repeat it")
    for label, digest in zip(labels, digests, strict=True):
        yield from _settings(label, digest.log)


def _times_s(digest: Digest, timestamp_s: object) -> tuple[object, object]:
    return (digest.clocks.flight_s(timestamp_s), timestamp_s) if digest.on_bench else (timestamp_s, None)


def _verdict(label: str, digest: Digest) -> Iterator[Markup]:
    """Yield how a run ended, with its warnings and its expectations."""
    run = digest.log.run
    summary = digest.log.summary or {}
    where = "the elastic line and a perfect reel" if run.get("elastic") else "the ideal model"
    if digest.on_bench:
        link = run["rig"]["link"] or run["rig"]["puller"]["link"]
        kind = "an emulated rig" if link["kind"] == "emulated" else "a rig"
        where = f"{kind}, {run['rig']['name']}, {'in lockstep' if run['clock'] == 'lockstep' else 'in real time'}"
    badges = [verdict(shown_status(summary)), " "]
    if doubts := summary.get("doubts"):
        badges += [tag("span", "NOT TRUSTED", css="verdict doubtful"), " "]
    yield tag("p", *badges, tag("b", label), f" on {where}, {run.get('started')}.")
    if doubts:
        yield tag("p", f"It cannot stand behind its own numbers, because of: {', '.join(doubts)}.")
    if shown_status(summary) == "finished" and "expect-skipped" not in summary.get("warnings", ()):
        yield tag("p", "The scenario has no expectations, so nothing was judged.")
    if (percent := summary.get("rig_error_percent")) is not None:
        yield tag(
            "p",
            f"Rig error: {percent:.2g} % of the target length and {summary['rig_error_deg']:.2g} deg, against the "
            "twin: the same flight on a perfect reel.",
        )
    warnings = [f"Warning ({name}): {text}" for name, text in summary.get("warnings", {}).items()]
    unchecked = [f"Not checked: {text}" for text in summary.get("unchecked", {}).values()]
    yield from map(note, (*(alarms(summary) if summary else ()), *digest.notes, *warnings, *unchecked))
    if unused := [key for key in summary.get("unused", {}) if key not in summary["warnings"].get("unused-key", "")]:
        yield tag("p", f"Not used here: {', '.join(unused)}.")
    for problem in digest.log.problems:
        yield note(f"The log is not whole: {problem}.")
    if expect := summary.get("expect"):
        rows = (
            [each["key"], shown_value(each["value"]), each["wanted"], verdict("passed" if each["passed"] else "failed")]
            for each in expect
        )
        yield table(["Expectation", "Value", "Wanted", ""], rows)


def _controller(digest: Digest) -> Iterator[Markup]:
    """Yield the files that were flown, and what the controller said."""
    if files := digest.log.run["controller_files"]:
        yield table(
            ["Phase", "File", "SHA-256"], ([file.get(key) for key in ("phase", "path", "sha256")] for file in files)
        )
    messages = digest.messages
    shown = [*messages.first, *messages.last]
    if not shown:
        yield tag("p", "It wrote no messages.")
        return
    if messages.count > len(shown):
        yield tag("p", f"These are the first and the last of its {messages.count:,} messages. The log has them all.")
    yield table(["Flight's time (s)", "Message"], ([each.time_s, each.text] for each in shown))


def _settings(label: str, log: LogReader) -> Iterator[Markup]:
    """Yield the command and the files that repeat a run."""
    run = log.run
    command = "tether-hil simulate scenario.toml"
    if run.get("elastic"):
        command += " --elastic"
    if run.get("seed"):
        command += f" --seed {run['seed']}"
    if "rig" in run:
        command = f"tether-hil run scenario.toml --rig rig.toml --clock {run['clock']} --seed {run['seed']}"
    yield tag(
        "p", tag("b", label), f": save the files below, and with tether-hil {run['version']} run ", tag("code", command)
    )
    for name in ("scenario", "rig"):
        if name in run:
            yield tag("details", tag("summary", f"{name}.toml"), tag("pre", tomlkit.dumps(without_nulls(run[name]))))
    for name, text in logged_law_files(log).items():
        yield tag("details", tag("summary", name), tag("pre", text))
