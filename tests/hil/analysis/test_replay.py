"""`replay`: the host gives a log's commands again from its readings."""

import pytest

import hil
from tests.support import PATIENT, SHORT, cli, cli_json, short_run

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("scenario", "rig", "clock", "changes"),
    [
        ("energy-deploy", "emulated-serial", "realtime", {f"rig.{key}": value for key, value in PATIENT.items()}),
        ("velocity-deploy", "emulated-cia402", "lockstep", {"faults": [{"kind": "unplug", "at_s": 1}]}),
        ("robot-approach", "emulated-can", "lockstep", {"duration_s": 2, "control.arrival_s": 300}),
    ],
)
def test_unchanged_code_replays_exactly(scenario, rig, clock, changes):
    result = short_run(rig, changes, scenario, clock=clock)
    assert cli_json("replay", result.log) == {"ticks": result["ticks"], "difference": None}


def test_a_changed_gain_shows_at_the_flights_first_tick():
    log = short_run().log
    first = cli_json("replay", log, "--set", "control.kv=4.001", status=1)["difference"]
    assert (first["seq"], first["column"]) == (hil.read_log(log).flight()["seq"][0], "torque_cmd_Nm")
    assert "Only a log of `run`" in cli("replay", hil.simulate("energy-deploy", changes=SHORT).log, status=2).stderr
