"""Identifying one motor and its reel."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import tomlkit
from msgspec import structs

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.bench import Bench
from hil.control.programs.jog import BANDWIDTH_SHARE
from hil.control.single_motor.excitation import STROKING, ReelExcitation, Strokes
from hil.drives.base import Mode
from hil.operations.identification.base import Identification
from hil.operations.results.outcome import Estimate
from hil.telemetry.log import Log

MIN_NOISE_RAD_S = 0.01  # less noise in the speed is as good as none


class ReelIdentification(Identification[Bench]):
    def __init__(self, params: AxisParams, source: str) -> None:
        self._params = params
        self._strokes = Strokes(params, source)

    def tuning(self, tune: Callable[[Mode], Tuning], has_torque_mode: bool) -> Tuning:
        """The fit needs the torque mode. The loop is slowed, since the rig file may be far off."""
        usual = tune("torque")
        return structs.replace(usual, bandwidth_rad_s=BANDWIDTH_SHARE * usual.bandwidth_rad_s)

    def program(self, bench: Bench) -> ReelExcitation:
        return ReelExcitation(bench, self._strokes)

    def estimate(self, log: Log, tuning: Tuning) -> dict[str, Estimate]:
        # These bring SciPy, which is slow to import.
        from hil.operations.identification.reel_estimation import estimate_reel
        from hil.operations.identification.roughness import estimate_roughness

        stroking = log["stage"] == STROKING
        strokes_only = replace(log, columns={name: values[stroking] for name, values in log.items()})
        smooth = estimate_reel(strokes_only, self._params, tuning)
        return smooth | estimate_roughness(log, self._params, smooth)

    def write(self, tables: Any, estimates: dict[str, Estimate]) -> None:
        reel = tables["reel"]
        friction_Nm = estimates["friction_Nm"].value
        for key in ("inertia_kg_m2", "viscous_Nm_s", "friction_Nm"):
            _put(reel, key, max(estimates[key].value, 0.0), 4)
        load = estimates["load_Nm"]
        too_small = abs(load.value) < max(3 * load.error, 0.05 * friction_Nm)
        _put(reel, "load_Nm", 0.0 if too_small else load.value, 4)
        _put(tables["drive"], "lag_s", max(estimates["lag_s"].value, 0.0), 4)
        floors = {"stiction_Nm": 1.1 * friction_Nm, "cogging_Nm": 0.0, "speed_noise_rad_s": MIN_NOISE_RAD_S}
        for key, floor in floors.items():
            if key in estimates:
                _put(reel, key, estimates[key].value if estimates[key].value > floor else 0.0, 3)
        if "cogging_per_rev" in estimates and reel.get("cogging_Nm"):
            reel["cogging_per_rev"] = round(estimates["cogging_per_rev"].value)


def _put(table: Any, key: str, value: float, digits: int) -> None:
    """A zero is written only over a value that the file already has."""
    if value or key in table:
        table[key] = tomlkit.value(f"{value:.{digits}g}")
