"""`simulate`: the ideal dumbbell or its elastic twin, with a log."""

from contextlib import closing
from math import isfinite
from typing import Any

from hil.config.scenario import Scenario
from hil.control.safety.faults import FAULTS
from hil.control.safety.halts import Halt
from hil.errors import Refused
from hil.loop.signals import catching_signals
from hil.operations.preflight.envelope import refuse_slow_line
from hil.operations.results.result import Result
from hil.operations.results.verdict import check_expectations
from hil.operations.session.recording import Output, conclude, flight_message
from tethercore.laws.base import Tension
from tethercore.laws.failure import LawError
from tethercore.sim.elastic import fly_elastic
from tethercore.sim.flight import Flight
from tethercore.sim.rigid import fly, step_count

MAX_STEPS = 20_000_000
LOGGED_ROWS = 20_000  # about; the summary still sees every step
JOLT_RATIO = 1.5  # of the tension in the steps either side
JOLT_WARNING = (
    "The peak tension comes from a jolt that this rigid line takes in one step, so it grows without bound as step_s "
    "shrinks, and means nothing. Use `simulate --elastic` for the true peak and the bounce that follows."
)


class Jolt:
    """Whether the peak tension is one step's work: a rigid line changes the body's speed at once, at any cost."""

    def __init__(self) -> None:
        self._last_N = 0.0
        self._before_N = 0.0
        self._peak_N = 0.0
        self._beside_N = 0.0

    def add(self, tension_N: float) -> None:
        if self._last_N > self._peak_N:
            self._peak_N = self._last_N
            self._beside_N = max(self._before_N, tension_N)
        self._before_N = self._last_N
        self._last_N = tension_N

    def sets_the_peak(self) -> bool:
        return self._peak_N > JOLT_RATIO * self._beside_N


def _steps(scenario: Scenario, flight: Flight) -> int:
    steps = step_count(flight)
    if steps > MAX_STEPS:
        raise Refused(
            f"{scenario.source}: duration_s: takes {steps:.3g} steps, and the limit is {MAX_STEPS:.0e}. "
            "Shorten it, or set a longer step_s."
        )
    return steps


def simulate_scenario(scenario: Scenario, output: Output, elastic: bool = False) -> Result:
    flight = scenario.flight()
    check_expectations(scenario, flight)
    refuse_slow_line(scenario, flight)
    elastic = elastic or flight.line is not None
    steps = _steps(scenario, flight)
    halt = Halt()
    jolt = Jolt()
    stride = max(1, steps // LOGGED_ROWS)
    seq = 0
    outcome: dict[str, Any] = {"status": "passed", "fault": None, "cause": None, "remedy": None}
    message = flight_message("simulate", scenario, ("seq", *flight.columns), output) | {"elastic": elastic}
    with closing(output.open(message)) as record, catching_signals(halt, output.signals):
        try:
            for step in (fly_elastic if elastic else fly)(flight, steps):
                jolt.add(flight.tension_N)
                if step % stride and step < steps:
                    continue
                if not isfinite(sum(values := flight.values())):
                    raise OverflowError
                record.sample((seq, *values))
                seq += 1
                if seq % 100 == 0 and (record.flush() or halt.flags):
                    outcome |= {"status": "stopped", "cause": "Stopped before the end."}
                    break
        except (LawError, ArithmeticError, ValueError) as error:
            cause = str(error) if isinstance(error, LawError) else "The flight diverged."
            outcome = {"status": "faulted", "fault": "law", "cause": cause, "remedy": FAULTS["law"].remedy}
            record.event(flight.body.time_s, "fault", "law", cause)
        summary = {**outcome, **flight.summary(), "warnings": flight.warnings()}
        if not elastic and (flight.kinds != {Tension}) and jolt.sets_the_peak():
            summary["warnings"]["rigid-jolt"] = JOLT_WARNING
        return conclude(scenario.keys.name, scenario.expect, summary, record)
