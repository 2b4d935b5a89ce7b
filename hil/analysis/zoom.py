"""A figure's curves, in the form in which Plotly draws them in a page."""

from base64 import b64encode
from html import escape
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch


def plot_of(axes: Axes) -> dict[str, Any] | None:
    """Return None for a figure that has words of its own in it, which stays a picture."""
    if axes.texts:
        return None
    steps = [_steps(patch) for patch in axes.patches if isinstance(patch, StepPatch)]
    return {
        "title": _text(axes.get_title("left")),
        "x": {"label": _text(axes.get_xlabel()), "type": axes.get_xscale()},
        "y": {"label": _text(axes.get_ylabel()), "type": axes.get_yscale()},
        "is_to_scale": axes.get_aspect() == 1,
        "has_legend": axes.get_legend() is not None,
        "curves": [_curve(line) for line in sorted(axes.lines, key=Line2D.get_zorder)] + steps,
    }


def _text(label: object) -> str:
    """Plotly takes some tags and entities in a label, so a user's own are escaped."""
    return escape(str(label).replace(r"\$", "$"), quote=False)


def _numbers(values: Any) -> dict[str, str]:
    return {"dtype": "f8", "bdata": b64encode(np.asarray(values, "<f8").tobytes()).decode()}


def _curve(line: Line2D) -> dict[str, Any]:
    is_named = not str(line.get_label()).startswith("_")
    parts = {"lines": line.get_linestyle() != "None", "markers": line.get_marker() != "None"}
    colour = to_hex(line.get_color())
    return {
        "x": _numbers(line.get_xdata()),
        "y": _numbers(line.get_ydata()),
        "name": _text(line.get_label()) if is_named else "",
        "showlegend": is_named,
        "mode": "+".join(part for part, is_drawn in parts.items() if is_drawn),
        "opacity": line.get_alpha() or 1,
        "line": {"color": colour, "width": 1.4 * line.get_linewidth(), "dash": "dash" if line.is_dashed() else "solid"},
        "marker": {"color": colour, "size": 1.6 * line.get_markersize()},
    }


def _steps(patch: StepPatch) -> dict[str, Any]:
    counts, edges, _ = patch.get_data()
    return {
        "x": _numbers(np.repeat(edges, 2)[1:-1]),
        "y": _numbers(np.repeat(np.maximum(counts, 0.7), 2)),
        "name": _text(patch.get_label()),
        "mode": "lines",
        "line": {"color": to_hex(patch.get_facecolor() if patch.get_fill() else patch.get_edgecolor())},
    }
