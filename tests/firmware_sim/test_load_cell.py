"""The emulated load cell, against a closed form."""

from math import exp

import numpy as np
import pytest

from firmware_sim.front_ends import Sketch
from firmware_sim.load_cell import LoadCell
from firmware_sim.plant.gauge import Gauge, GaugeParams
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.schedule import Schedule


def test_the_cell_has_its_rate_lag_gain_offset_drift_and_noise():
    params = GaugeParams(rate_hz=100, lag_s=0.05, range_N=50, gain=1.1, offset_N=0.2, drift_N_s=0.03, noise_N=0.01)
    gauge = Gauge(params, seed=1)
    cell = LoadCell(gauge, Sketch(0, 1, 0, b""), 1e9, 0, Schedule([], Motor(Mechanics(1))), 0)
    gauge.apply_tension(0.0, 10)
    read_N = np.array([float(line) for line in cell.advance(9.995)[2:]])
    expected_N = [11 * (1 - exp(-n / 5)) + 0.2 + 0.0003 * n for n in range(1000)]
    assert (read_N - expected_N).std() == pytest.approx(0.01, rel=0.1) and abs((read_N - expected_N).mean()) < 0.002
