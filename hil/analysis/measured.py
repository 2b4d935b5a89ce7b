"""A measured table, from a flight or another simulator, and how far a run is from it."""

from math import degrees, pi, sqrt, tau
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np

from hil.analysis.trace import Floats, Trace
from hil.config.tabular.headings import Quantity
from hil.config.tabular.long_table import read_long_table
from hil.config.tabular.units import ANGLE, FORCE, LENGTH, SPEED, TIME, TURNS
from hil.errors import Refused
from hil.telemetry.cells import Columns

TIMES = Quantity("time", "time_s", TIME)
IN_NEWTONS = r"[(\[_][mμuck]?(?-i:N)[)\]]?$"
IN_ANGLES = r"[(\[_](deg|°|m?rad)[)\]]?$"
QUANTITIES = (
    Quantity("length", "length_m", LENGTH, False, r"distance|deployed|released|[(\[_]k?m[)\]]?$", has_kin=True),
    Quantity(
        *("rate", "rate_m_s", SPEED, False, r"speed|velocity|[(\[_]k?m ?[/_] ?s[)\]]?$"),
        synonyms=("speed",),
        has_kin=True,
    ),
    Quantity("paid out", "paid_out_m", LENGTH, False, synonyms=("paid[_-]out",), has_kin=True),
    Quantity(
        *("pay-out rate", "payout_m_s", SPEED, False), synonyms=("pay[ _]?out[ _]rate", "payout(?=_m_s)"), has_kin=True
    ),
    Quantity("pitch", "pitch_rad", ANGLE, False, f"libration|theta|in.?plane|{IN_ANGLES}", has_kin=True),
    Quantity("roll", "roll_rad", ANGLE, False, f"out.of.plane|phi|{IN_ANGLES}", has_kin=True),
    Quantity("tension", "tension_N", FORCE, False, f"tensi[oó]n|force|load|{IN_NEWTONS}", has_kin=True),
    Quantity(
        *("turns", "brake_turns", TURNS, False, "turn|wrap|brake"),
        synonyms=("brake[ _]turns",),
        counting=("turns",),
        has_kin=True,
    ),
)
ANGLES = ("pitch_rad", "roll_rad")
WORDS = {quantity.key: quantity.word for quantity in QUANTITIES}
EXPORT_HEADINGS = {"seq", "time_s"}
ROUNDING = 1e-9
GAP_INTERVALS = 10  # a line is not drawn across this many of a table's usual intervals
MAX_BREAKS = 1000
MIN_COVERED_SHARE = 0.05
MISFIT_RATIO = 3.0  # a table that fits this much better times some factor most likely has the wrong sign or unit
LEAST_FACTOR = 1.5  # under this, the two flights may simply differ


class Series(NamedTuple):
    time_s: Floats
    values: Floats


class Difference(TypedDict):
    """A run less the table, at those of the table's times that the flight covers. `worst` has its sign."""

    points: int
    worst: float
    worst_at_s: float
    rms: float


class MeasuredTable:
    """Its series have the names and the units of the log's columns."""

    def __init__(self, path: Path, shift_s: float) -> None:
        self.path = path
        table = read_long_table(path, (TIMES, *QUANTITIES))
        is_export = EXPORT_HEADINGS.issubset(table.headings)
        passed_over = {} if is_export else table.passed_over
        self.notes = [f"In {path}, {name} was not read: {reason}." for name, reason in passed_over.items()]
        present = [quantity for quantity in QUANTITIES if quantity.key in table.columns]
        if not present:
            words = ", ".join(quantity.word for quantity in QUANTITIES)
            raise Refused(
                " ".join([f"{path}: has no column to compare. Start a heading with one of: {words}.", *self.notes])
            )
        self.series: dict[str, Series] = {}
        for quantity in present:
            # Instruments report at their own moments, so a gap in one column must not cost the others that row.
            columns = (read_long_table(path, (TIMES, quantity)) if table.gaps else table).columns
            if len(time_s := columns["time_s"]) and quantity.key in columns:
                self._refuse_going_back(time_s)
                flight = _without_standstill(time_s) if is_export else slice(None)
                if not len(time_s[flight]):
                    raise Refused(f"{path}: has no row between the start and the end of a flight. Give it more rows.")
                self.series[quantity.key] = Series(time_s[flight] + shift_s, columns[quantity.key][flight])
            else:
                self.notes.append(f"The {quantity.word} of {path} has no row with both a time and a value.")
        if shared := max((int((np.diff(each.time_s) == 0).sum()) for each in self.series.values()), default=0):
            self.notes.append(f"Rows of {path} that have the time of the row before were kept: {shared:,}.")
        if table.gaps and (timeless := read_long_table(path, (TIMES,)).gaps):
            self.notes.append(f"Rows of {path} that have no time were left out: {timeless:,}.")
        if not self.series:
            raise Refused(f"{path}: has no row with both a time and a value. Add the table's rows.")

    def _refuse_going_back(self, time_s: Floats) -> None:
        if len(back := np.flatnonzero(np.diff(time_s) < 0)):
            raise Refused(
                f"{self.path}: its time goes back from {time_s[back[0]]:g} to {time_s[back[0] + 1]:g} s. "
                "Keep one flight in it, in the order of time."
            )


def _without_standstill(time_s: Floats) -> slice:
    """In an export, time stands still while the bench starts and stops. A thinned one may keep just one row of each."""
    return slice(int(np.searchsorted(time_s, time_s[0], "right")), int(np.searchsorted(time_s, time_s[-1])))


class Comparison:
    """Takes a flight's rows in batches, and finds its values at the table's times."""

    def __init__(self, table: MeasuredTable, columns: list[str], vertical_rad: float) -> None:
        self._table = table
        self._vertical_rad = vertical_rad
        self._lacking = [name for name in table.series if name not in columns]
        self._series = {name: series for name, series in table.series.items() if name in columns}
        self._flown = {name: np.full(len(series.time_s), np.nan) for name, series in self._series.items()}
        self._last: Columns = {}
        self._end_s = 0.0

    def take(self, batch: Columns) -> None:
        rows = {name: np.append(self._last.get(name, []), batch[name]) for name in ("seq", "time_s", *self._series)}
        self._last = {name: values[-1:] for name, values in rows.items()}
        time_s = rows["time_s"]
        self._end_s = time_s[-1]
        is_before_gap = np.append(np.diff(rows["seq"]) != 1, False)
        for name, series in self._series.items():
            first = np.searchsorted(series.time_s, time_s[0])
            last = np.searchsorted(series.time_s, time_s[-1] * (1 + ROUNDING), "right")
            wanted_s = series.time_s[first:last]
            in_gap = is_before_gap[np.searchsorted(time_s, wanted_s, "right") - 1]
            self._flown[name][first:last] = np.where(in_gap, np.nan, np.interp(wanted_s, time_s, rows[name]))

    def finish(self, traces: dict[str, Trace], label: str) -> tuple[dict[str, Difference], list[str]]:
        """Add `measured.NAME` and `difference.NAME` to the traces. Returns the differences, and notes on them."""
        path = self._table.path
        notes = [f"{label} has no {WORDS[name]}, so that column of {path} is not shown." for name in self._lacking]
        differences: dict[str, Difference] = {}
        left_out = 0
        for name, (time_s, measured) in self._series.items():
            covered = np.isfinite(self._flown[name])
            left_out = max(left_out, int((~covered).sum()))
            if not covered.any():
                notes.append(f"No {WORDS[name]} of {path} lies within the flight of {label}.")
                continue
            time_s = time_s[covered]
            measured = measured[covered]
            flown = self._flown[name][covered]
            if name == "pitch_rad":
                flown = flown - self._vertical_rad
                measured = self._from_vertical(measured, flown, notes)
            subject = f"The {WORDS[name]} of {path}"
            if name in ANGLES:
                notes += _doubt_of_turns(measured, flown, subject, label)
                measured = flown - _wrapped(flown - measured)
            gap = flown - measured
            notes += _doubt_of_factor(measured, flown, subject, label)
            intervals_s = np.diff(time_s)
            is_long = intervals_s > GAP_INTERVALS * np.median(intervals_s[intervals_s > 0]) if intervals_s.any() else []
            for kind, values in (("measured", measured), ("difference", gap)):
                traces[f"{kind}.{name}"].add(time_s, values)
                traces[f"{kind}.{name}"].break_after(time_s[np.flatnonzero(is_long)[:MAX_BREAKS]].tolist())
            gap = np.degrees(gap) if name in ANGLES else gap
            worst = np.abs(gap).argmax()
            differences[name.replace("_rad", "_deg")] = Difference(
                points=len(gap), worst=float(gap[worst]), worst_at_s=float(time_s[worst]), rms=_rms(gap)
            )
        times_s = np.concatenate([[], *(series.time_s for series in self._series.values())])
        if differences and 0 < np.ptp(times_s) < MIN_COVERED_SHARE * self._end_s:
            notes.append(
                f"{path} spans only {np.ptp(times_s):,.4g} s of the {self._end_s:,.6g} s that {label} flew. Check that "
                "its times are in their heading's unit, and are the flight's and not the bench's."
            )
        if self._series and not differences:
            raise Refused(
                f"{path}: its times run from {times_s.min():,.10g} to {times_s.max():,.10g} s, and the flight of "
                f"{label} from 0 to {self._end_s:,.6g} s. Give --shift-s, which is added to the table's times."
            )
        if left_out:
            notes.append(f"Rows of {path} that lie outside what {label} has of its flight were left out: {left_out:,}.")
        return differences, notes

    def _from_vertical(self, pitch_rad: Floats, flown_rad: Floats, notes: list[str]) -> Floats:
        """The pitch of a downward flight may count from straight down, as a report's does, or from up, as a log's."""
        if self._vertical_rad and np.median(np.abs(_wrapped(pitch_rad - flown_rad))) > pi / 2:
            notes.append(f"The pitch of {self._table.path} was taken to count from straight up.")
            return pitch_rad - self._vertical_rad
        return pitch_rad


def _doubt_of_turns(measured_rad: Floats, flown_rad: Floats, subject: str, label: str) -> list[str]:
    """Angles are compared to the nearest turn, which would hide one that is far too large."""
    extreme_rad = measured_rad[np.abs(measured_rad).argmax()]
    if abs(extreme_rad) < np.abs(flown_rad).max() + tau:
        return []
    return [
        f"{subject} reaches {degrees(extreme_rad):,.6g} deg, which is over a turn beyond that of {label}. Whole turns "
        "were taken off. Check its unit, and that no number stands for a missing reading."
    ]


def _doubt_of_factor(measured: Floats, flown: Floats, subject: str, label: str) -> list[str]:
    if not (size := _rms(measured)):
        return []
    factor = float(np.mean(flown * (measured / size))) / size
    if _rms(flown - measured) <= MISFIT_RATIO * _rms(flown - factor * measured) or not factor:
        return []
    if not 1 / LEAST_FACTOR < abs(factor) < LEAST_FACTOR:
        return [f"{subject} would fit {label} far better times {factor:,.4g}. Check its unit."]
    return [f"{subject} would fit {label} far better with the other sign. Check its sign."] if factor < 0 else []


def _wrapped(angle_rad: Floats) -> Floats:
    return angle_rad - tau * np.round(angle_rad / tau)


def _rms(values: Floats) -> float:
    return float(np.hypot.reduce(values, initial=0.0)) / sqrt(len(values))
