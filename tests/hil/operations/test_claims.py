"""What a result may claim."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

import hil
from tests.support import BRAKING, LOADED, PASSIVE, PATIENT, TWO, short_run, wait_until_flying

OVERHEAT = {"kind": "overheat", "at_s": 1, "temperature_C": 95}
IN_A_THREAD = f"""
from concurrent.futures import ThreadPoolExecutor
from threading import Thread
import hil
def fly():
    hil.run("energy-deploy", hil.load_rig("emulated-can", {PATIENT}), clock="realtime", out="thread.mcap")
"""
WAYS = [
    "thread = Thread(target=fly); thread.start(); thread.join()",
    "with ThreadPoolExecutor() as pool: pool.submit(fly)",
]


def overheating(*later):
    return short_run(changes={"expect": {"fault": "overheat"}, "faults": [OVERHEAT, *later]})


def test_an_expected_fault_alone_passes():
    result = overheating()
    assert result.passed and result.trusted and result["released_known"]


def test_a_fault_that_comes_while_braking_is_kept_and_loses_the_count():
    result = overheating({"kind": "pull", "at_s": 1.01, "torque_Nm": 0.8})
    first, second = result["faults"]
    assert (first["name"], second["name"], second["axis"]) == ("overheat", "runaway", "deployer")
    assert 0 < second["time_s"] - first["time_s"] < 0.2
    assert result["status"] == "faulted" and not result["released_known"] and result["doubts"] == ["runaway"]
    assert "faulted (overheat, then runaway); its numbers are NOT TRUSTED" in str(result)
    assert [event["name"] for event in hil.read_log(result.log).events if event["kind"] == "fault"] == [
        "overheat",
        "runaway",
    ]


def test_an_unconfirmed_disarm_never_passes():
    result = overheating({"kind": "unplug", "at_s": 1.03})
    assert not result["disarmed"] and result["status"] == "faulted"


def test_a_weight_that_comes_off_is_named():
    gone = {"kind": "pull", "torque_Nm": -0.2 * 9.81 * 0.0275, "at_s": 3}
    changes = {"rig.reel.hanging_kg": 0.2, "rig.reel.travel_m": 1.5, "scale": None, "expect": None, "faults": [gone]}
    assert "The weight may have come off" in hil.run("energy-deploy", changes=changes)["cause"]


def test_one_encoder_says_that_the_length_rests_on_the_file_until_it_is_taped():
    assert "rests on the spool's sizes" in short_run()["unchecked"]["length"]
    assert short_run(changes={"rig.reel.taped_m": 5})["unchecked"].keys() == {"count"}


@pytest.mark.parametrize(
    ("scenario", "rig", "changes", "doubt"),
    [
        ("energy-deploy", TWO, LOADED | {"rig.emulator.core_diameter_m": 0.0443}, "length-uncertain"),
        ("energy-deploy", TWO, LOADED | {"rig.load_cell.emulator.gain": 0.85}, "tension-uncertain"),
        ("brake-deploy", PASSIVE, {"rig.puller.emulator.core_diameter_m": 0.072}, "tension-uncertain"),
        ("brake-deploy", PASSIVE, {"rig.reel.friction_Nm": 0.001, "control.tension_N": 0.02}, "line-unwatched"),
    ],
)
def test_a_flight_whose_witnesses_disagree_or_cannot_see_is_not_trusted(scenario, rig, changes, doubt):
    result = hil.run(scenario, rig, changes={"duration_s": 4, "expect": None} | changes)
    assert result["fault"] is None and doubt in result["doubts"] and not result["released_known"]
    assert not result.trusted and "NOT TRUSTED; see the warning" in str(result)


@pytest.mark.parametrize(
    ("changes", "before", "fault"),
    [
        ({"rig.reel.friction_Nm": 0.00505, "control.tension_N": 0.1}, [], "line-parted"),
        ({"rig.load_cell.emulator.noise_N": 0}, [{"kind": "cell-frozen", "at_s": 1.5}], "cell-mismatch"),
    ],
)
def test_a_parted_line_never_passes(changes, before, fault):
    parting = {"faults": [*before, {"kind": "line-parted", "at_s": 2}], "expect": None}
    result = hil.run("brake-deploy", PASSIVE, changes=changes | parting)
    assert result["fault"] == fault and not result.trusted and not result["released_known"]


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_ctrl_c_brakes_a_run_that_is_in_a_thread(way):
    with subprocess.Popen([sys.executable, "-c", IN_A_THREAD + way], stderr=subprocess.PIPE, text=True) as script:
        wait_until_flying(Path("thread.mcap"))
        script.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in script.communicate()[1]
    log = hil.read_log("thread.mcap")
    assert (log.summary["status"], log.summary["disarmed"]) == ("stopped", True) and BRAKING in log["state"]
