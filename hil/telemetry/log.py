"""A whole log in memory."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import degrees
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import to_builtins
from numpy.typing import NDArray

from hil.controllers.transcript import Entry, TwinAnswers
from hil.errors import Refused, optional, suggestion
from hil.helpers.arguments import as_list, as_names, as_path, refusal
from hil.helpers.display import Sheet, Shown
from hil.helpers.unicode import readable
from hil.helpers.unit_endings import split_unit
from hil.telemetry.cells import Columns
from hil.telemetry.reader import LogReader
from hil.telemetry.selection import selection_of

DEFAULT_PLOT = ("length_m", "pitch_rad", "tension_N")
DEFAULT_PLOT_WITHOUT_FLIGHT = ("released_m", "torque_cmd_Nm", "puller_wound_m", "measured_tension_N")


@dataclass(frozen=True, repr=False, eq=False)
class Log(Shown, Mapping[str, NDArray[Any]]):
    """A run's log, as `read_log` gives it: a mapping from each column's name to a NumPy array.

    As with a DataFrame, `len(log)` counts the rows. Units end the names of the columns.

    Attributes:
        columns: The arrays, by name.
        run: The `run` message, with the version and the settings of the scenario and the rig.
        events: The changes of state, warnings and faults. Each has a `timestamp`, `kind`, `code`, `name` and `text`.
        summary: The run's summary, or None if the log ends before it.
        problems: What is cut or damaged. It is empty if the log is whole.
        path: The file that was read.
        controller: Each answer, message and fault of an outside controller, as a dict with its `kind` and `time_s`.

    Example:
        >>> import hil
        >>> result = hil.simulate("energy-deploy", changes={"duration_s": 100, "expect": None})
        >>> log = hil.read_log(result.log)
        >>> float(log["length_m"][0])
        1000.0
        >>> len(log) == len(log["time_s"])
        True
    """

    columns: Columns
    run: dict[str, Any]
    events: list[dict[str, Any]]
    summary: dict[str, Any] | None
    problems: list[str]
    path: Path | None = None
    controller: list[dict[str, Any]] = field(default_factory=list)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Log)
            and (self.run, self.events, self.keys()) == (other.run, other.events, other.keys())
            and all(np.array_equal(values, other[name], equal_nan=True) for name, values in self.items())
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns["seq"])

    def keys(self) -> Any:
        """Return the names of the columns."""
        return self.columns.keys()

    def values(self) -> Any:
        """Return the columns' arrays."""
        return self.columns.values()

    def items(self) -> Any:
        """Return each column's name with its array."""
        return self.columns.items()

    def flight(self) -> "Log":
        """Leave out arming, spin-up and braking.

        Returns:
            A `Log` of only the rows in which the orbit model ran. It shares its arrays with this one.
        """
        times = self["time_s"]
        first = 0
        last = 0
        if len(times):  # orbital time stands still before the flight and after it
            first = int(np.searchsorted(times, times[0], "right")) - 1
            last = int(np.searchsorted(times, times[-1]))
        columns = {name: values[first : last + 1] for name, values in self.columns.items()}
        return replace(self, columns=columns)

    def to_pandas(self) -> Any:
        """Convert the samples for pandas.

        Returns:
            A DataFrame of all the columns.

        Raises:
            Refused: pandas is not installed.
        """
        return optional("pandas", "to_pandas").DataFrame(self.columns)

    def plot(self, *columns: str, axes: Sequence[Any] | None = None, label: str | None = None) -> list[Any]:
        """Plot columns of the flight against time, one above another, with pitch and roll in degrees.

        Args:
            *columns: The names of the columns. By default a flight shows its length, pitch and tension.
            axes: What another log's `plot` returned, to draw this log over that one.
            label: This log's name in the legend. By default it is the run's name and kind.

        Returns:
            Matplotlib's axes, one for each column.

        Raises:
            Refused: The log has no such column, or `axes` has another length than `columns`.

        Example:
            >>> import hil
            >>> result = hil.simulate("energy-deploy", changes={"duration_s": 100, "expect": None})
            >>> axes = hil.read_log(result.log).plot("length_m", "pitch_rad")
            >>> axes[1].get_ylabel()
            'pitch (deg)'
        """
        from matplotlib import pyplot
        from matplotlib.axes import Axes

        flown = "scenario" in self.run
        usual = DEFAULT_PLOT if flown else DEFAULT_PLOT_WITHOUT_FLIGHT
        names = [name for given in columns for name in as_names("columns", given)]
        names = names or [name for name in usual if name in self] or list(self)[2:]
        for name in names:
            if name not in self:
                raise Refused(f"This log has no column {name}. {suggestion(name, self)}")
        if axes is None:
            size = (7, 0.6 + 1.7 * len(names))
            axes = list(pyplot.subplots(len(names), sharex=True, squeeze=False, figsize=size, layout="tight")[1].flat)
        axes = as_list(getattr(axes, "flat", axes))
        if not all(isinstance(each, Axes) for each in axes):
            raise refusal("axes", axes, "Matplotlib's axes, as an earlier plot returned them")
        if len(axes) != len(names):
            raise Refused(f"axes: there are {len(axes)}, for {len(names)} columns. Give one for each.")
        shown = self.flight() if flown else self
        label = "" if label is None else readable(str(label))
        label = label or f"{self.run['name']} ({self.run['kind']})"
        for plot_axes, name in zip(axes, names, strict=True):
            title, units = split_unit(name, list(self))
            factor = 1.0
            if name in ("pitch_rad", "roll_rad"):
                factor = degrees(1)
                units = "deg"
            plot_axes.plot(shown["time_s"], factor * shown[name], linewidth=1.1, label=label.replace("$", r"\$"))
            plot_axes.set_ylabel(title.replace("_", " ") + (f" ({units})" if units else ""))
            plot_axes.grid(True, color="0.9")
        axes[-1].set_xlabel("orbital time (s)" if flown else "time (s)")
        axes[0].legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
        return list(axes)

    def _sheet(self) -> Sheet:
        rows = [["", "first", "last", "least", "most"]] + [
            [name, *(f"{value:.6g}" for value in (values[0], values[-1], values.min(), values.max()))]
            for name, values in self.items()
            if len(values)
        ]
        notes = [f"The log is not whole: {problem}." for problem in self.problems]
        return Sheet(f"Log of {self.run['name']}: {len(self):,} rows", [rows], notes)


def read_log(
    path: str | PathLike[str],
    columns: Sequence[str] | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
    rate_hz: float | None = None,
) -> Log:
    """Read a log into memory. If it is cut or damaged, this reads all that it can, and warns with `LogWarning`.

    What is left out saves time and memory.

    Args:
        path: The .mcap file that a run wrote.
        columns: Read only these columns, with `seq` and `time_s`. By default all are read.
        start_s: Read only the rows whose `time_s` is at least this.
        end_s: Read only the rows whose `time_s` is at most this.
        rate_hz: Read only this many rows of each second on the bench, or of each second of a simulated flight. They
            are picked and not averaged, so a peak may fall between them.

    Returns:
        A `Log`.

    Raises:
        Refused: The file cannot be read, is no log, was written by a later release, or lacks one of `columns`; or no
            row lies in the span.

    Example:
        >>> import hil
        >>> result = hil.simulate("energy-deploy", changes={"duration_s": 100, "expect": None})
        >>> list(hil.read_log(result.log, ["tension_N"]))
        ['seq', 'time_s', 'tension_N']
    """
    reader = LogReader(as_path("path", path, "the path of a log, such as result.log"))
    names = reader.chosen_columns(as_names("columns", columns))
    entries: list[Entry] = []
    selection = selection_of(start_s, end_s, rate_hz)
    batches = list(reader.batches(names, entries.append, selection))
    controller = [to_builtins(entry) for entry in entries if not isinstance(entry, TwinAnswers)]
    arrays = {name: np.concatenate([batch.pop(name) for batch in batches] or [np.empty(0)]) for name in names}
    return Log(arrays, reader.run, reader.events, reader.summary, reader.problems, reader.path, controller)
