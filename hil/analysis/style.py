"""The look of every figure, and saving one."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.transforms import ScaledTranslation

from hil.helpers.files import replacing

# Okabe and Ito's colours, which stay apart for colour-blind readers
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999")
SUFFIXES = (".png", ".svg", ".pdf")
PANEL_INCHES = (3.6, 2.6)  # one column of a journal page
LEGEND_LETTERS = 60  # in one row, where a curve's mark takes about eight
LEGEND_DROP_INCHES = 0.42  # which clears the ticks and the label of the x axis
MAX_SEPARATE_POINTS = 300
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "pdf.fonttype": 42,
    "svg.hashsalt": "tether-hil",
}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plain(text: object) -> str:
    """Return a user's text fit for a label: not read as mathematics, not hidden by a leading underscore, and short."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[:60])
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def legend(axes: Axes) -> None:
    """Name the curves, if there are several, under the plot where no curve can be."""
    if len(labels := axes.get_legend_handles_labels()[1]) > 1:
        columns = max(1, LEGEND_LETTERS // (max(map(len, labels)) + 8))
        under = axes.transAxes + ScaledTranslation(0, -LEGEND_DROP_INCHES, axes.figure.dpi_scale_trans)
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
        axes.legend(ncols=columns, columnspacing=1.2, borderaxespad=0, borderpad=0, **place)


def flatten_crowds(axes: Axes) -> None:
    """Have many points drawn as one picture, so that the file does not grow with their number."""
    if sum(np.size(line.get_xdata()) for line in axes.lines) > MAX_SEPARATE_POINTS:
        for line in axes.lines:
            line.set_rasterized(True)


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


def render(
    panels: Sequence[Callable[[Axes], None]],
    kind: str,
    columns: int = 2,
    title: str = "",
    dpi: int = 220,
    is_quick: bool = False,
) -> bytes:
    """Draw the panels in a grid, and return the bytes of a file of this `kind`: png, svg or pdf.

    If it `is_quick`, the margins are found in one pass, which takes half the time and serves for one plain panel.
    """
    columns = min(columns, len(panels))
    rows = ceil(len(panels) / columns)
    with _styled():
        title_inches = 0.3 if title else 0.0
        size = (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + title_inches)
        figure = Figure(figsize=size, layout=None if is_quick else "constrained")
        for place, draw in enumerate(panels, 1):
            draw(figure.add_subplot(rows, columns, place))
        if title:
            figure.suptitle(plain(title), fontsize=11)
        if is_quick:
            TightLayoutEngine(pad=0.4).execute(figure)
        data = io.BytesIO()
        figure.savefig(data, format=kind, dpi=dpi)
    return data.getvalue()


def save(panels: Sequence[Callable[[Axes], None]], to: Path, title: str = "") -> None:
    """Draw the panels in a grid, into a file whose ending chooses the format."""
    with replacing(to) as partial:
        partial.write_bytes(render(panels, to.suffix[1:].lower(), 3 if len(panels) > 4 else 2, title))
