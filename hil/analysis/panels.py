"""The figures of a report. Each log has a colour; twins are dashed."""

import re
from collections.abc import Callable
from functools import partial
from math import degrees
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from hil.analysis.digest import Digest
from hil.analysis.style import MAX_SEPARATE_POINTS, colour, legend, plain
from hil.helpers.rounding import significant
from hil.helpers.unit_endings import split_unit

Panel = Callable[[Axes], None]
"""A panel is a function that draws one figure on the axes that it is given."""
DASHED: dict[str, Any] = {"linestyle": (0, (4, 3)), "linewidth": 0.9}
TOLD: dict[str, Any] = {"linewidth": 0.8, "alpha": 0.7, "zorder": 1}
"""What the controller was told lies behind the truth."""
TOLD_OF_REEL = {"paid_out_m": "seen_length_m", "payout_m_s": "seen_rate_m_s"}
MEASURED_LINE: dict[str, Any] = {"linewidth": 0.8, "zorder": 1.5}
MEASURED_POINTS: dict[str, Any] = MEASURED_LINE | {"linestyle": "none", "marker": "o", "markersize": 2.5}
MEMBER = re.compile(r"_([xyz]|\d+)_")
"""What tells apart the columns of a law's that share a figure."""
DEGREES = degrees(1)


class Curve(NamedTuple):
    """A column of the flight, against time."""

    title: str
    units: str
    column: str
    factor: float = 1.0
    beside: tuple[str, str] | None = None


class Panels:
    """The figures that can be drawn of some logs, which are laid over each other."""

    def __init__(self, digests: list[Digest]) -> None:
        self._digests = digests
        self._single_log = len(digests) == 1
        names = [digest.log.run["name"] for digest in digests]
        self.labels = names if len(set(names)) == len(names) else [digest.log.path.stem for digest in digests]
        self._length_scale = _readable_unit(self._max_magnitude("length_m"), "m")

    def _max_magnitude(self, name: str) -> float:
        return max(digest.worst(name) or 0.0 for digest in self._digests)

    def _has(self, name: str) -> bool:
        return any(digest.worst(name) is not None for digest in self._digests)

    def _is_a_laws(self, name: str) -> bool:
        return any(name in digest.extra_columns for digest in self._digests)

    def all(self) -> dict[str, Panel]:
        """Return the panels for which the logs have something to show, by name, with the flight's first."""
        return self.of_flight() | self.of_differences() | self.of_bench()

    def _curves(self) -> dict[str, Curve]:
        per_m, length_unit = self._length_scale
        down = {bool(digest.vertical_rad) for digest in self._digests}
        pitch_unit = "deg from each vertical" if len(down) > 1 else "deg from down" if True in down else "deg"
        commanded = any(digest.worst("tension_cmd_N") for digest in self._digests)
        beside_tension = ("tension_cmd_N", "command") if commanded else ("twin_tension_N", "twin")
        curves = {
            "length": Curve("Length", length_unit, "length_m", per_m, ("twin_length_m", "twin")),
            "paid-out": Curve("Line paid out", length_unit, "paid_out_m", per_m, ("length_m", "length")),
            "rate": Curve("Pay-out rate", "m/s", "payout_m_s", 1, ("rate_m_s", "rate of the length")),
            "length-rate": Curve("Rate of the length", "m/s", "rate_m_s"),
            "tension": Curve("Tension", "N", "tension_N", 1, beside_tension),
            "brake": Curve("Brake", "turns", "brake_turns", 1, ("brake_cmd_turns", "command")),
            "pitch": Curve("Pitch", pitch_unit, "pitch_rad", DEGREES, ("twin_pitch_rad", "twin")),
            "roll": Curve("Roll", "deg", "roll_rad", DEGREES, ("twin_roll_rad", "twin")),
        }
        if not self._has("measured.paid_out_m"):
            del curves["paid-out"]
        if not all(digest.worst("payout_m_s") is not None for digest in self._digests) or self._is_a_laws("payout_m_s"):
            curves["rate"] = curves.pop("length-rate")
        elif not self._has("measured.rate_m_s"):
            del curves["length-rate"]
        if not self._has("brake_turns") or self._is_a_laws("brake_turns"):
            del curves["brake"]
        if self._max_magnitude("roll_rad") <= 1e-4 and not self._has("measured.roll_rad"):
            del curves["roll"]
        return curves

    def of_flight(self) -> dict[str, Panel]:
        panels: dict[str, Panel] = {name: partial(self._series, *curve) for name, curve in self._curves().items()}
        if self._has("length_m"):
            panels["trajectory"] = self._trajectory
        if any(digest.shapes for digest in self._digests):
            panels["shape"] = self._shape
        panels["energy"] = self._energy
        families: dict[str, list[str]] = {}
        for column in dict.fromkeys(name for digest in self._digests for name in digest.extra_columns):
            families.setdefault(MEMBER.sub("_", column), []).append(column)
        taken = {*panels, *self.of_bench()}
        for name, columns in families.items():
            panels[f"law-{name}" if name in taken else name] = partial(self._family, columns)
        return panels

    def of_differences(self) -> dict[str, Panel]:
        """Each run less the measured table."""
        return {
            f"{name}-difference": partial(self._difference, curve)
            for name, curve in self._curves().items()
            if self._has(f"difference.{curve.column}")
        }

    def of_bench(self) -> dict[str, Panel]:
        withheld = any(digest.twin_withheld for digest in self._digests)
        offered: dict[str, tuple[bool, Panel]] = {
            "length-error": (
                self._has("error_length_m") or withheld,
                partial(self._error, "Length less twin", "m", "error_length_m", 1),
            ),
            "pitch-error": (
                self._has("error_pitch_rad") or withheld,
                partial(self._error, "Pitch less twin", "deg", "error_pitch_rad", DEGREES),
            ),
            "cap": (self._has("extra_stretch_m"), self._extra_stretch),
            "load-cell": (self._has("measured_tension_N"), self._load_cell),
            "torque": (
                self._has("torque_cmd_Nm"),
                partial(self._torque, "torque_cmd_Nm", "Torque command, from arming to disarm"),
            ),
            "puller-torque": (
                self._has("puller_torque_cmd_Nm"),
                partial(self._torque, "puller_torque_cmd_Nm", "Puller's torque feed-forward"),
            ),
            "tick": (
                any(digest.on_bench for digest in self._digests),
                partial(self._timing, "tick_us", "Time per tick"),
            ),
            "lateness": (
                any(digest.log.run.get("clock") == "realtime" for digest in self._digests),
                partial(self._timing, "late_us", "Wake-up lateness"),
            ),
        }
        return {name: panel for name, (shown, panel) in offered.items() if shown}

    def _series(
        self, title: str, units: str, name: str, factor: float, beside: tuple[str, str] | None, axes: Axes
    ) -> None:
        """Plot the column `name` times `factor`. `beside` is a second column and its label, which is drawn dashed."""
        seen = TOLD_OF_REEL.get(name, f"seen_{name}")
        for index, digest in enumerate(self._digests):
            if not len((trace := digest.traces[name]).x):
                continue
            source = "reel" if digest.on_bench else "ideal"
            label = source if self._single_log else plain(self.labels[index])
            axes.plot(*trace.drawn(factor), color=colour(index), label=label)
            if len((told := digest.traces[seen]).x) and not self._is_a_laws(seen):
                shade = colour(1 if self._single_log else index)
                axes.plot(*told.drawn(factor), color=shade, label="" if index else "told", **TOLD)
            if beside and len((other := digest.traces[beside[0]]).x):
                label = beside[1] if index == 0 else ""
                shade = "black" if self._single_log else colour(index)
                axes.plot(*other.drawn(factor), color=shade, label=label, alpha=0.6, **DASHED)
        measured = max((digest.traces[f"measured.{name}"] for digest in self._digests), key=lambda trace: len(trace.x))
        if len(measured.x):
            style = MEASURED_POINTS if len(measured.x) <= MAX_SEPARATE_POINTS else MEASURED_LINE
            axes.plot(*measured.drawn(factor), label="measured", color=colour(len(self._digests) + 1), **style)
        axes.set(title=title, xlabel="Orbital time (s)", ylabel=f"{title} ({units})")
        legend(axes)

    def _difference(self, curve: Curve, axes: Axes) -> None:
        units, factor = ("m", 1.0) if curve.column.endswith("_m") else (curve.units.split()[0], curve.factor)
        self._series("Difference", units, f"difference.{curve.column}", factor, None, axes)
        axes.set_title(f"{curve.title}, less the measured")
        for line in axes.lines:
            if np.size(line.get_xdata()) <= MAX_SEPARATE_POINTS:
                line.set(marker="o", markersize=2)

    def _error(self, title: str, units: str, name: str, factor: float, axes: Axes) -> None:
        """Plot the run less its twin. A figure may be seen without its notes, so it says if a twin is withheld."""
        self._series(title, units, name, factor, None, axes)
        labels = [label for label, digest in zip(self.labels, self._digests, strict=True) if digest.twin_withheld]
        if labels:
            text = "\n".join(["Twin withheld: it is not the run's own", *map(plain, labels)])
            axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center")
        if not self._has(name):
            axes.set(xticks=[], yticks=[])

    def _trajectory(self, axes: Axes) -> None:
        factor, units = self._length_scale
        for index, digest in enumerate(self._digests):
            for name, points in digest.paths.items():
                style = {"color": colour(index), "label": plain(self.labels[index])}
                if name == "twin":
                    style = {"color": "black" if self._single_log else colour(index), **DASHED}
                axes.plot(factor * points[:, 0], factor * points[:, 1], **style)  # type: ignore[arg-type]
            for _, length_m, pitch_rad, *offsets_m in digest.shapes:
                points = (np.linspace(0, length_m, len(offsets_m) + 2) + 1j * np.array([0, *offsets_m, 0])) * np.exp(
                    1j * pitch_rad
                )
                axes.plot(factor * points.imag, factor * points.real, color="0.55", linewidth=0.6)
        axes.plot(0, 0, "ks", markersize=4)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(title="Path of the end body from the mother", xlabel=f"Along track ({units})", ylabel=f"Up ({units})")
        legend(axes)

    def _shape(self, axes: Axes) -> None:
        factor, units = self._length_scale
        for index, digest in enumerate(self._digests):
            for place, (time_s, length_m, _, *offsets_m) in enumerate(digest.shapes):
                along = np.linspace(0, factor * length_m, len(offsets_m) + 2)
                shade = colormaps["viridis"](place / 8) if self._single_log else colour(index)
                label = f"{time_s:.0f} s" if self._single_log else "" if place else plain(self.labels[index])
                axes.plot(along, [0, *offsets_m, 0], color=shade, label=label)
        axes.set(title="The line's shape", xlabel=f"Along the chord ({units})", ylabel="Off it, toward more pitch (m)")
        legend(axes)

    def _energy(self, axes: Axes) -> None:
        factor, units = _readable_unit(self._max_magnitude("work_J"), "J")
        self._series("Energy change", units, "energy_change_J", factor, ("work_J", "work done"), axes)
        axes.set_title(f"Energy balance, closed to {significant(self._max_magnitude('energy_error_J'), 1):g} J")

    def _extra_stretch(self, axes: Axes) -> None:
        self._series("Extra stretch", "m", "extra_stretch_m", 1, None, axes)
        for index, digest in enumerate(self._digests):
            trace = digest.traces["extra_stretch_m"]
            axes.fill_between(trace.x, trace.y, color=colour(index), alpha=0.15, linewidth=0)
        axes.set(title="Extra stretch from the bench's softer line")

    def _torque(self, name: str, title: str, axes: Axes) -> None:
        self._series("Motor torque", "N m", name, 1, None, axes)
        axes.set(title=title, xlabel="Bench time (s)")

    def _load_cell(self, axes: Axes) -> None:
        self._series("Bench tension", "N", "measured_tension_N", 1, None, axes)
        spans = [digest.log.run["rig"].get("span") for digest in self._digests if digest.on_bench]
        limits = " or ".join(sorted({f"{span['max_tension_N']:g}" for span in spans if span}))
        axes.set(title=f"Load cell, with a limit of {limits} N", xlabel="Bench time (s)")

    def _timing(self, name: str, title: str, axes: Axes) -> None:
        for index, digest in enumerate(self._digests):
            counts, edges = digest.histogram(name)
            if any(counts):
                axes.stairs(
                    counts,
                    [0.7, *edges[1:]],
                    color=colour(index),
                    fill=self._single_log,
                    label=plain(self.labels[index]),
                )
        if axes.has_data():
            axes.set(xscale="log", yscale="log")
            axes.set_ylim(bottom=0.7)  # which also fixes the top, so it comes after the last log
        axes.set(title=title, xlabel=f"{title} (\N{MICRO SIGN}s)", ylabel="Ticks")
        legend(axes)

    def _family(self, columns: list[str], axes: Axes) -> None:
        """Plot columns of a law's own that differ only in an axis or a number, such as x, y and z, in one figure."""
        factor = 1.0
        stem, units = split_unit(columns[0], columns)
        if units == "rad":
            factor = DEGREES
            units = "deg"
        words = (MEMBER.sub("_", f"{stem}_")[:-1] if columns[1:] else stem).replace("_", " ")
        title = words[0].upper() + words[1:] if words[0].isascii() else words
        for index, digest in enumerate(self._digests):
            for place, column in enumerate(columns):
                if not len((trace := digest.traces[column]).x):
                    continue
                label = "" if place else plain(self.labels[index])
                if self._single_log:
                    label = column.split("_")[1] if len(columns) > 1 else ""
                axes.plot(*trace.drawn(factor), color=colour(place if self._single_log else index), label=label)
        axes.set(title=title, xlabel="Orbital time (s)", ylabel=f"{title} ({units})" if units else title)
        legend(axes)


def _readable_unit(max_magnitude: float, si_unit: str) -> tuple[float, str]:
    """Return the factor and the unit in which to plot values up to this size: thousands, if they are large."""
    return (1e-3, f"k{si_unit}") if max_magnitude > 5000 else (1.0, si_unit)
