"""`tare` and `calibrate`: the load cell's zero and scale."""

from pathlib import Path

import pytest

import hil
from firmware_sim.front_ends import SelfZeroingSketch
from hil.operations.calibrate import calibrate_cell, tare_cell
from tests.support import LOADED, TWO, cli, cli_json


def test_tare_and_a_known_weight_put_a_wrong_cell_right():
    cli("init", ".")
    wrong = ["--set", "load_cell.emulator.gain=-2", "--set", "load_cell.emulator.offset_N=3"]
    assert cli_json("tare", "--rig", f"{TWO}.toml", "--write", *wrong)["offset"] == pytest.approx(3, abs=0.005)
    found = cli_json("calibrate", 0.5, "--rig", f"{TWO}.toml", "--write", *wrong)
    assert found == {"scale": pytest.approx(0.5, rel=0.001), "sign": -1, "noise_N": pytest.approx(0.005, rel=0.2)}
    truth = {"rig.load_cell.emulator.gain": -2, "rig.load_cell.emulator.offset_N": 3}
    result = hil.run("energy-deploy", f"{TWO}.toml", changes=LOADED | truth)
    assert result["rig_error_percent"] < 0.05
    assert "Hang the weight" in cli("calibrate", 0.001, "--rig", TWO, status=2).stderr
    assert "has no [load_cell]" in cli("tare", "--rig", "emulated-can", status=2).stderr


FILE = f"{TWO}.toml"
COUNT_N = 4.6e-5  # of an HX711 on a 10 kg cell
COUNTS = {"load_cell.emulator.scale": COUNT_N, "load_cell.emulator.offset": 84213}
SHORT = LOADED | {"duration_s": 50}


def own_rig(true_cell):
    """Copy the emulated rig, whose last table is `[load_cell.emulator]`, and add these keys to that."""
    Path(FILE).write_text(hil.Rig.shipped()[TWO].read_text() + true_cell)


def test_raw_counts_are_refused_until_calibrated_and_then_have_their_true_noise():
    own_rig(f"scale = {COUNT_N}\noffset = 84213\n")
    with pytest.raises(hil.Refused, match=r"its noise is 2\d\d N.*wrong scale or unit"):
        hil.identify(FILE)
    cli("tare", "--rig", FILE, "--write")
    assert "wrong scale or unit" in cli("jog", 0.2, "--rig", FILE, status=2).stderr
    cli("calibrate", 1, "--rig", FILE, "--write")
    assert hil.load_rig(FILE).kind.load_cell.noise_N == pytest.approx(0.01, rel=0.2)
    assert cli_json("jog", 0.05, "--rig", FILE)["emulator"]["peak_tension_N"] < 0.2 * 25


@pytest.mark.parametrize(("noise_N", "refused"), [(0.5, False), (0.51, True)])
def test_the_holding_tension_stays_within_a_fifth_of_the_limit(noise_N, refused):
    done = cli("jog", 0.01, "--rig", TWO, "--set", f"load_cell.noise_N={noise_N}", status=2 if refused else None)
    assert (f"load_cell.noise_N is {noise_N} N" in done.stderr) == refused


def test_the_emulated_cell_keeps_its_noise_when_the_host_s_is_written():
    Path(FILE).write_text(hil.Rig.shipped()[TWO].read_text().replace("noise_N = 0.01\n", ""))
    cli("tare", "--rig", FILE, "--write")
    assert hil.load_rig(FILE).kind.load_cell.emulator.noise_N == 0


@pytest.mark.parametrize("spike_N", [-3.9, 0.3, 380])
def test_wild_readings_spoil_neither_a_tare_nor_a_calibration(spike_N):
    wild = {"faults": [{"kind": "cell-spike", "tension_N": spike_N}], "load_cell.emulator.spike_fraction": 0.05}
    rig = hil.load_rig(TWO, COUNTS | wild | {"load_cell.offset": 84213, "load_cell.scale": COUNT_N})
    noise_N = pytest.approx(0.01, rel=0.2)
    assert tare_cell(rig, False) == {"offset": pytest.approx(84213, abs=0.003 / COUNT_N), "noise_N": noise_N}
    assert calibrate_cell(rig, 1, False) == {"scale": pytest.approx(COUNT_N, rel=0.001), "sign": 1, "noise_N": noise_N}


def test_a_sketch_that_zeroes_itself_is_calibrated_as_the_mass_comes_off_and_then_flies():
    own_rig(f"zeroes_itself = true\nscale = {COUNT_N}\nsign = -1\noffset_N = 3\n")
    cli("tare", "--rig", FILE, "--write")
    assert "Take the mass off" in cli("calibrate", 1, "--rig", FILE, "--write").stderr
    keys = hil.load_rig(FILE).kind.load_cell
    assert keys.sign * keys.scale == pytest.approx(-COUNT_N, rel=0.001)
    result = hil.run("energy-deploy", FILE, changes=SHORT)
    assert result.passed and result["rig_error_percent"] < 0.05


def test_a_stale_offset_does_not_pass_for_the_weight_on_a_sketch_that_zeroes_itself():
    rig = hil.load_rig(TWO, COUNTS | {"load_cell.emulator.zeroes_itself": True, "load_cell.offset": 84213})
    assert calibrate_cell(rig, 1, False)["scale"] == pytest.approx(COUNT_N, rel=0.001)


@pytest.mark.interpreted
def test_lines_from_before_a_sketch_restarted_are_not_taken_for_a_slow_cell(monkeypatch):
    monkeypatch.setattr(SelfZeroingSketch, "banner", lambda _: 8 * [b"7.0000\r\n"])
    rig = hil.load_rig(TWO, {"load_cell.emulator.zeroes_itself": True})
    assert tare_cell(rig, False)["offset"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("command", "settings", "words"),
    [
        (["calibrate", "1000"], [], "over 10 times span.max_tension_N"),
        (["calibrate", "1"], ["load_cell.range_N=7"], "over load_cell.range_N"),
        (["calibrate", "1"], ["load_cell.emulator.range_N=7", "load_cell.noise_N=0.01"], "end of its range"),
        (["tare"], ['faults=[{kind="cell-saturated"}]', "load_cell.noise_N=0.01"], "end of its range"),
    ],
)
def test_a_cell_at_the_end_of_its_range_gives_no_calibration(command, settings, words):
    flags = [word for setting in settings for word in ("--set", setting)]
    assert words in cli(*command, *flags, status=2).stderr
