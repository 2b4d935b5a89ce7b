"""Saying which injected faults and which expectations a result has left out."""

from collections.abc import Sequence

from hil.config.faults import FaultKeys
from hil.config.scenario import Expectations, Scenario
from hil.operations.results.expectations import needs_bench
from hil.operations.results.outcome import Outcome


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


def skipped_on_fixed_orbit(expect: Expectations, outcome: Outcome) -> dict[str, str]:
    """The warning `expect-skipped`, if the altitude is judged although a current could not change it."""
    without = expect.get("without")
    judges_altitude = "lowest_altitude_km" in expect or (isinstance(without, list) and "re-entry" in without)
    if not (judges_altitude and "fixed-orbit" in outcome.warnings):
        return {}
    text = "The orbit was held fixed while a current flowed, so what is expected of the altitude was not truly judged."
    return {"expect-skipped": f"{outcome.warnings.get('expect-skipped', '')} {text}".strip()}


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
