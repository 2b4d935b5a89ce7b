"""Identifying a span and its load cell."""

from collections.abc import Callable
from typing import Any

import tomlkit

from hil.control.axis.tuning import Tuning
from hil.control.puller.bench import PullerBench
from hil.control.puller.excitation import SpanExcitation
from hil.drives.base import Mode
from hil.operations.identification.base import Identification
from hil.operations.results.outcome import Estimate
from hil.telemetry.log import Log


class SpanIdentification(Identification[PullerBench]):
    def tuning(self, tune: Callable[[Mode], Tuning], has_torque_mode: bool) -> Tuning:
        return tune("torque" if has_torque_mode else "velocity")

    def program(self, bench: PullerBench) -> SpanExcitation:
        return SpanExcitation(bench)

    def estimate(self, log: Log, tuning: Tuning) -> dict[str, Estimate]:
        from hil.operations.identification.span_estimation import estimate_span  # SciPy is slow to import

        return estimate_span(log)

    def write(self, tables: Any, estimates: dict[str, Estimate]) -> None:
        for table, key in (("span", "stiffness_N_m"), ("load_cell", "lag_s"), ("load_cell", "noise_N")):
            tables[table][key] = tomlkit.value(f"{max(estimates[key].value, 0.0):.3g}")
