"""`characterise`: measuring a deployer's tension at a series of speeds, for each setting of its brake."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from itertools import count, groupby
from math import inf
from pathlib import Path
from typing import Any

from msgspec import structs

from hil.control.characterising.brake_setter import BrakeSetter
from hil.control.characterising.points import Forecast, Point, PointOutcome, Sweep
from hil.control.characterising.program import ARRIVED_TURNS, Characterisation, why_not
from hil.control.programs.jog import BANDWIDTH_SHARE
from hil.control.safety.faults import Trip
from hil.errors import Refused
from hil.loop.devices import columns
from hil.operations.benches.bus_load import bus_loads
from hil.operations.benches.rig import Rig
from hil.operations.results.finding import refuse_any
from hil.operations.results.outcome import Outcome
from hil.operations.results.result import Result
from hil.operations.session.connection import Connection, connect
from hil.operations.session.links import choose_clock
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.powered import operate
from hil.operations.session.preparation import prepare
from hil.operations.session.recording import Output, run_message
from hil.operations.sweep_plan import SweepOrder, SweepPlan
from hil.operations.unused.keys import unused_keys

WAKE_S = 10.0  # for a brake's computer, which may restart when its port is opened
DRIFT_SHARE = 0.1  # of the faintest point, by which the load cell's zero may move
MISCOUNT_SHARE = 0.01
LOOSE_M = 0.1  # that is left between the spools at the end
SUMMED = ("ticks", "overruns", "bench_time_s", "rejected", "unsent")
TRUE_PEAKS = ("peak_tension_N", "peak_torque_Nm", "puller_peak_torque_Nm")
SetBrake = Callable[[float], bool]
"""It has the operator set the brake to these turns, while the motors are off. It returns False to stop there."""


class Characteriser:
    """With an operator, each setting is a powered run with a log of its own, so no hand comes near an armed motor."""

    def __init__(self, rig: Rig, order: SweepOrder, clock: str | None, seed: int, output: Output) -> None:
        self._rig = rig
        self.plan = SweepPlan(rig, order)
        self._clock = choose_clock(rig, clock)
        self._seed = seed
        self._output = output
        self._forecast = Forecast()
        self._series = secrets.token_hex(8)
        self._logs: list[Path] = []

    def measure(self, permissions: RunPermissions, set_brake: SetBrake | None) -> Result:
        rig = self._rig
        plan = self.plan
        if plan.by_operator and not (set_brake or rig.emulated):
            raise Refused(
                f"{rig.source}: with no [brake.link], an operator must set the brake. Run this in a terminal, or in "
                "Python give set_brake."
            )
        plan.refuse_if_too_long()
        refuse_any(bus_loads(rig), "characterise")
        permissions.say(str(plan))
        if not plan.by_operator:
            return self._result([self._run(rig, plan.points, permissions)])
        outcomes: list[Outcome] = []
        for turns, group in groupby(plan.points, lambda point: point.turns):
            points = list(group)
            if reason := why_not(points[0], plan.sweep(points), self._forecast):
                for point in points:
                    reason = why_not(point, plan.sweep(points), self._forecast) or reason
                    self._forecast.add(PointOutcome(point.turns, point.rate_m_s, skipped=reason))
                continue
            if set_brake and not rig.emulated and not set_brake(turns):
                return self._result(outcomes, "The operator stopped it between two settings.")
            try:
                at_setting = rig.changed({"brake.emulator.turns": turns}) if rig.emulated else rig
                outcomes.append(self._run(at_setting, points, permissions))
            except Refused as error:
                if not outcomes:
                    raise
                return self._result(outcomes, f"The next setting was refused: {error}")
            if outcomes[-1].status != "passed":
                break
            assert outcomes[-1].bench
            rig = rig.moved_on(outcomes[-1].bench.released_m)
            permissions = replace(permissions, move=True)  # the operator's word at each setting now stands for it
        return self._result(outcomes)

    def _run(self, rig: Rig, points: list[Point], permissions: RunPermissions) -> Outcome:
        has_link = bool(rig.kind.brake and rig.kind.brake.link)
        with connect(rig, self._clock, rig.faults(), self._seed, with_brake=has_link) as connection:
            plan = self.plan.within(connection.rig)
            tuning = connection.tuning("torque")
            tuning = structs.replace(tuning, bandwidth_rad_s=BANDWIDTH_SHARE * tuning.bandwidth_rad_s)
            warnings = plan.jam_warnings(tuning) | unused_keys(None, self._rig).warning()
            for text in () if self._logs else warnings.values():
                permissions.say(text)
            bench = prepare(connection, tuning, permissions)
            sweep = plan.sweep(points)
            setter = _woken_setter(connection, sweep)
            program = Characterisation(bench, sweep, self._forecast, setter, plan.offset_m)
            output = replace(self._output, out=self._next_log())
            message = run_message(
                "characterise", f"characterise-{rig.keys.name}", columns(bench.devices) + program.columns, output
            )
            held_N = bench.tension.tuning.hold_N if rig.kind.commands_deployer else 0.0
            message |= self._about(sweep) | {"held_N": held_N}
            before = len(self._forecast.outcomes)

            def add_points(outcome: Outcome) -> Outcome:
                own = self._forecast.outcomes[before:]
                doubts = _drift(program.zeros_N, own) | _miscount(connection.rig, outcome, bench.counted_m)
                outcome = replace(outcome, points=own).warned(warnings | _skipped(own) | doubts)
                return outcome if plan.by_operator else _stopped_if_empty(outcome)

            outcome = operate(connection, program, message, output, add_points)
        assert outcome.log
        self._logs.append(outcome.log)
        return outcome

    def _about(self, sweep: Sweep) -> dict[str, Any]:
        """What the `run` topic says of it."""
        return {
            "seed": self._seed,
            "series": self._series,
            "part": len(self._logs),
            "has_turns": self.plan.has_turns,
            "planned_s": sweep.needs()[1],
        }

    def _next_log(self) -> Path | None:
        out = self._output.out
        if not (out and self._logs):
            return out
        paths = (out.with_stem(f"{out.stem}-{number}") for number in count(len(self._logs) + 1))
        return next(path for path in paths if not path.exists())

    def _result(self, outcomes: list[Outcome], stop_cause: str | None = None) -> Result:
        """The last run's outcome, with the points and the warnings of all."""
        if not outcomes:
            raise Refused("characterise: it was stopped before anything moved.")
        last = outcomes[-1]
        points = self._forecast.outcomes
        warnings = {name: text for each in outcomes for name, text in each.warnings.items()} | _skipped(points)
        if "fault-skipped" not in last.warnings:  # each run is given the injected faults anew
            warnings.pop("fault-skipped", None)
        ending = replace(last.ending, stop_cause=stop_cause) if stop_cause else last.ending
        whole = replace(last, points=points, warnings=warnings, ending=ending, log=self._logs[0])
        summary: dict[str, Any] = _stopped_if_empty(whole).summary() | {"logs": [str(path) for path in self._logs]}
        parts = [each.summary() for each in outcomes]
        summary |= {key: sum(part[key] for part in parts) for key in SUMMED}
        summary["peak_measured_tension_N"] = max(part["peak_measured_tension_N"] for part in parts)
        if summary["emulator"]:
            summary["emulator"] |= {key: max(part["emulator"][key] for part in parts) for key in TRUE_PEAKS}
        return Result(summary)


def _stopped_if_empty(outcome: Outcome) -> Outcome:
    if outcome.status != "passed" or any(point.tension_N for point in outcome.points or ()):
        return outcome
    return replace(outcome, ending=replace(outcome.ending, stop_cause="Every point was skipped."))


def _drift(zeros_N: list[float], points: list[PointOutcome]) -> dict[str, str]:
    faintest_N = min((point.tension_N for point in points if point.tension_N), default=inf)
    if len(zeros_N) < 2 or abs(zeros_N[1] - zeros_N[0]) <= DRIFT_SHARE * faintest_N:
        return {}
    return {
        "tension-uncertain": f"The load cell's zero moved by {zeros_N[1] - zeros_N[0]:.2g} N, and the faintest point "
        f"was {faintest_N:.2g} N. Let it warm up, and measure again."
    }


def _miscount(rig: Rig, outcome: Outcome, counted_m: float) -> dict[str, str]:
    """Only an emulator can tell this of one encoder."""
    if not (outcome.bench and outcome.bench.truth) or outcome.ending.faults:
        return {}
    error_m = rig.kind.true_count_m(outcome.bench.truth) - counted_m
    if abs(error_m) <= LOOSE_M + MISCOUNT_SHARE * (counted_m - rig.kind.counted_m):
        return {}
    more = "more" if error_m > 0 else "less"
    return {"miscount": f"By the emulator, {abs(error_m):.3g} m {more} line left the spool than was counted."}


def _woken_setter(connection: Connection, sweep: Sweep) -> BrakeSetter | None:
    """Take the brake off before the motors are armed."""
    if not (link := connection.opened.brake):
        return None
    rig = connection.rig
    setter = BrakeSetter(link, 0.0)

    def has_arrived() -> bool:
        setter.exchange(connection.opened.clock.period_s)
        return setter.turns is not None and abs(setter.turns - setter.goal_turns) <= ARRIVED_TURNS

    assert rig.kind.brake
    try:
        if connection.poller.wait(has_arrived, WAKE_S + rig.kind.brake.max_turns / sweep.turns_s):
            return setter
    except Trip as trip:
        raise Refused(f"{rig.source}: brake.link: {trip}") from trip
    problem = "gives no answer" if setter.turns is None else f"stands at {setter.turns:g} turns, and does not move"
    raise Refused(f"{rig.source}: brake.link: the brake {problem}. Check its port, baud rate and firmware.")


def _skipped(points: list[PointOutcome]) -> dict[str, str]:
    skipped = {(point.turns, point.rate_m_s): point.skipped for point in points[::-1] if point.skipped}
    text = " ".join(
        f"{turns:g} turns at {rate_m_s:g} m/s: {reason}" for (turns, rate_m_s), reason in sorted(skipped.items())
    )
    return {"points-skipped": text} if text else {}
