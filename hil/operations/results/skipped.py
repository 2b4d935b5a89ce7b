"""Saying which injected faults and which expectations a result has left out."""

from collections.abc import Sequence

from hil.config.faults import FaultKeys
from hil.config.scenario import Expectations, Scenario
from hil.operations.results.expectations import needs_bench
from hil.operations.results.outcome import Outcome

UNTESTED = (
    (
        "fixed-orbit",
        ("lowest_altitude_km", "re-entry"),
        "The orbit was held fixed while a current flowed, so what is expected of the altitude was not truly judged.",
    ),
    (
        "line-running",
        ("end_of_line_m_s", "end-of-line", "parted_s", "tether-parted", "peak_tension_N"),
        "The line was still running out, so what is expected of its end, or of the jolt there, was not truly judged.",
    ),
    ("peak-uncertain", ("peak_tension_N",), "The bench could not show the peak tension, so that was not truly judged."),
)
"""A warning, the figures and warnings that cannot be judged once it has come, and why."""


def skipped_by_simulation(scenario: Scenario, outcome: Outcome) -> dict[str, str]:
    """The warnings `fault-skipped` and `expect-skipped`, for what only a bench could have done or shown."""
    found = {}
    if kinds := [fault.kind for fault in scenario.keys.faults]:
        found["fault-skipped"] = (
            f"A simulation has no bench, so it flew without the scenario's faults: {', '.join(kinds)}. Use `run`."
        )
    if keys := [key for key, wanted in scenario.expect.items() if needs_bench(key, wanted, outcome)]:
        found["expect-skipped"] = (
            f"A simulation has no bench, so it could not judge all that is expected of: {', '.join(keys)}. Use `run`."
        )
    return found


def not_truly_judged(expect: Expectations, outcome: Outcome) -> dict[str, str]:
    """The warning `expect-skipped`, if a bound is met only because the flight could not put it to the test."""
    without = expect.get("without")
    named = [*expect, *(without if isinstance(without, list) else ())]
    texts = [text for warning, names, text in UNTESTED if warning in outcome.warnings and set(names) & set(named)]
    return {"expect-skipped": " ".join([outcome.warnings.get("expect-skipped", ""), *texts]).strip()} if texts else {}


def faults_that_never_came(injected: Sequence[FaultKeys], outcome: Outcome, waiting_stalls: int) -> dict[str, str]:
    """The warning `fault-skipped`, if the run ended before an injected fault's time or place."""
    assert outcome.bench
    kinds = [*(outcome.bench.truth.waiting_faults if outcome.bench.truth else ()), *["host-stall"] * waiting_stalls]
    if not any(fault.name == "spool-end" for fault in outcome.ending.faults):
        kinds += [fault.kind for fault in injected if fault.kind == "spool-end"]
    if not kinds:
        return {}
    return {
        "fault-skipped": f"The run ended before these injected faults came: {', '.join(dict.fromkeys(kinds))}. Their "
        "at_s counts the bench's seconds, and at_length_m the flight's metres."
    }
