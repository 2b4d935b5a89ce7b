"""Measuring emulated deployers, judged by the emulator's truth."""

import signal
from contextlib import contextmanager
from math import exp, log, tau
from pathlib import Path

import pytest

import hil
from tests.measurements import coefficients, fitted, formula_N, points
from tests.support import PASSIVE, TWO, background, cli, cli_json, read_partly, replays_exactly, wait_for

RIG = "emulated-deployer"
SMOOTH = {"brake.emulator": {"min_tension_N": 0.4, "drag_N_s2_m2": 0.05, "friction": 0.18}}
FEW = {"speeds_m_s": [1, 2], "turns": [0, 1], "passes": 1, "length_m": 1}
PATIENT = {"puller.limits.watchdog_s": 1.0, "puller.limits.overruns": 100_000}
STOPPED = hil.Scenario(
    {
        "duration_s": 8,
        "step_s": 0.02,
        "orbit": {"altitude_km": 500},
        "bodies": {"mother_kg": 1e5, "end_kg": 20},
        "initial": {"length_m": 1, "rate_m_s": 1},
        "deployer": {"min_tension_N": 0.4, "drag_N_s2_m2": 0.05, "brake": {"friction": 0.18, "max_turns": 3}},
        "control": {"law": "turns", "turns": 1, "target_m": 7},
    },
    "stopped",
).changed({"deployer.brake.turns_s": 1})


def true_N(point, held_N=0.0):
    return (0.4 + 0.05 * point["rate_m_s"] ** 2 + held_N) * exp(tau * 0.18 * point["turns"])


def measured(result):
    return [point for point in result["points"] if point["tension_N"]]


@pytest.mark.parametrize("link", [{}, {"brake.link": None}], ids=["by its link", "by an operator"])
def test_each_point_has_the_true_tension(link):
    result = hil.characterise(changes=SMOOTH | link, **FEW)
    assert result.passed and result.trusted and not result["warnings"], result
    assert [point["tension_N"] for point in result["points"]] == pytest.approx(
        [true_N({"turns": turns, "rate_m_s": rate}) for turns in (0, 1) for rate in (1, 2)], rel=0.02
    )
    assert len(result["logs"]) == 1 + len(link) and not result["emulator"]["armed"]
    assert result["bench_time_s"] == pytest.approx(
        sum(len(hil.read_log(path)) for path in result["logs"]) / 1000, abs=0.1
    )


def test_by_hand_the_peak_is_that_of_the_whole_sweep():
    result = hil.characterise(changes=SMOOTH | {"brake.link": None}, **FEW | {"speeds_m_s": [1], "passes": 2})
    assert min(result["peak_measured_tension_N"], result["emulator"]["peak_tension_N"]) >= 0.45 * exp(tau * 0.18)


@pytest.mark.parametrize("flaw", [{"offset_N": 0.15}, {"offset_N": -0.15}, {"drift_N_s": 0.003}])
def test_the_cells_zero_is_taken_out_and_a_drift_is_doubted(flaw):
    result = hil.characterise(changes=SMOOTH | {"load_cell.emulator": flaw}, **FEW | {"passes": 2})
    found = coefficients(hil.fit(result))
    assert found == pytest.approx(SMOOTH["brake.emulator"] | {"growth_1_m": 0}, rel=0.03, abs=3e-4)
    assert result["doubts"] == ["tension-uncertain"] * ("drift_N_s" in flaw)


def test_a_miscount_is_doubted_and_the_fit_repeats_what_was_not_checked():
    result = hil.characterise(changes={"puller.emulator.core_diameter_m": 0.063}, **FEW | {"passes": 2})
    fit = hil.fit(result)
    assert "miscount" in result["doubts"] and not fit.trusted and "Not checked (length)" in repr(fit)


@pytest.mark.parametrize("changes", [{"span.max_tension_N": 5}, {"brake.emulator.friction": 0.4, "brake.turns_s": 5}])
def test_a_first_point_that_is_too_hard_is_given_up_and_a_sweep_with_no_points_does_not_pass(changes):
    result = hil.characterise(changes=changes, **FEW | {"turns": [3]})
    assert (result["status"], result["fault"]) == ("stopped", None) and not measured(result)
    assert result["emulator"]["peak_tension_N"] < changes.get("span.max_tension_N", 25)


def test_it_says_beforehand_how_much_line_and_time_it_needs():
    words = ["characterise", "--speeds", "1,2", "--turns", "0,1", "--passes", "1"]
    needs = cli_json(*words, "--dry-run")
    assert not Path("runs").exists()
    done = cli_json(*words)
    assert needs["points"] == len(done["points"]) == 4
    assert done["emulator"]["released_m"] <= needs["line_m"] < 1.25 * done["emulator"]["released_m"]
    assert done["bench_time_s"] == pytest.approx(needs["time_s"], rel=0.2)


def test_a_point_that_would_pass_the_limit_is_skipped_with_its_reason():
    result = hil.characterise(changes=SMOOTH | {"span.max_tension_N": 5}, **FEW | {"turns": [0, 1, 2, 3]})
    assert result.passed and result["emulator"]["peak_tension_N"] < 5
    assert all(bool(point["skipped"]) == (true_N(point) > 3.5) for point in result["points"])
    assert "3 turns at 1 m/s: It would pull about" in result["warnings"]["points-skipped"]


def test_a_point_that_could_not_be_foretold_is_given_up_in_time():
    result = hil.characterise(changes=SMOOTH | {"span.max_tension_N": 5}, **FEW | {"turns": [0, 3]})
    assert result.passed and result["emulator"]["peak_tension_N"] < 5
    assert [bool(point["skipped"]) for point in result["points"]] == [False, False, True, True]


@pytest.mark.parametrize(("kind", "name"), [("jam", "over-tension"), ("line-parted", "line-parted")])
def test_a_fault_keeps_the_points_so_far(kind, name):
    faults = {"faults": [{"kind": kind, "at_s": 27}]}
    result = hil.characterise(changes=SMOOTH | faults, speeds_m_s=[1, 1.5, 2], turns=[0, 1, 2], length_m=1)
    assert (result["status"], result["fault"]) == ("faulted", name) and not result["emulator"]["armed"]
    assert 7 <= len(kept := measured(result)) < 18
    assert [point["tension_N"] for point in kept] == pytest.approx(list(map(true_N, kept)), rel=0.02)
    fit = hil.fit(result)
    assert f"ended early, and has {len(kept)} points" in repr(fit)
    assert fit["deployer"]["brake"]["friction"] == pytest.approx(0.18, rel=0.02)


@pytest.mark.parametrize("turns_s", [0.001, 0.1])
def test_a_brake_that_is_stuck_or_far_slower_than_stated_is_a_fault(turns_s):
    result = hil.characterise(changes={"brake.emulator.turns_s": turns_s}, **FEW)
    assert result["fault"] == "brake-link" and len(measured(result)) == 2 and not result["emulator"]["armed"]


def test_on_two_motors_the_deployers_motor_is_part_of_what_is_measured():
    brake = {"brake": {"max_turns": 2, "link": {"kind": "emulated"}, "emulator": SMOOTH["brake.emulator"]}}
    result = hil.characterise(TWO, changes=brake, **FEW | {"speeds_m_s": [0.5, 1], "passes": 2})
    assert result.passed, result
    assert [each["tension_N"] for each in result["points"]] == pytest.approx(
        [true_N(each, held_N=0.04 * 25) for each in result["points"]], rel=0.05
    )
    assert "motor held the line back with 1 N" in repr(hil.fit(result))


def test_measurements_that_are_not_trusted_make_a_flight_that_is_not():
    changes = SMOOTH | {"load_cell.emulator.gain": 1.17}
    result = hil.characterise(changes=changes, speeds_m_s=[1, 2, 3], turns=[1, 2], length_m=1)
    assert "tension-uncertain" in result["doubts"] and not hil.fit(result, "fit.toml").trusted
    cli("fit", result.log, status=1)
    assert "fit-doubted" in hil.simulate(STOPPED, changes={"deployer": {"fit": "fit.toml"}})["doubts"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--rig", "emulated-can"], "has no puller"),
        (["--rig", PASSIVE, "--turns", "0,1"], "has no [brake]"),
        (["--turns", "0,9"], "0 to 3 turns"),
        (["--speeds", "1,-1"], "this rig draws line at"),
        (["--speeds", "fast"], "Give numbers"),
        (["--length", "500"], "m to give"),
    ],
)
def test_what_does_not_fit_is_refused_before_anything_moves(words, cause):
    assert cause in cli("characterise", *words, status=2).stderr and not list(Path().rglob("*.mcap"))


@pytest.mark.slow
def test_a_stop_in_real_time_keeps_the_points_so_far():
    patient = [f"--set={key}={value}" for key, value in PATIENT.items()]
    with background("characterise", "--speeds=1,2", "--clock=realtime", "--out=a.mcap", *patient) as process:

        def has_a_point():
            try:
                return read_partly("a.mcap")["points"].any()
            except hil.Refused:
                return False

        wait_for(has_a_point)
        process.send_signal(signal.SIGINT)
        process.communicate()
    summary = hil.read_log("a.mcap").summary
    assert process.returncode == 3 and summary["status"] == "stopped" and not summary["emulator"]["armed"]
    assert summary["points"][0]["tension_N"] == pytest.approx(0.45, rel=0.1)


@contextmanager
def as_hardware():
    """The physical template, on the ports of an emulated deployer."""
    with background("emulate", RIG, *(f"--set={key}={value}" for key, value in PATIENT.items())) as served:
        ports = dict(served.stdout.readline().strip().split(": ") for _ in range(3))
        links = {
            "puller.link": {"kind": "can", "interface": "slcan", "channel": ports["puller.port"]},
            "puller.reel.width_m": 0.12,
            "load_cell.link.port": ports["load_cell.port"],
        }
        yield hil.load_rig("passive", PATIENT | links)


@pytest.mark.slow
@pytest.mark.long
def test_an_operator_is_asked_for_each_setting_and_can_stop():
    asked = []
    with as_hardware() as rig:
        with pytest.raises(hil.Refused, match="an operator must set the brake"):
            hil.characterise(rig, turns=[0, 1], confirm=True)
        options = {"speeds_m_s": [1], "turns": [0, 1], "length_m": 1, "confirm": True}
        result = hil.characterise(rig, set_brake=lambda turns: asked.append(turns) or turns < 1, **options)
    assert asked == [0, 1] and result["status"] == "stopped" and result["disarmed"] and len(measured(result)) == 1


def test_a_flight_unit_sets_its_own_brake_by_its_own_counter():
    """Its counter sees half the line, so the brake that is due at 2 m comes at 4, and the twin knows that too."""
    phases = [{"law": "turns", "turns": 0, "target_m": 9, "until_m": 2}, {"law": "turns", "turns": 2, "target_m": 9}]
    changes = SMOOTH | {"control": None, "phases": phases, "sensors": {"period_s": 0.1, "length_gain": 0.5}}
    changes["rig.brake.emulator"] = changes.pop("brake.emulator")
    result = hil.run(STOPPED, RIG, changes=changes)
    flight = hil.read_log(result.log).flight()
    assert flight["length_m"][(flight["tension_N"] > 0.7).argmax()] == pytest.approx(4.35, abs=0.2)
    assert result["rig_error_percent"] < 1 and replays_exactly(result)


def test_a_body_that_the_brake_has_stopped_drifts_back_and_that_is_no_miscount():
    changes = {"duration_s": 20, "deployer.brake.turns_s": None, "rig.brake.emulator": SMOOTH["brake.emulator"]}
    result = hil.run(STOPPED, RIG, changes=changes | {"rig.brake.turns_s": 100})
    stopping_m = 20 / (2 * 0.05 * exp(tau * 0.18)) * log(1 + 0.05 / 0.4)
    assert "miscount" not in result["warnings"] and result["final_length_m"] < result["peak_length_m"] - 0.1
    assert result["peak_length_m"] == pytest.approx(1 + stopping_m, rel=0.01)


def test_a_flight_unit_that_differs_from_its_scenario_is_not_trusted():
    assert "rig-error" in hil.run(STOPPED, RIG, changes={"rig.brake.emulator.friction": 0.22})["doubts"]


def test_check_rehearses_a_physical_deployer_from_its_fit():
    links = {"puller.link": {"kind": "can", "interface": "slcan", "channel": "./absent"}}
    rig = hil.load_rig("passive", links | {"load_cell.link.port": "./absent-too"})
    assert hil.check(STOPPED, rig).summary["expected_error_percent"] is None
    fitted(points(tension=lambda *each: 2 * formula_N(*each)))
    assert 0 < hil.check(STOPPED, rig, changes={"deployer": {"fit": "fit.toml"}}).summary["expected_error_percent"] < 1
