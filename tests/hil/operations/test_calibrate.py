"""`tare` and `calibrate`: the load cell's zero and scale."""

import pytest

import hil
from tests.support import LOADED, TWO, cli, cli_json


def test_tare_and_a_known_weight_put_a_wrong_cell_right():
    cli("init", ".")
    wrong = ["--set", "load_cell.emulator.gain=-2", "--set", "load_cell.emulator.offset_N=3"]
    assert cli_json("tare", "--rig", f"{TWO}.toml", "--write", *wrong)["offset"] == pytest.approx(3, abs=0.005)
    found = cli_json("calibrate", 0.5, "--rig", f"{TWO}.toml", "--write", *wrong)
    assert found == {"scale": pytest.approx(0.5, rel=0.001), "sign": -1}
    truth = {"rig.load_cell.emulator.gain": -2, "rig.load_cell.emulator.offset_N": 3}
    result = hil.run("energy-deploy", f"{TWO}.toml", changes=LOADED | truth)
    assert result["rig_error_percent"] < 0.05
    assert "Hang the weight" in cli("calibrate", 0.001, "--rig", TWO, status=2).stderr
    assert "has no [load_cell]" in cli("tare", "--rig", "emulated-can", status=2).stderr
