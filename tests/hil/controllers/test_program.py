"""The law `program`, in each way that it can be flown."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
import tomlkit

import hil
from tests.outside_controllers import PROGRAM, SCALE, entries, mission, write_program
from tests.support import NASTY, PATIENT, TWO, cli, cli_json, replays_exactly
from tethercore import Brake, Law


class Counting(Law):
    def start(self, setup):
        self.steps = -1

    def command(self, seen):
        self.steps += 1
        return Brake(self.steps / 10)


@pytest.fixture(autouse=True)
def program(environment):
    write_program()


def test_it_flies_as_the_same_law_in_python_does_and_each_flight_starts_afresh():
    expected = hil.simulate(mission(), law=Counting(target_m=130))["final_length_m"]
    assert [hil.simulate(mission())["final_length_m"] for _ in range(2)] == [expected] * 2


def test_the_log_keeps_each_answer_and_message_and_the_files_hash():
    log = hil.read_log(hil.simulate(mission()).log)
    answers = entries(log, "answer")
    assert [(each["step"], each["outputs"]["brake_turns"]) for each in answers] == [(n, n / 10) for n in range(11)]
    assert answers[0]["inputs"] == pytest.approx({"time_s": 0, "length_m": 2, "rate_m_s": 1.6})
    assert answers[5]["inputs"]["time_s"] == 40 == pytest.approx(answers[5]["time_s"])
    assert [each["text"] for each in entries(log, "message")] == ["starting up", "done"]
    (file,) = log.run["controller_files"]
    assert (file["name"], file["sha256"]) == ("./c.sh", hashlib.sha256(Path("c.sh").read_bytes()).hexdigest())


def test_parameters_go_as_inputs_or_as_arguments_and_further_outputs_are_logged():
    Path("g.sh").write_text('while read step counts gain; do echo "$step $gain $1 $counts"; done')
    control = PROGRAM | {"command": ["sh", "g.sh", "{mark}"], "inputs": ["counts", "gain"]}
    control |= {"output": ["brake_turns", "mark", "told"], "parameters": {"gain": 0.25, "mark": 7}}
    log = hil.read_log(hil.simulate(mission(control)).log)
    assert {*log["brake_turns"]} == {0.25} and {*log["mark"]} == {7}
    assert log["told"] * 0.1 == pytest.approx(log["seen_length_m"])
    assert [file["name"] for file in log.run["controller_files"]] == ["sh", "g.sh"]


@pytest.mark.parametrize(("output", "column"), [("tension_N", "tension_cmd_N"), ("rate_m_s", "rate_cmd_m_s")])
def test_it_may_command_a_tension_or_a_rate(output, column):
    log = hil.read_log(hil.simulate(mission(PROGRAM | {"output": output}, {"deployer": None, "duration_s": 20})).log)
    assert np.interp([4, 12, 18], log["time_s"], log[column]) == pytest.approx([0, 0.1, 0.2])


@pytest.mark.parametrize("rig", ["emulated-can", TWO])
def test_a_run_replays_and_reports_with_the_program_gone_and_never_starts_one(rig):
    write_program(f"echo '{NASTY}'")
    result = hil.run(mission(PROGRAM, SCALE), rig)
    assert result.trusted and result["rig_error_percent"] < 0.5, result
    Path("c.sh").write_text("#!/bin/sh\ntouch started")
    assert replays_exactly(result) and cli_json("replay", result.log, "--law-dir", ".")["difference"] is None
    assert not hil.report(result.log, to="r.html", law_dir=".").notes
    page = Path("r.html").read_text()
    assert hil.read_log(result.log).run["controller_files"][0]["sha256"] in page and "starting up" in page
    assert "<script>alert" not in page and not Path("started").exists()


def test_a_replay_does_not_pass_off_old_answers_as_those_to_new_questions():
    result = hil.run(mission(PROGRAM, SCALE))
    assert cli_json("replay", result.log, "--set", "sensors.length_gain=0.9", status=1)["difference"]
    assert "cannot be changed" in cli("replay", result.log, "--set", 'control.command=["x"]', status=2).stderr


def phased(*changes):
    phases = [{"law": "turns", "target_m": 130, "for_s": 7}, PROGRAM | {"for_s": 30}, PROGRAM]
    return mission(PROGRAM, {"control": None, "phases": phases}, *changes)


def test_each_phase_has_a_program_of_its_own():
    answers = entries(hil.read_log(hil.simulate(phased()).log), "answer")
    assert [(each["phase"], each["outputs"]["brake_turns"]) for each in answers if each["step"] < 2] == [
        *((phase, turns) for phase in (1, 2) for turns in (0, 0.1))
    ]


@pytest.mark.slow
def test_in_real_time_an_answer_takes_effect_when_it_comes_and_still_replays():
    scale = {"scale": {"length": 8, "time": 8, "force": 0.02}, "duration_s": 20, "phases.1.for_s": 8.95}
    changes = scale | {"phases.0": PROGRAM | {"for_s": 7}}
    result = hil.run(phased(changes), hil.load_rig("emulated-can", PATIENT), clock="realtime")
    answers = entries(hil.read_log(result.log), "answer")
    assert result["fault"] is None and {each["phase"] for each in answers} == {0, 1, 2}, result
    assert 0 < min(each["delay_s"] for each in answers) <= max(each["delay_s"] for each in answers)
    assert result["answer_delay_s"] == max(each["delay_s"] for each in answers) and replays_exactly(result)


def test_check_rehearses_it_and_foretells_that_a_slow_one_would_be_late():
    assert "controller" in repr(checked := hil.check(mission(PROGRAM, SCALE))) and checked.fits
    write_program("sleep 0.05")
    assert "controller-late" in hil.check(mission(PROGRAM | {"deadline_s": 0.5}, SCALE)).warnings["controller-slow"]


def test_one_that_differs_from_flight_to_flight_is_not_trusted():
    write_program("echo x >> flights; turns=$(wc -l < flights)")
    assert "law-unrepeatable" in hil.run(mission(PROGRAM, SCALE))["doubts"]


def test_one_that_is_rebuilt_while_the_run_is_prepared_is_refused():
    write_program('echo x >> flights; [ "$(wc -l < flights)" -lt 2 ] || { cp c.sh n; echo >> n; mv n c.sh; }')
    with pytest.raises(hil.Refused, match="has changed since the preflight"):
        hil.run(mission(PROGRAM, SCALE))


def test_turns_beyond_the_brakes_reach_and_errors_that_it_never_sees_are_named():
    write_program("turns=3600")
    result = hil.simulate(mission(PROGRAM, {"sensors.bias.tension_N": 1}))
    assert "360 turns" in result["warnings"]["controller-range"] and "not sent" in result["warnings"]["unused-key"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"control.command": ["./none"]}, "controller-missing: there is no file"),
        ({"control.command": ["./c.sh -v"]}, "each word of the command"),
        ({"control.command": "./c.sh"}, "Give a list"),
        ({"control.command": ["./c.sh", "{kp}"]}, "no parameters.kp"),
        ({"control.files": ["gains.txt"]}, "controller-missing"),
        ({"control.output": "brake_turn"}, 'Did you mean "brake_turns"?'),
        ({"control.output": ["brake_turns", "tension_N"]}, "both commands"),
        ({"control.output": ["brake_turns", "length_m"]}, "is in use"),
        ({"control.output": "rate_m_s"}, "cannot keep"),
        ({"deployer": None}, "needs a .deployer.brake."),
        ({"control.inputs": ["lenght_m"]}, 'Did you mean "length_m"?'),
        ({"control.inputs": ["pitch_rad"]}, "not measured"),
        ({"control.inputs": ["counts"], "sensors.count_m": None}, "needs sensors.count_m"),
        ({"control.parameters.kp": 3}, "would never reach"),
        ({"control.deadline_s": 9}, "longer than sensors.period_s"),
        ({"sensors": None}, "sensors.period_s"),
        ({"expect.without": ["slak"]}, "is not a warning"),
    ],
)
def test_bad_keys_are_refused_by_name(changes, words):
    with pytest.raises(hil.Refused, match=words):
        hil.simulate(mission(dict(PROGRAM), changes))


@pytest.mark.parametrize(("mode", "words"), [(0o644, "not executable"), (0o755, "built for this machine")])
def test_a_file_that_cannot_run_is_refused(mode, words):
    Path("c.sh").write_bytes(b"MZ\0\0")
    Path("c.sh").chmod(mode)
    with pytest.raises(hil.Refused, match=f"controller-missing.*{words}"):
        hil.simulate(mission())


def write_campaign(control):
    Path("lab").mkdir()
    for path in [*Path().glob("*.*")]:
        path.rename("lab" / path)
    Path("lab/s.toml").write_text(tomlkit.dumps(mission(control).table))
    Path("lab/c.toml").write_text('scenario = "s.toml"\nmodel = "ideal"\nsweep.control.parameters.gain = [1, 2, 3]')
    return "lab/c.toml"


@pytest.mark.slow
def test_a_campaign_sweeps_its_gains_with_any_workers_and_carries_what_a_script_imports():
    Path("helper.py").write_text("def turns(step, gain):\n    return int(step) * float(gain) / 10")
    Path("law.py").write_text(
        "import sys, helper\nfor line in sys.stdin:\n    step, gain = line.split()\n"
        "    print(step, helper.turns(step, gain), flush=True)"
    )
    control = PROGRAM | {"command": ["python", "-S", "law.py"], "inputs": ["gain"], "parameters": {"gain": 1}}
    name = write_campaign(control)
    expected = [hil.simulate("lab/s.toml", changes={"control.parameters.gain": n})["final_length_m"] for n in (1, 2, 3)]
    tables = [hil.campaign(name, out=f"w{workers}", workers=workers).to_pandas() for workers in (1, 2)]
    assert list(tables[0]["final_length_m"]) == expected and len({*expected}) == 3 and tables[0].equals(tables[1])


@pytest.mark.slow
@pytest.mark.parametrize("path", ["./inner", '"$(dirname "$0")/inner"', "{here}/lab/inner"])
def test_what_a_wrapper_names_is_hashed_travels_and_stops_a_resume_once_it_changes(path):
    Path("c.sh").write_text(f"#!/bin/sh\nexec {path.format(here=Path.cwd())}\n")
    name = write_campaign(PROGRAM | {"inputs": ["gain"], "parameters": {"gain": 1}})
    Path("lab/inner").write_text('#!/bin/sh\nwhile read step gain; do echo "$step $gain$(cat trim)"; done')
    Path("lab/inner").chmod(0o755)
    Path("lab/trim").write_text(".5")
    alone = hil.simulate("lab/s.toml")
    assert [file["name"] for file in hil.read_log(alone.log).run["controller_files"]] == ["./c.sh", "inner", "trim"]
    assert hil.campaign(name, out="out", workers=1).to_pandas()["final_length_m"][0] == alone["final_length_m"]
    Path("lab/inner").write_text("#!/bin/sh\n")
    with pytest.raises(hil.Refused, match="inner has changed"):
        hil.campaign(name, out="out", workers=1)
