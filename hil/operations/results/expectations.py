"""Judging an outcome against a scenario's `[expect]`."""

from collections.abc import Mapping
from typing import Any

from hil.config.scenario import Bounds, Expectations, Scenario
from hil.control.safety.faults import FAULTS
from hil.errors import Refused, suggestion
from hil.operations.results.outcome import Judgement, Outcome
from tethercore.sim.flight import Flight

# Numbers that only a run has. `simulate` passes over expectations of these, and of faults and most warnings.
RUN_KEYS = (
    *("ticks", "overruns", "bench_time_s", "realtime_factor", "capped_s", "extra_stretch_m", "true_length_m"),
    *("rig_error_percent", "rig_error_deg"),
    *("round_trip_s", "bandwidth_rad_s", "released_m", "rejected", "unsent"),
    *(f"{timing}.{statistic}" for timing in ("tick_us", "late_us") for statistic in ("p50", "p99", "max")),
    *(f"scale.{factor}" for factor in ("length", "time", "force")),
    *(f"emulator.{truth}" for truth in ("released_m", "speed_rev_s", "peak_torque_Nm")),
    *("peak_measured_tension_N", "puller_wound_m", "span_delay_s", "emulator.peak_tension_N", "emulator.pulled_on_s"),
    *(f"emulator.puller_{truth}" for truth in ("wound_m", "speed_rev_s", "peak_torque_Nm")),
)
# A simulation can give these warnings as well as a run, so it judges an expectation of them.
FLIGHT_WARNINGS = ("target-missed", "rate-mismatch", "rigid-jolt", "phase-unfinished", "deployer-limit")


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Tables within tables as dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) and value else {prefix + key: value}
    return flat


def check_expectations(scenario: Scenario, flight: Flight) -> None:
    """Refuse a misspelt key of `[expect]` before anything moves."""
    numbers = [*flight.summary(), *RUN_KEYS]
    for key, wanted in scenario.expect.items():
        where = f"{scenario.source}: expect.{key}"
        if key not in (*numbers, "fault", "warning"):
            raise Refused(f"{where}: is not a summary key. {suggestion(key, [*numbers, 'fault', 'warning'])}")
        if isinstance(wanted, Bounds) != (key in numbers):
            raise Refused(f"{where}: write it as " + ("{ min = ..., max = ... }." if key in numbers else '"a name".'))
        if key == "fault" and wanted not in FAULTS:
            raise Refused(f'{where}: "{wanted}" is not a fault. {suggestion(str(wanted), FAULTS)}')


def judge(expect: Expectations, outcome: Outcome) -> tuple[Judgement, ...]:
    """With no bench, what only a bench could show is passed over."""
    figures = flatten(outcome.summary())
    judgements = []
    for key, wanted in expect.items():
        if outcome.bench is None and key in (*RUN_KEYS, "fault", "warning") and wanted not in FLIGHT_WARNINGS:
            continue
        if isinstance(wanted, Bounds):
            judgements.append(_judge_bounds(key, figures.get(key), wanted))
        elif key == "fault":
            fault = outcome.ending.fault
            name = fault.name if fault else None
            judgements.append(Judgement(key, name, wanted, name == wanted))
        else:
            names = ", ".join(outcome.warnings) or None
            judgements.append(Judgement(key, names, wanted, wanted == names or wanted in outcome.warnings))
    return tuple(judgements)


def _judge_bounds(key: str, value: float | None, bounds: Bounds) -> Judgement:
    low = bounds.min
    high = bounds.max
    passed = value is not None and (low is None or value >= low) and (high is None or value <= high)
    if low is None:
        return Judgement(key, value, f"at most {high:g}", passed)
    return Judgement(key, value, f"at least {low:g}" if high is None else f"{low:g} to {high:g}", passed)
