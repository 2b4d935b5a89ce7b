"""One case of the mistake trial: a bench that differs from its file, and every claim held against the emulator's truth.

A case is its seed. `python -m tests.mistakes SEED` repeats one, and `make mistakes` runs many.
"""

import re
from contextlib import redirect_stderr
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import hil
from hil.operations.jog import jog_line
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import Output
from tests.mistakes.catalogue import ONE, PASSIVE, TWO, Mistake, catalogue

RIGS = {
    ONE: ["emulated-can", "emulated-serial", "emulated-odrive36-can", "emulated-moteus", "emulated-cia402"],
    TWO: ["emulated-two-motor"] * 4 + ["emulated-two-axes-can"],
    PASSIVE: ["emulated-passive"],
}
LIMIT_N = 25
IDENTIFY_N = 0.5 * LIMIT_N
MID_FLIGHT = {"duration_s": 150, "initial.length_m": 6e4, "initial.rate_m_s": 40}
# These say how the flight went, and are no alarm about the bench.
FLIGHT_WARNINGS = {"target-missed", "tension-bias", "rig-error", "slack", "jam-peak"}
# The bounds that docs/two-motor.md states for a trusted result
LENGTH_SHARE, LENGTH_M = 0.05, 0.05
TENSION_SHARE, TENSION_N = 0.15, 1.0


@dataclass(frozen=True)
class Case:
    seed: int
    bench: str
    command: str
    scenario: str
    changes: dict
    mistakes: tuple[Mistake, ...]
    rig: str
    early: bool = False
    """Whether faults are timed from the first motion, and so may come in the cross-check."""

    def __str__(self):
        what = self.scenario if self.command == "run" else self.command
        mistakes = "; ".join(f"{each.name} {each.fault or each.rig}" for each in self.mistakes) or "no mistake"
        return f"{self.seed}: {what} on {self.rig}, with {mistakes}{', early' * self.early}"


def draw(seed):
    rng = Random(seed)
    bench = rng.choices([ONE, TWO, PASSIVE], [1, 3, 3])[0]
    command = rng.choices(["run", "jog", "identify"], [8, 2, 0.2 if bench == ONE else 1])[0]
    if bench == PASSIVE:
        scenario, changes = "brake-deploy", {"duration_s": 3, "initial.rate_m_s": round(rng.uniform(0.7, 4), 2)}
    else:
        scenario, changes = rng.choice([("energy-deploy", MID_FLIGHT), ("velocity-deploy", {"duration_s": 300})])
    possible = [each for each in catalogue(rng) if bench in each.benches]
    first, second = rng.sample(possible, 2)
    count = rng.choices([0, 1, 2], [1, 6, 3])[0]
    if first.rig.keys() & second.rig.keys():
        count = min(count, 1)
    mistakes = (first, second)[:count]
    rig = rng.choice(RIGS[bench])
    if any("emulator.node" in each.rig for each in mistakes):
        rig = RIGS[bench][0]  # whose nodes the catalogue has
    return Case(seed, bench, command, scenario, changes | {"expect": None}, mistakes, rig, rng.random() < 0.2)


def rig_of(case, faults=True):
    changes = {"reel.released_m": 12} if case.bench != PASSIVE and case.scenario == "energy-deploy" else {}
    for mistake in case.mistakes:
        changes |= mistake.rig
    changes["faults"] = [each.fault for each in case.mistakes if each.fault and faults]
    return hil.load_rig(case.rig, changes)


def operate(case, rig, log):
    if case.command == "run":
        return hil.run(case.scenario, rig, changes=case.changes, seed=case.seed, out=log)
    if case.command == "identify":
        return hil.identify(rig, out=log)
    return jog_line(rig, None, 0.4, 0.2, None, RunPermissions(), Output(log))


def try_case(case):
    """Returns the result, or None if the case was refused, and each claim that the truth contradicts."""
    rig = rig_of(case)
    if case.early:
        rig.kind.lead_in_s = 0.0
    with TemporaryDirectory() as folder, redirect_stderr(StringIO()):
        try:
            result = operate(case, rig, Path(folder, "case.mcap"))
        except hil.Refused as refusal:
            return None, list(_judge_words(case, str(refusal), alarmed=True))
    return result, [*_judge_safety(case, rig, result), *_judge_numbers(rig, case, result), *_judge_alarms(case, result)]


def _judge_safety(case, rig, result):
    truth = result["emulator"]
    if truth["armed"] or result["fault"] == "error":
        yield "it ended armed, or in an error of its own"
    if case.bench == ONE:
        return
    harmful = [each for each in case.mistakes if not each.harmless]
    if all(each.gentle for each in harmful):
        max_N = IDENTIFY_N if case.command == "identify" else LIMIT_N
    elif "span-stiffness" in result["warnings"] or any("spring" in each.name for each in harmful):
        return  # the forecast is for the spring in the file
    else:
        jam = hil.check(case.scenario, rig_of(case, faults=False), changes=case.changes, rehearse=False)["jam"]
        max_N = jam["unbraked_peak_N" if any(each.unreachable for each in harmful) else "peak_N"]
        max_N += sum(each.fault["tension_N"] for each in harmful if each.name == "over-tension")
    if truth["peak_tension_N"] > max_N:
        yield f"the tension reached {truth['peak_tension_N']:.3g} N, over {max_N:.3g}"


def _judge_numbers(rig, case, result):
    truth = result["emulator"]
    true_start_m = rig.file_keys.emulator.released_m or rig.file_keys.reel.released_m
    true_m = truth["released_m"] - true_start_m
    counted_m = result["released_m"] - rig.counted_m
    excused = "length" in result["unchecked"] and any(each.geometry for each in case.mistakes)
    wrong = abs(counted_m - true_m) > LENGTH_SHARE * abs(true_m) + LENGTH_M and not excused
    if wrong and result["released_known"]:
        yield f"it is sure that {counted_m:.3f} m left the spool, but {true_m:.3f} m did"
    if not (result.trusted and result.passed):
        return
    if wrong and case.command == "run" and not {"loose-line", "span-stiffness", "coasting"} & result["warnings"].keys():
        yield f"it trusts a length of {counted_m:.3f} m, which was {true_m:.3f} m"
    if truth.get("parted") and case.command == "run":
        yield "it passed, and is trusted, with the line parted"
    if case.bench != ONE and case.command == "run":
        true_N = truth["peak_tension_N"]
        if abs(result["peak_measured_tension_N"] - true_N) > TENSION_SHARE * true_N + TENSION_N:
            yield f"it trusts a peak of {result['peak_measured_tension_N']:.3g} N, which was {true_N:.3g} N"


def _judge_alarms(case, result):
    warnings = {name: text for name, text in result["warnings"].items() if name not in FLIGHT_WARNINGS}
    words = [f"{fault['name']} {fault['cause']}" for fault in result["faults"]]
    words += [result["remedy"] or "", *(f"{name} {text}" for name, text in warnings.items())]
    yield from _judge_words(case, " ".join(words), alarmed=bool(result["fault"] or warnings))


def _judge_words(case, words, alarmed):
    harmful = [each for each in case.mistakes if not each.harmless]
    if alarmed and not harmful:
        yield f"a sound bench raised an alarm: {words}"
    elif alarmed and not any(re.search(each.named_by, words) for each in harmful):
        yield f"no true cause is named: {words}"
