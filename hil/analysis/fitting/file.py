"""A fit as the file that scenarios and campaigns name."""

from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from hil.analysis.fitting.fit import Fit, measured_ranges
from hil.analysis.fitting.formula import DRAG, FRICTION, GROWTH, KEYS, LEAST
from hil.config.version import FORMAT
from hil.errors import Refused
from hil.helpers.files import replacing
from hil.helpers.rounding import significant
from hil.helpers.unicode import all_readable

DIGITS = 5
HEADING = (
    "# A fitted deployer, from `tether-hil fit`. Name it as deployer.fit in a scenario, and as fit in a campaign.\n"
)
MIN_FACTOR_DEVIATION = 1e-3
SHRINKING = 0.999  # of each correlation, so that the matrix stays valid when it is rounded


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_rounded(item) for item in value]
    return significant(float(value), DIGITS) if isinstance(value, float) else value


def _nested(values: dict[str, Any]) -> dict[str, Any]:
    plain = {key: value for key, value in values.items() if "." not in key}
    brake = {key.removeprefix("brake."): value for key, value in values.items() if "." in key}
    return plain | ({"brake": brake} if brake else {})


def table_of(fit: Fit) -> dict[str, Any]:
    """Return the file's contents, which are also the result's summary."""
    settled = fit.settled
    drawn = [place for place in settled if fit.spread[place, place] > 0 and fit.values[place]]
    deviations = np.sqrt(np.diag(fit.spread))
    correlation = fit.spread[np.ix_(drawn, drawn)] / np.outer(deviations[drawn], deviations[drawn])
    correlation = SHRINKING * correlation + (1 - SHRINKING) * np.eye(len(drawn))
    coefficients = {KEYS[place]: fit.values[place] for place in settled}
    table = {
        "format": FORMAT,
        "verdict": fit.verdict,
        "unsettled": fit.unsettled,
        "notes": fit.notes,
        "deployer": _nested(coefficients | _beside(fit)) if fit.verdict != "misfit" else {},
        "intervals": _nested({KEYS[place]: [fit.low[place], fit.high[place]] for place in settled}),
        "measured": measured_ranges(fit.kept, fit.readings) | {"doubts": fit.readings.doubts},
        "draw": {f"deployer.{KEYS[place]}": {"normal": [fit.values[place], deviations[place]]} for place in drawn},
        "correlation": {"keys": [f"deployer.{KEYS[place]}" for place in drawn], "matrix": correlation},
        **({"as_table": _as_table(fit)} if fit.has_table else {}),
        "sources": fit.readings.sources,
    }
    found: dict[str, Any] = all_readable(_rounded(table))
    return found


def _beside(fit: Fit) -> dict[str, Any]:
    """The keys that go with the formula and with the table alike."""
    scatter = {"scatter": fit.scatter.share, "scatter_m": fit.scatter.length_m} if fit.scatter else {}
    stepper = fit.readings.stepper if fit.points.has_turns else {}
    return scatter | {f"brake.{key}": value for key, value in stepper.items()}


def _as_table(fit: Fit) -> dict[str, Any]:
    grid = fit.grid
    values = fit.formula.values
    # The formula's own drift is traded for the table's, at the middle of the line that was measured.
    factor = np.exp((values[GROWTH] - grid.growth_1_m) * fit.kept.length_m.mean())
    nearest = {KEYS[LEAST]: factor * values[LEAST], KEYS[DRAG]: factor * max(0.0, values[DRAG])}
    nearest[KEYS[GROWTH]] = grid.growth_1_m
    if fit.points.has_turns:
        nearest[KEYS[FRICTION]] = float(np.clip(values[FRICTION], 1e-3, 2))
    return {
        "factor_deviation": max(MIN_FACTOR_DEVIATION, grid.mean_error),
        "deployer": _nested(nearest | _beside(fit)),
        "table": {"rate_m_s": grid.rates_m_s, "turns": grid.turns, "tension_N": np.exp(grid.logarithms)},
    }


def check_fit_target(path: Path) -> None:
    """Raise Refused if a file is there that is no fit, such as the scenario that was to use it."""
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError:
        return
    if start.strip() and b"\nverdict = " not in start:
        raise Refused(f"{path}: is there already, and is not a fit. Give another name.")


def write_fit(table: dict[str, Any], path: Path) -> None:
    document = tomlkit.document()
    for key, value in table.items():
        if key == "draw":
            document[key] = {name: tomlkit.inline_table().add("normal", each["normal"]) for name, each in value.items()}
        else:
            document[key] = tomlkit.item(value).multiline(True) if key == "notes" and value else value
    with replacing(path) as partial:
        partial.write_text(HEADING + tomlkit.dumps(document), encoding="utf-8")
