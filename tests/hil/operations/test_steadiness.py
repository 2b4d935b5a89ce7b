"""`tare` and `calibrate` on a cell that prints a moving average, and on loads that still move."""

from math import exp, sin, tau
from statistics import fmean

import pytest

import hil
from firmware_sim.plant.gauge import Gauge
from hil.operations.calibrate import calibrate_cell, tare_cell
from tests.support import TWO

# The mean of 16 conversions has a quarter of their noise.
STOCK = {"rate_hz": 250, "load_cell.emulator.averaged_readings": 16, "load_cell.emulator.noise_N": 0.04}


@pytest.mark.parametrize("rate_hz", [80, 10])
def test_the_stock_hx711_sketch_is_tared_and_calibrated_with_its_true_noise(rate_hz):
    """The emulator's seed is fixed, so each case has a true rate of its own, and hears a different run of noise."""
    noises_N = []
    for offset_N in (0, 1, 2, 3):
        cell = {"load_cell.rate_hz": rate_hz, "load_cell.emulator.rate_hz": rate_hz * (1 + 0.1 * offset_N)}
        rig = hil.load_rig(TWO, STOCK | cell | {"load_cell.emulator.offset_N": offset_N})
        found = tare_cell(rig, False)
        assert found["offset"] == pytest.approx(offset_N, abs=0.01)
        noises_N.append(found["noise_N"])
    assert fmean(noises_N) == pytest.approx(0.01, rel=0.3)
    found = calibrate_cell(hil.load_rig(TWO, STOCK | cell), 1, False)
    assert found == {"scale": pytest.approx(1, rel=0.002), "sign": 1, "noise_N": pytest.approx(0.01, rel=0.4)}


MOVING_N = {
    "step": lambda time_s: 0.2 * (time_s > 2),
    "ramp": lambda time_s: 0.04 * time_s,
    "decay": lambda time_s: 0.5 * exp(-time_s),
    "slow swing": lambda time_s: 0.2 * sin(tau * time_s / 1.5),
    "quick swing": lambda time_s: 0.2 * sin(tau * time_s * 3),
}


@pytest.mark.interpreted
@pytest.mark.parametrize("cell", [{}, STOCK], ids=["plain", "averaged"])
@pytest.mark.parametrize("motion", MOVING_N)
def test_a_load_that_moves_is_not_taken_for_noise(monkeypatch, cell, motion):
    convert = Gauge._conversion_N
    monkeypatch.setattr(Gauge, "_conversion_N", lambda gauge, now_s: convert(gauge, now_s) + MOVING_N[motion](now_s))
    with pytest.raises(hil.Refused, match="still moving"):
        tare_cell(hil.load_rig(TWO, cell), False)


def test_an_averaging_sketch_that_zeroes_itself_is_calibrated_as_the_mass_comes_off():
    rig = hil.load_rig(TWO, STOCK | {"load_cell.emulator.zeroes_itself": True, "load_cell.emulator.gain": 2})
    assert calibrate_cell(rig, 1, False)["scale"] == pytest.approx(0.5, rel=0.002)
