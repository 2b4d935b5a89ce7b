"""A seeded share of the mistake trial, and proof that the trial can fail."""

from dataclasses import replace
from random import Random

import pytest

import hil
from hil.control.puller.cross_check import CrossCheck
from hil.control.safety.line import SlackLine, Snag
from hil.control.safety.witnesses import FaintLine, TensionMismatch
from tests.mistakes.catalogue import PASSIVE, TWO, catalogue
from tests.mistakes.trial import MID_FLIGHT, RIGS, Case, draw, try_case

MISTAKES = {mistake.name: mistake for mistake in catalogue(Random(0))}
FLIGHTS = {TWO: ("energy-deploy", MID_FLIGHT), PASSIVE: ("brake-deploy", {"duration_s": 3})}


def case_of(bench, name, command="run"):
    scenario, changes = FLIGHTS[bench]
    return Case(0, bench, command, scenario, changes | {"expect": None}, (MISTAKES[name],), RIGS[bench][0])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_no_claim_is_contradicted(seed):
    case = draw(seed)
    assert try_case(case)[1] == [], case


@pytest.mark.parametrize(
    ("bench", "name", "fault", "words"),
    [
        (TWO, "cell reads half", "cell-mismatch", "doubled over a pulley, and now carries it straight"),
        (TWO, "cell in kgf", "cell-mismatch", "in kilograms"),
        (TWO, "cell in grams", "cell-mismatch", "in grams"),
        (TWO, "swapped nodes", "miswired", "swapped"),
        (TWO, "deployer reversed", "miswired", "sign of drive.direction"),
        (TWO, "puller reversed", "miswired", "sign of puller.drive.direction"),
        (TWO, "deployer's radius", "slip", "radius"),
        (TWO, "no spring", "stiff-span", "span.stiffness_N_m is 200"),
        (PASSIVE, "dead cell", "cell-frozen", "does not bear on the cell"),
        (PASSIVE, "cell reads double", "cell-mismatch", "now carries it doubled"),
        (PASSIVE, "puller reversed", "miswired", "sign of puller.drive.direction"),
    ],
)
def test_a_mistake_is_named_at_a_gentle_pull(bench, name, fault, words):
    case = case_of(bench, name)
    if name == "deployer's radius":
        case = replace(case, mistakes=(replace(case.mistakes[0], rig={"emulator.core_diameter_m": 0.05}),))
    result, problems = try_case(case)
    assert (result["fault"], problems) == (fault, []) and words in result["cause"]
    assert result["emulator"]["peak_tension_N"] < 0.4 * 25 and result["rig_error_percent"] is None


@pytest.mark.parametrize(
    ("case", "monitors", "problem"),
    [
        (
            case_of(TWO, "cell reads half"),
            [(CrossCheck, "_compare_means"), (TensionMismatch, "check"), (Snag, "check")],
            "it trusts a peak",
        ),
        (case_of(PASSIVE, "line-parted"), [(SlackLine, "check"), (FaintLine, "check")], "with the line parted"),
    ],
)
def test_it_fails_when_monitors_are_switched_off(case, monitors, problem, monkeypatch):
    for owner, method in monitors:
        monkeypatch.setattr(owner, method, lambda *_: None)
    monkeypatch.setattr("hil.operations.results.outcome.DOUBTFUL_WARNINGS", ())
    assert problem in " ".join(try_case(case)[1])


def test_a_line_that_parts_in_a_short_passive_jog_loses_the_count():
    parting = replace(MISTAKES["line-parted"], fault={"kind": "line-parted", "at_s": 1})
    result, problems = try_case(replace(case_of(PASSIVE, "line-parted", "jog"), mistakes=(parting,)))
    assert (result["doubts"], result["released_known"], problems) == (["line-unwatched"], False, [])


def test_a_fault_in_the_cross_check_loses_the_count_once_line_has_moved():
    overheat = replace(MISTAKES["overheat"], fault={"kind": "overheat", "at_s": 2, "temperature_C": 95})
    result, problems = try_case(replace(case_of(TWO, "overheat"), mistakes=(MISTAKES["swapped nodes"], overheat)))
    assert (result["fault"], result["released_known"], problems) == ("overheat", False, [])


def test_a_drive_that_falls_silent_in_the_cross_check_is_not_taken_for_a_wrong_spool():
    silence = replace(MISTAKES["link-loss"], fault={"kind": "link-loss", "at_s": 1.676})
    case = replace(case_of(TWO, "link-loss"), mistakes=(silence,), rig="emulated-two-axes-can", early=True)
    assert try_case(case)[0]["fault"] == "link-lost"


def test_a_reel_that_is_thrown_as_its_motor_lets_go_loses_the_count():
    late = replace(MISTAKES["cell-bypassed"], fault={"kind": "cell-bypassed", "at_s": 2.482})
    result, problems = try_case(replace(case_of(TWO, "cell-bypassed"), mistakes=(late,), seed=997))
    assert ("coasting" in result["warnings"], result["released_known"], problems) == (True, False, [])


def test_a_puller_that_is_too_weak_for_the_gentle_pull_is_not_waited_for():
    weak = {"faults": [{"kind": "torque-cut", "on": "puller", "torque_Nm": 0.15}], "expect": None}
    result = hil.run("energy-deploy", RIGS[TWO][0], changes=MID_FLIGHT | weak)
    assert result["fault"] in ("jam", "torque") and result["cause"].startswith("Puller") and result["bench_time_s"] < 5
