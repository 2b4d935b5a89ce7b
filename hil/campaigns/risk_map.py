"""Plots of where in a campaign's inputs each risk came true."""

from functools import partial
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from hil.analysis.panels import Panel
from hil.analysis.style import colour, flatten_crowds, legend, plain
from hil.campaigns.tally import FinishedRuns

MAX_INPUTS = 4  # which make six pairs
MARKERS = "x+1234"


def risk_maps(finished: FinishedRuns, title: str) -> dict[str, Panel]:
    """Return a plot for each pair of the inputs that best tell the failures from the rest. It is empty if none fail."""
    risks = list(dict.fromkeys(name for _, row in finished for name, came in row.get("risks", {}).items() if came))
    inputs = {
        key: np.array([run.inputs[key] for run, _ in finished], dtype=float)
        for key in finished[0][0].inputs
        if all(isinstance(run.inputs[key], int | float) for run, _ in finished)
    }
    if not (risks and inputs):
        return {}
    groups = {name: np.array([bool(row.get("risks", {}).get(name)) for _, row in finished]) for name in risks}
    safe = np.array([set(row.get("risks", {}).values()) == {False} for _, row in finished])
    ranked = sorted(inputs, key=lambda key: -max(_shift(inputs[key], group) for group in groups.values()))
    if len(ranked) == 1:
        inputs["run"] = np.arange(len(finished))
        ranked.append("run")

    def draw(across: str, up: str, axes: Axes) -> None:
        x = inputs[across]
        y = inputs[up]
        unknown = ~(safe | np.any(list(groups.values()), axis=0))
        axes.plot(x[safe], y[safe], ".", color="0.75", markersize=3, label="safe")
        if unknown.any():
            axes.plot(x[unknown], y[unknown], "s", color="0.3", markersize=3, fillstyle="none", label="unknown")
        for index, (name, group) in enumerate(groups.items()):
            marker = MARKERS[index % len(MARKERS)]
            axes.plot(x[group], y[group], marker, color=colour(index), markersize=6, label=plain(name))
        axes.set(title=plain(title), xlabel=plain(across), ylabel=plain(up))
        axes.locator_params(nbins=5)
        flatten_crowds(axes)
        legend(axes)

    pairs = combinations(ranked[:MAX_INPUTS], 2)
    return {f"{title} {up} against {across}".strip(): partial(draw, across, up) for across, up in pairs}


def _shift(values: np.ndarray, group: np.ndarray) -> float:
    """How unlike the rest a group's values are, in their mean or in their spread, in standard errors."""
    if not values.std():
        return 0.0
    scores = (values - values.mean()) / values.std()
    distances = np.abs(scores) - np.abs(scores).mean()
    return float(max(abs(scores[group].sum()), abs(distances[group].sum())) / np.sqrt(group.sum()))
