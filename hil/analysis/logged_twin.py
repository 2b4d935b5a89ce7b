"""The twin that a long log holds, so that a report need not fly it again."""

import numpy as np

from hil.analysis.trace import Floats
from hil.analysis.twin_track import COMPARED
from hil.telemetry.cells import Columns


class LoggedTwin:
    """It has the points at which the run was judged, and serves as a `TwinTrack` does."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._done = 0
        self._spacing_s = np.diff(columns["time_s"]).max(initial=0.0)

    def at(self, times_s: Floats) -> Columns:
        points = self._columns
        return {
            name: np.interp(times_s * (1 - 1e-9), points["time_s"], points[name], right=np.nan) for name, _ in COMPARED
        }

    def series(self, batch: Columns, _: Columns) -> dict[str, tuple[Floats, Floats]]:
        """The errors are worked out as `TwinComparison` did it."""
        reached_s = batch["time_s"] * (1 + 1e-9)
        due = slice(self._done, int(np.searchsorted(self._columns["time_s"], reached_s[-1], "right")))
        self._done = due.stop
        points = {name: values[due] for name, values in self._columns.items()}
        time_s = points["time_s"]
        rows = np.searchsorted(reached_s, time_s)
        back_s = batch["time_s"][rows] - time_s
        has_row = back_s < self._spacing_s  # which a damaged log may lack
        tensions_N = np.column_stack([points["min_tension_N"], points["max_tension_N"]]).ravel()
        found = {"twin_tension_N": (np.repeat(time_s, 2), tensions_N)}
        for name, rate in COMPARED:
            errors = batch[name][rows] - back_s * batch[rate][rows] - points[name]
            found[f"twin_{name}"] = (time_s, points[name])
            found[f"error_{name}"] = (time_s[has_row], errors[has_row])
        return found
