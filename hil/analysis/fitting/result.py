"""What `fit` gives back, and writing it as a file, a page or a figure."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from pathlib import Path

from hil.analysis import style
from hil.analysis.fitting.file import check_fit_target, table_of, write_fit
from hil.analysis.fitting.fit import Fit
from hil.analysis.fitting.formula import KEYS
from hil.analysis.fitting.plots import fit_panels
from hil.analysis.page import figures, write_page
from hil.errors import Refused
from hil.helpers.display import Sheet, Summarised
from hil.helpers.files import check_target
from hil.helpers.markup import Markup, note, table, tag

SUFFIXES = (".toml", ".html", *style.SUFFIXES)
SCREEN_DPI = 100
HEADLINES = {
    "fits": "the formula fits",
    "unsettled": "NOT SETTLED; these measurements cannot give every coefficient",
    "misfit": "NO FORMULA FITS",
}
RANGES = {
    "rate_m_s": ("rate", "m/s"),
    "turns": ("turns", ""),
    "tension_N": ("tension", "N"),
    "length_m": ("length", "m"),
}


class FitResult(Summarised):
    """What `hil.fit` returns. It is true if the formula fits. A notebook shows its table and its figures.

    `result[key]` reads the summary, which holds the same as the fit's file.

    Args:
        fit: What was found. Only `hil.fit` makes one.

    Attributes:
        fits: Whether the formula fits, and every coefficient is settled.
        trusted: Whether the runs that measured it can stand behind their numbers.
        notes: What the reader should know, such as what could not be settled, and why.
        summary: Its `verdict`, the coefficients under `deployer`, their `intervals`, the `measured` range, and the rest
            that docs/deployers.md lists.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self.summary = table_of(fit)
        self.fits = fit.verdict == "fits"
        self.trusted = not fit.readings.doubts
        self.notes: list[str] = self.summary["notes"]

    def __bool__(self) -> bool:
        return self.fits

    def _repr_html_(self) -> str:
        picture = b64encode(style.render(list(fit_panels(self._fit).values()), "png", 3, dpi=SCREEN_DPI)).decode()
        return f'{super()._repr_html_()}<img alt="The fit and its residuals" src="data:image/png;base64,{picture}">'

    def _sheet(self) -> Sheet:
        fit = self._fit
        title = f"{len(fit.points)} points: {HEADLINES[fit.verdict]}"
        if fit.verdict == "misfit" and fit.has_table:
            title += "; fly its table, with deployer.fit_table = true"
        if doubts := fit.readings.doubts:
            title += f"; its measurements are NOT TRUSTED ({', '.join(doubts)})"
        measured = [
            [f"measured {name}", f"{ends[0]:.3g} to {ends[1]:,.4g} {unit}"]
            for key, (name, unit) in RANGES.items()
            if (ends := self.summary["measured"].get(key))
        ]
        return Sheet(title, [rows for rows in (self._coefficient_rows(), measured) if rows], self.notes)

    def _coefficient_rows(self) -> list[list[str]]:
        fit = self._fit
        rows = [
            [KEYS[place], f"{fit.values[place]:.4g}", f"{fit.low[place]:.4g} to {fit.high[place]:.4g}"]
            for place in fit.settled
        ]
        rows += [[key, "not settled", ""] for key in fit.unsettled]
        if fit.scatter:
            rows += [["scatter", f"{fit.scatter.share:.2g}", ""], ["scatter_m", f"{fit.scatter.length_m:.2g}", ""]]
        return [["", "value", "95 % interval"], *rows] if rows else []

    def _sections(self) -> Iterator[Markup]:
        title, tables, notes = self._sheet()
        yield tag("p", tag("b", title))
        yield from map(note, notes)
        for rows in tables:
            yield table(rows[0], rows[1:]) if not rows[0][0] else table([], rows)
        yield tag("h2", "Measurements and residuals")
        yield tag("p", "In the curves, each point is brought to the middle of the line that was measured.")
        yield figures(fit_panels(self._fit))
        yield tag("h2", "Files")
        yield table(["File", "SHA-256"], ([each["path"], each["sha256"]] for each in self.summary["sources"]))

    def _write(self, to: Path) -> None:
        if to.suffix.lower() == ".toml":
            write_fit(self.summary, to)
        elif to.suffix.lower() == ".html":
            write_page(to, "A fitted deployer", self._sections())
        else:
            style.save(list(fit_panels(self._fit).values()), to)


def fit_files(paths: Sequence[Path], targets: Sequence[Path]) -> FitResult:
    """Every target is checked before the first file is read."""
    if not paths:
        raise Refused("fit: give one or more logs of `characterise`, or tables.")
    for to in targets:
        if to.suffix.lower() not in SUFFIXES:
            raise Refused(f"{to}: its ending chooses the format. Give one of {', '.join(SUFFIXES)}.")
        check_target(to)
        if to.suffix.lower() == ".toml":
            check_fit_target(to)
    result = FitResult(Fit(paths))
    for to in dict.fromkeys(targets):
        result._write(to)
    return result
