"""The file that `fit` writes, and how a scenario takes its deployer from one."""

from pathlib import Path
from typing import Any, Literal

from msgspec import field, to_builtins

from hil.config.text import read_table
from hil.config.validate import convert
from hil.config.version import FORMAT
from hil.errors import Refused
from tethercore.config.deployer import MeasuredKeys, TensionTableKeys
from tethercore.config.keys import Table

Verdict = Literal["fits", "unsettled", "misfit"]
BELIEVED = {
    "min_tension_N": "believed.min_tension_N",
    "drag_N_s2_m2": "believed.drag_N_s2_m2",
    "growth_1_m": "believed.growth_1_m",
    "brake.friction": "believed.friction",
}
"""Each coefficient's key within `[deployer]`, and the key of what the controller believes of it."""
STATED = ("brake.max_turns", "brake.turns_s")
"""These come from the rig's file, and were not measured."""


class CorrelationKeys(Table, frozen=True):
    keys: tuple[str, ...] = ()
    matrix: tuple[tuple[float, ...], ...] = ()


class AsTableKeys(Table, frozen=True):
    """The `[as_table]` of a fit's file: what takes the place of `[deployer]` and `[draw]` to fly the measurements."""

    table: TensionTableKeys
    deployer: dict[str, Any]
    """The nearest formula, for the controller to believe, with the growth and the scatter about the table."""
    factor_deviation: float


class FitKeys(Table, frozen=True, kw_only=True):
    format: int = FORMAT
    verdict: Verdict
    notes: tuple[str, ...] = ()
    unsettled: tuple[str, ...] = ()
    sources: tuple[dict[str, str], ...] = ()
    deployer: dict[str, Any] = field(default_factory=dict)
    intervals: dict[str, Any] = field(default_factory=dict)
    measured: MeasuredKeys
    draw: dict[str, Any] = field(default_factory=dict)
    correlation: CorrelationKeys = field(default_factory=CorrelationKeys)
    as_table: AsTableKeys | None = None


def read_fit(path: Path) -> FitKeys:
    table = read_table(path)
    if table.get("format", FORMAT) != FORMAT:
        raise Refused(f"{path}: format: is {table['format']!r}, and this release reads format {FORMAT}.")
    if "verdict" not in table:
        raise Refused(f"{path}: is not a fit. Give the file that `tether-hil fit --to fit.toml` wrote.")
    return convert(table, FitKeys, str(path))


def fitted_values(fit: FitKeys, as_table: bool, name: str) -> dict[str, Any]:
    """Return the truth that a fit gives a deployer, by dotted keys within `[deployer]`."""
    if not as_table:
        if fit.verdict == "misfit":
            raise Refused(f"no formula fits the deployer of {name}. Fly its table, with deployer.fit_table = true.")
        return _dotted(fit.deployer)
    if not fit.as_table:
        raise Refused(f"{name} has too few measurements for a table. Measure more.")
    return _dotted(fit.as_table.deployer) | {"table": to_builtins(fit.as_table.table)}


def take_fit(deployer: dict[str, Any], folder: Path) -> dict[str, str]:
    """Put a fit's values in the place of its file's name, so that logs and campaigns need no file.

    The scenario's own keys come first. Returns the fit's values that they thus leave out, each with the reason.
    """
    measured = deployer.get("measured")
    earlier = measured if isinstance(measured, dict) else {}
    name = deployer.pop("fit", earlier.get("source"))
    as_table = deployer.pop("fit_table", False)
    if not (name and isinstance(name, str) and isinstance(as_table, bool)):
        raise Refused('give the name of a fit\'s file, as in fit = "fit.toml", and any fit_table as true or false.')
    fit = read_fit(folder / name)
    for key, value in dict(earlier.get("taken", {})).items():
        holder, last = _place(deployer, key)
        if key == "table" or holder.get(last) == value:
            holder.pop(last, None)
    own = _dotted(deployer)
    if lacking := [key for key in fit.unsettled if key not in own and not as_table]:
        raise Refused(
            f"{name} could not settle {' and '.join(lacking)}. Measure more, or give deployer.{lacking[0]} yourself."
        )
    values = fitted_values(fit, as_table, name)
    values |= {BELIEVED[key]: value for key, value in values.items() if key in BELIEVED}
    taken = {key: value for key, value in values.items() if key not in own}
    for key, value in taken.items():
        holder, last = _place(deployer, key)
        holder[last] = value
    for table in ("brake", "believed"):
        if deployer.get(table) == {}:
            del deployer[table]
    doubts = {"doubts": [*fit.measured.doubts, "unsettled"]} if fit.unsettled else {}  # the others rest on those
    deployer["measured"] = measured_table(fit, name) | doubts | {"taken": taken | ({"table": True} if as_table else {})}
    left_out = [key for key in values if key in own and key not in STATED and not key.startswith("believed.")]
    return {f"In {name}, {key}": f"the scenario gives its own deployer.{key}" for key in left_out}


def measured_table(fit: FitKeys, name: str) -> dict[str, Any]:
    """Return the `[deployer.measured]` of a scenario that flies this fit."""
    table = {key: list(value) for key, value in to_builtins(fit.measured).items() if value and key != "source"}
    return table | {"source": name}


def _dotted(table: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in table.items():
        if key in ("brake", "believed") and isinstance(value, dict):
            found |= {f"{key}.{name}": item for name, item in value.items()}
        else:
            found[key] = value
    return found


def _place(deployer: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """Return the table that holds a dotted key, and its name in that."""
    table, _, last = key.rpartition(".")
    holder = deployer.setdefault(table, {}) if table else deployer
    if not isinstance(holder, dict):
        raise Refused(f"deployer.{table} must be a table.")
    return holder, last
