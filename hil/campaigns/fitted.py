"""Drawing a campaign's deployer from a fit."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from hil.config.fit_file import STATED, fitted_values, measured_table, read_fit
from hil.errors import Refused
from tethercore.config.deployer import DeployerKeys


class FittedDraws:
    """What a campaign's `fit` stands for. If the table is flown, one factor on it is drawn."""

    def __init__(self, path: Path, name: str, deployer: DeployerKeys | None) -> None:
        """`deployer` is the scenario's, which may come from another fit."""
        fit = read_fit(path)
        as_table = fit.verdict == "misfit" or bool(deployer and deployer.table)
        if fit.unsettled and not as_table:
            raise Refused(f"{name} could not settle {' and '.join(fit.unsettled)}, so it has no spread. Measure more.")
        taken = deployer.measured.taken if deployer and deployer.measured else {}
        values: dict[str, Any] = {key: 0.0 for key in ("growth_1_m", "scatter") if key in taken}
        values |= fitted_values(fit, as_table, name) | {"measured": measured_table(fit, name)}
        self.changes = {f"deployer.{key}": value for key, value in values.items() if key not in STATED}
        """The truth that every run starts from."""
        self.notes = [f"Of {name}: {note}" for note in fit.notes]
        self.draw = fit.draw
        """A table like the campaign's own."""
        self._keys = list(fit.correlation.keys)
        if as_table and fit.as_table:
            self.draw = {"deployer.table.factor": {"normal": [1.0, fit.as_table.factor_deviation]}}
        try:
            self._matrix = np.array(fit.correlation.matrix, dtype=float).reshape(len(self._keys), len(self._keys))
            np.linalg.cholesky(self._matrix)
        except (ValueError, np.linalg.LinAlgError) as error:
            raise Refused(f"{name}: correlation.matrix is not that of its keys. Make the fit again.") from error

    def correlated(self, quantiles: Any, columns: dict[str, int]) -> Any:
        """Return the quantiles, with those of the fit's coefficients made to go together as the fit found.

        `columns` has the column of each key that is drawn as the fit says.
        """
        places = [place for place, key in enumerate(self._keys) if key in columns]
        chosen = [columns[self._keys[place]] for place in places]
        if len(chosen) < 2:
            return quantiles
        scores = stats.norm.ppf(np.clip(quantiles[:, chosen], 1e-12, 1 - 1e-12))
        mixed = quantiles.copy()
        mixed[:, chosen] = stats.norm.cdf(scores @ np.linalg.cholesky(self._matrix[np.ix_(places, places)]).T)
        return mixed
