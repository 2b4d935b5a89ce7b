"""The law `serial`, against boards that are played by a thread."""

from itertools import count
from pathlib import Path

import pytest
import tomlkit

import hil
from tests.outside_controllers import SCALE, board, entries, mission, write_program
from tests.support import replays_exactly

pytestmark = pytest.mark.slow


def sound(step, *_):
    return f"{step:.0f} {step / 10}"


def test_it_flies_as_a_program_does_and_its_banner_shifts_nothing():
    write_program()
    with board(sound) as control:
        result = hil.simulate(mission(control))
    assert result.trusted and result["final_length_m"] == hil.simulate(mission())["final_length_m"]
    assert "boot v1" in entries(hil.read_log(result.log), "message")[0]["text"]


def test_phases_share_it_on_a_bench_and_the_run_replays_without_it():
    with board(sound) as control:
        result = hil.run(mission(control, SCALE, {"control": None, "phases": [control | {"for_s": 30}, control]}))
    assert result.trusted and result["rig_error_percent"] < 0.5 and replays_exactly(result), result
    assert not hil.report(result.log, to="r.html").notes


def test_one_that_is_deaf_while_it_starts_is_tried_again():
    questions = count()
    with board(lambda *numbers: sound(*numbers) if next(questions) else "") as control:
        assert hil.simulate(mission(control)).trusted


def test_one_that_step_0_does_not_reset_is_refused():
    questions = count()
    refused = pytest.raises(hil.Refused, match=r"controller-stale.*same start twice")
    with board(lambda step, *_: f"{step:.0f} {next(questions) / 100}") as control, refused:
        hil.simulate(mission(control))


def test_one_that_keeps_what_it_learnt_late_in_a_flight_is_not_trusted():
    learnt = []

    def answer(step, *_):
        learnt.extend([1] * (step == 9))
        return f"{step:.0f} {len(learnt) / 10}"

    with board(answer) as control:
        assert hil.simulate(mission(control))["doubts"] == ["law-unrepeatable"]


def test_one_that_is_unplugged_or_was_never_there_is_missing():
    with board(lambda step, *_: sound(step) if step < 6 else None) as control:
        result = hil.simulate(mission(control))
    assert result["fault"] == "controller-missing" and "has gone" in result["cause"]
    with pytest.raises(hil.Refused, match=r"controller-missing.*No such file"):
        hil.simulate(mission(control | {"port": "no-port"}))


def test_an_echo_is_no_controller():
    with pytest.raises(hil.Refused, match="only echoes"):
        hil.simulate(
            mission(
                {"law": "serial", "target_m": 9, "port": "loop://", "inputs": ["rate_m_s"], "output": "brake_turns"}
            )
        )


@pytest.mark.long
def test_one_with_its_own_clock_flies_at_a_time_scale_of_1_against_its_stand_in():
    asked = []

    def answer(step, *_):
        asked.append(step)
        return f"{step:.0f} 0.5"

    own = {"own_clock": True, "stand_in": {"law": "turns", "turns": 0.5}}
    short = {"duration_s": 1, "step_s": 0.01, "sensors.period_s": 0.9, "scale": {"length": 1, "force": 0.02}}
    with board(answer) as control:
        scenario = mission(control | own, short)
        assert hil.check(scenario).fits and set(asked) == {0}
        result = hil.run(scenario)
    assert result["scale"]["time"] == 1 and asked.count(1) == 1 and result["rig_error_percent"] < 0.5, result
    assert replays_exactly(result) and not hil.report(result.log, to="r.html").notes
    with pytest.raises(hil.Refused, match="must be 1"):
        hil.run(scenario, changes={"scale.time": 2})
    with pytest.raises(hil.Refused, match="Give it a stand_in"):
        scenario.changed({"control.stand_in": None})


def test_neither_a_campaign_nor_the_drives_port_is_given_to_it():
    scenario = mission({"law": "serial", "target_m": 130, "port": "drive-port", "output": "brake_turns"})
    with pytest.raises(hil.Refused, match="that of the rig's link"):
        hil.run(scenario, hil.load_rig("odrive-serial", {"link.port": "drive-port"}))
    Path("s.toml").write_text(tomlkit.dumps(scenario.table))
    Path("c.toml").write_text('scenario = "s.toml"\nmodel = "ideal"')
    with pytest.raises(hil.Refused, match="cannot share one board"):
        hil.campaign("c.toml")


def test_one_that_restarts_only_on_the_bench_is_not_trusted():
    fifth_steps = count(1)

    def answer(step, *_):
        return f"{step:.0f} 0.49" if step == 5 and next(fifth_steps) == 5 else sound(step)

    with board(answer) as control:
        assert "restarted" in hil.run(mission(control, SCALE))["warnings"]["law-unrepeatable"]
