"""Flying a run's twin again for a report, and making sure that it is the twin that the run had."""

from collections.abc import Mapping
from math import degrees, isclose
from typing import Any

import numpy as np

from hil.analysis.trace import Floats
from hil.control.programs.comparison import Point
from hil.operations.preflight.twin import point_stride, twin_steps
from hil.telemetry.cells import Columns
from tethercore.laws.failure import LawError
from tethercore.sim.elastic import fly_elastic
from tethercore.sim.flight import Flight

# The same twin gives the logged rig error to within rounding. These leave room for another machine's arithmetic.
RELATIVE_TOLERANCE = 0.02
ABSOLUTE_TOLERANCE = 1e-6  # in percent, and in degrees
COMPARED = (("length_m", "rate_m_s"), ("pitch_rad", "pitch_rate_rad_s"), ("roll_rad", "roll_rate_rad_s"))


class TwinTrack:
    """The run's twin, flown only as far as the log has got."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._step_count = twin_steps(flight)
        self._steps = fly_elastic(flight, self._step_count)
        self._rows: list[tuple[float, ...]] = []
        self._points: list[Point] = []
        """Those at which the run was judged, and which have yet to be compared with the log."""
        self._worst = np.zeros(len(COMPARED))
        self._last_seq = -1
        self._has_gaps = False

    def close(self) -> None:
        self._flight.close()

    def at(self, times_s: Floats) -> Columns:
        """Its values at these times, which must be later than any that were asked for before."""
        self._fly_to(times_s[-1], (times_s[-1] - times_s[0]) / 40_000)
        time_s, *values = np.array(self._rows or [(0.0, *4 * [np.nan])]).T
        del self._rows[:-2]
        names = ("length_m", "pitch_rad", "roll_rad", "tension_N")
        return {
            name: np.interp(times_s * (1 - 1e-9), time_s, column, right=np.nan)
            for name, column in zip(names, values, strict=True)
        }

    def series(self, batch: Columns, twin: Columns) -> dict[str, tuple[Floats, Floats]]:
        """Return the times and values of `twin_NAME` and `error_NAME`, from a flight's rows and what `at` gave."""
        found = {f"twin_{name}": values for name, values in twin.items()}
        found |= {f"error_{name}": batch[name] - values for name, values in twin.items()}
        return {name: (batch["time_s"], values) for name, values in found.items()}

    def _fly_to(self, end_s: float, spacing_s: float) -> None:
        flight = self._flight
        body = flight.plant.body
        rows = self._rows
        stride = point_stride(self._step_count)
        try:
            while (not rows or rows[-1][0] < end_s) and (step := next(self._steps, None)) is not None:
                if not step % stride or step == self._step_count:
                    self._points.append((body.time_s, body.length_m, body.pitch_rad, body.roll_rad))
                if not rows or body.time_s >= min(rows[-1][0] + spacing_s, end_s):
                    rows.append((body.time_s, body.length_m, body.pitch_rad, body.roll_rad, flight.plant.tension_N))
        except (LawError, ArithmeticError, ValueError):
            self._steps = iter(())  # the run will have ended there too, or its summary says that it outlived its twin

    def compare(self, batch: Columns) -> None:
        """Work out the rig error over a log's next rows, at the points and in the way that `TwinComparison` did."""
        follows_on = np.diff(batch["seq"], prepend=self._last_seq) == 1
        self._has_gaps |= not follows_on.all()
        self._last_seq = batch["seq"][-1]
        time_s = batch["time_s"]
        if not time_s[-1] > 0:
            return
        self._fly_to(time_s[-1], np.inf)
        reached_s = time_s * (1 + 1e-9)
        due = [point for point in self._points if point[0] <= reached_s[-1]]
        del self._points[: len(due)]
        points = np.array(due).reshape(-1, 1 + len(COMPARED))
        rows = np.maximum(np.searchsorted(reached_s, points[:, 0]), np.argmax(time_s > 0))
        back_s = time_s[rows] - points[:, 0]
        for place, (name, rate) in enumerate(COMPARED):
            errors = np.abs(batch[name][rows] - back_s * batch[rate][rows] - points[:, 1 + place])
            self._worst[place] = errors[follows_on[rows]].max(initial=self._worst[place])

    def contradiction(self, summary: Mapping[str, Any]) -> str | None:
        """Return in words how this twin gives another rig error than the summary's, if it does."""
        logged = (summary["rig_error_percent"], summary["rig_error_deg"])
        found = (100 * self._worst[0] / self._flight.target_m, degrees(self._worst[1:].max()))
        if all(map(self._agrees, found, logged)):
            return None
        return (
            f"Flown now, it would put the rig error at {found[0]:.3g} % and {found[1]:.3g} deg, but the run found "
            f"{logged[0]:.3g} % and {logged[1]:.3g} deg."
        )

    def _agrees(self, found: float, logged: float) -> bool:
        if self._has_gaps and found < logged:  # the worst may have come in rows that the log lacks
            return True
        return isclose(found, logged, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
