"""The figures of a fit: the measurements with the model, and what is left between them."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hil.analysis.fitting.fit import Fit
from hil.analysis.panels import Panel
from hil.analysis.style import colour
from hil.analysis.trace import Floats

MAX_CURVES = 7
CURVE_POINTS = 60
LABELS = {"rate_m_s": "Rate (m/s)", "turns": "Turns", "length_m": "Line that has gone (m)"}


def fit_panels(fit: Fit) -> dict[str, Panel]:
    points = fit.points
    across = ["rate_m_s", *["turns"] * points.has_turns, *["length_m"] * points.has_lengths]
    panels: dict[str, Panel] = {"tension against rate_m_s": partial(_tension, fit, "rate_m_s", "turns")}
    if points.has_turns:
        panels["tension against turns"] = partial(_tension, fit, "turns", "rate_m_s")
    return panels | {f"residual against {name}": partial(_residuals, fit, name) for name in across}


def _tension(fit: Fit, across: str, apart: str, axes: Axes) -> None:
    """A curve for each value of `apart`. Each point is brought to the middle of the line, and to its curve's value."""
    points = fit.points
    model = fit.grid.tension_N if fit.verdict == "misfit" else fit.formula.tension_N
    knots = fit.grid.turns if apart == "turns" else fit.grid.rates_m_s
    knots = knots[np.unique(np.linspace(0, len(knots) - 1, MAX_CURVES).round().astype(int))]
    nearest = np.abs(getattr(points, apart)[:, None] - knots).argmin(axis=1)
    ratios = points.tension_N / model(points.rate_m_s, points.turns, points.length_m)
    middle_m = points.length_m.mean()

    def on_curve(values: Floats, knot: float) -> Floats:
        both = {across: values, apart: np.full(len(values), knot)}
        return model(both["rate_m_s"], both["turns"], np.full(len(values), middle_m))

    for number, knot in enumerate(knots):
        own = getattr(points, across)[nearest == number]
        if not len(own):
            continue
        label = f"{knot:.3g} {'turns' if apart == 'turns' else 'm/s'}"
        axes.plot(own, ratios[nearest == number] * on_curve(own, knot), "o", ms=3, color=colour(number), label=label)
        line = np.linspace(own.min(), own.max(), CURVE_POINTS)
        axes.plot(line, on_curve(line, knot), color=colour(number))
    what = "the table" if fit.verdict == "misfit" else "the formula"
    axes.set(title=f"Measured, and {what}", xlabel=LABELS[across], ylabel="Tension (N)", yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    if points.has_turns:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0.1, borderaxespad=0)


def _residuals(fit: Fit, across: str, axes: Axes) -> None:
    points = fit.points
    percent = 100 * (points.tension_N / fit.formula.tension_N(points.rate_m_s, points.turns, points.length_m) - 1)
    values = getattr(points, across)
    is_kept = fit.formula.is_kept
    axes.axhline(0, color="0.4", linewidth=0.7)
    for number in range(len(fit.windings)):
        own = is_kept & (points.series == number)
        axes.plot(values[own], percent[own], "o", ms=3, color=colour(number))
    axes.plot(values[~is_kept], percent[~is_kept], "kx")
    title = "Off the formula" + (", by winding" if len(fit.windings) > 1 else "")
    axes.set(title=title + ("" if is_kept.all() else "; x was left out"), xlabel=LABELS[across], ylabel="Residual (%)")
