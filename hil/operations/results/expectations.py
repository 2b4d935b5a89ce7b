"""Judging an outcome against a scenario's `[expect]`."""

from dataclasses import replace
from difflib import get_close_matches

from hil.config.scenario import Bounds, Expectations, Scenario, Wanted
from hil.control.safety.faults import FAULTS, OF_THE_LAW
from hil.errors import Refused, suggestion
from hil.helpers.nesting import flatten
from hil.operations.results.outcome import Judgement, Outcome
from hil.operations.results.warning_names import OF_A_BENCH, WARNINGS
from tethercore.sim.flight import Flight

# Numbers that only a run has. `simulate` cannot judge expectations of these, and says so.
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
NAMED_KEYS = ("fault", "warning", "trusted", "without")
NEEDS = {
    "end_of_line_m_s": "deployer.line_m",
    "parted_s": "tether.breaking_N",
    "final_seen_length_m": "a [sensors] table",
}
"""What a flight must have for each of these to be among its figures."""
FIGURE_OF = {"end-of-line": "end_of_line_m_s", "line-running": "end_of_line_m_s", "tether-parted": "parted_s"}
"""These warnings can come only in a flight that has that figure."""


def check_expectations(scenario: Scenario, flight: Flight) -> None:
    """Refuse a misspelt key or name in `[expect]` before anything moves."""
    numbers = [*flight.summary(), *RUN_KEYS]
    for key, wanted in scenario.expect.items():
        where = f"{scenario.source}: expect.{key}"
        for name in (key, *_warning_names(key, wanted)):
            if (figure := FIGURE_OF.get(name, name)) in NEEDS and figure not in numbers:
                raise Refused(f"{where}: {name} cannot be judged without {NEEDS[figure]}. Give that.")
        if key == "end_of_line_m_s" and isinstance(wanted, Bounds) and (wanted.max or 0.0) < 0.0:
            raise Refused(f"{where}: is a speed, which is never under zero. Raise its max.")
        if key == "parted_s" and isinstance(wanted, Bounds) and (wanted.min or 0.0) > scenario.keys.duration_s:
            raise Refused(f"{where}: its min is past duration_s, so the flight cannot show that. Lower it.")
        if key not in (*numbers, *NAMED_KEYS):
            raise Refused(f"{where}: is not a summary key. {suggestion(key, [*numbers, *NAMED_KEYS])}")
        if key in ("fault", "warning") and not isinstance(wanted, str):
            raise Refused(f'{where}: write it as "a name".')
        if key not in NAMED_KEYS and not isinstance(wanted, Bounds):
            raise Refused(f"{where}: write it as {{ min = ..., max = ... }}.")
        if key == "fault" and wanted not in FAULTS:
            raise Refused(f'{where}: "{wanted}" is not a fault. {suggestion(str(wanted), FAULTS)}')
        for name in _warning_names(key, wanted):
            if name not in WARNINGS and not _may_be_a_laws_own(name, scenario, must_come=key == "warning"):
                raise Refused(f'{where}: "{name}" is not a warning. {suggestion(name, WARNINGS)}')


def _warning_names(key: str, wanted: Wanted) -> list[str]:
    if key == "warning":
        return str(wanted).split(", ")  # several are met by exactly those warnings, in their order
    return wanted if key == "without" and isinstance(wanted, list) else []


def _may_be_a_laws_own(name: str, scenario: Scenario, must_come: bool) -> bool:
    """A law's source shows the names of its warnings, unless it builds them.

    So a name that it does not show is let through if a mistake in it would fail the run, and it is like none of ours.
    """
    if not scenario.has_users_python:
        return False
    if any(f"{quote}{name}{quote}" in source for source in scenario.law_sources.values() for quote in "\"'"):
        return True
    return (must_come or not scenario.law_sources) and not get_close_matches(name, WARNINGS, cutoff=0.8)


def needs_bench(key: str, wanted: Wanted, outcome: Outcome) -> bool:
    """Whether only a bench could show all that this expectation asks."""
    if key == "fault":
        return wanted not in OF_THE_LAW
    if key in RUN_KEYS:
        return key not in outcome.flight
    return any(name in OF_A_BENCH for name in _warning_names(key, wanted))


def judge(expect: Expectations, outcome: Outcome) -> tuple[Judgement, ...]:
    """With no bench, what only a bench could show is passed over."""
    figures = flatten(outcome.summary())
    if not outcome.flew:  # its figures are only those of its start
        figures |= dict.fromkeys(outcome.flight)
    judgements = []
    for key, wanted in expect.items():
        if isinstance(wanted, list):
            if names := [name for name in wanted if outcome.bench or name not in OF_A_BENCH]:
                came = ", ".join(name for name in names if name in outcome.warnings)
                judgements.append(Judgement(key, came or None, ", ".join(names), not came))
        elif outcome.bench is None and needs_bench(key, wanted, outcome):
            continue
        elif isinstance(wanted, Bounds):
            judgement = _judge_bounds(key, figures.get(key), wanted)
            judgements.append(replace(judgement, passed=True) if _never_came(key, wanted, outcome) else judgement)
        elif isinstance(wanted, bool):
            judgements.append(Judgement(key, figures[key], str(wanted).lower(), figures[key] == wanted))
        elif key == "fault":
            fault = outcome.ending.fault
            name = fault.name if fault else None
            judgements.append(Judgement(key, name, wanted, name == wanted))
        else:
            came = ", ".join(outcome.warnings)
            judgements.append(Judgement(key, came or None, wanted, wanted == came or wanted in outcome.warnings))
    if "tether-parted" in outcome.warnings and not _expects_parting(expect):
        judgements.append(Judgement("without", "tether-parted", "tether-parted", False))
    return tuple(judgements)


def _never_came(key: str, bounds: Bounds, outcome: Outcome) -> bool:
    """A line that never ran out keeps any bound on how fast it may, and one that never parted any on how soon."""
    if not outcome.flew or "miscount" in outcome.warnings or outcome.flight.get(key) is not None:
        return False
    return (key == "end_of_line_m_s" and bounds.min is None) or (key == "parted_s" and bounds.max is None)


def _expects_parting(expect: Expectations) -> bool:
    """A line that parts fails its run, unless that is what was expected. `without` has a judgement of its own."""
    named = [name for key, wanted in expect.items() for name in _warning_names(key, wanted)]
    by = expect.get("parted_s")
    return "tether-parted" in named or (isinstance(by, Bounds) and by.max is not None)


def _judge_bounds(key: str, value: float | None, bounds: Bounds) -> Judgement:
    low = bounds.min
    high = bounds.max
    passed = value is not None and (low is None or value >= low) and (high is None or value <= high)
    if low is None:
        return Judgement(key, value, f"at most {high:g}", passed)
    return Judgement(key, value, f"at least {low:g}" if high is None else f"{low:g} to {high:g}", passed)
