"""`identify` on a bench with a puller: the span, the load cell and the puller's own reel."""

from pathlib import Path

import pytest

import hil
from tests.support import PASSIVE, TWO, cli, cli_json


@pytest.mark.slow
@pytest.mark.parametrize(("rig", "stiffness_N_m", "lag_s"), [(TWO, 900, 0.04), (TWO, 60, 0.01), (PASSIVE, 150, 0.03)])
def test_identify_finds_the_span_and_the_cell_s_lag(rig, stiffness_N_m, lag_s):
    cli("init", ".")
    truths = ["--set", f"span.emulator.stiffness_N_m={stiffness_N_m}", "--set", f"load_cell.emulator.lag_s={lag_s}"]
    summary = cli_json("identify", "--rig", f"{rig}.toml", "--write", *truths)
    written = hil.load_rig(f"{rig}.toml").table
    assert written["span"]["stiffness_N_m"] == pytest.approx(stiffness_N_m, rel=0.03)
    assert written["load_cell"]["lag_s"] == pytest.approx(lag_s, abs=0.002)
    assert written["load_cell"]["noise_N"] == pytest.approx(0.01, rel=0.5)
    assert summary["emulator"]["peak_tension_N"] < 12


@pytest.mark.slow
def test_identify_measures_the_puller_alone_and_writes_its_own_table():
    cli("init", ".")
    cli(
        "identify", "--rig", f"{TWO}.toml", "--only", "puller", "--write", "--set", "puller.emulator.inertia_kg_m2=5e-4"
    )
    written = hil.load_rig(f"{TWO}.toml").table
    assert written["puller"]["reel"]["inertia_kg_m2"] == pytest.approx(5e-4, rel=0.03)
    assert written["reel"]["inertia_kg_m2"] == 7.72e-5


@pytest.mark.slow
def test_a_noisy_cell_is_measured_and_a_parted_line_is_named():
    noisy = hil.identify(hil.load_rig(PASSIVE, {"load_cell.emulator.noise_N": 0.1}))["estimates"]
    assert noisy["stiffness_N_m"]["value"] == pytest.approx(200, rel=0.1)
    assert noisy["noise_N"]["value"] == pytest.approx(0.1, rel=0.2)
    with pytest.raises(hil.Refused, match="parted"):
        hil.identify(hil.load_rig(PASSIVE, {"faults": [{"kind": "line-parted", "at_s": 1}]}))


@pytest.mark.slow
@pytest.mark.parametrize(("rig", "gain"), [(PASSIVE, 0.5), (TWO, 1.5)])
def test_a_cell_of_the_wrong_gain_gives_no_stiffness(rig, gain):
    cli("init", ".")
    result = hil.identify(f"{rig}.toml", write=True, changes={"load_cell.emulator.gain": gain})
    assert result["fault"] == "cell-mismatch" and hil.load_rig(f"{rig}.toml").table["span"]["stiffness_N_m"] == 200


@pytest.mark.slow
def test_estimates_that_are_not_trusted_are_not_written():
    cli("init", ".")
    result = hil.identify(f"{TWO}.toml", write=True, changes={"load_cell.emulator.gain": 1.2})
    assert "not-written" in result["warnings"] and result["estimates"] and not result.trusted
    assert "lag_s = 0.025" in Path(f"{TWO}.toml").read_text()
