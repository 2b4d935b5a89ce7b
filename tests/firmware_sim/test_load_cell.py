"""The emulated load cell, against a closed form."""

from math import exp

import numpy as np
import pytest

from firmware_sim.front_ends import Sketch
from firmware_sim.load_cell import LoadCell, Spikes
from firmware_sim.plant.gauge import Gauge, GaugeParams
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.schedule import Fault, Schedule


def test_the_cell_has_its_rate_lag_gain_offset_drift_and_noise():
    params = GaugeParams(rate_hz=100, lag_s=0.05, range_N=50, gain=1.1, offset_N=0.2, drift_N_s=0.03, noise_N=0.01)
    gauge = Gauge(params, seed=1)
    cell = LoadCell(gauge, Sketch(0, 1, 0, b""), 1e9, 0, Schedule([], Motor(Mechanics(1))), 0)
    gauge.apply_tension(0.0, 10)
    read_N = np.array([float(line) for line in cell.advance(9.995)[2:]])
    expected_N = [11 * (1 - exp(-n / 5)) + 0.2 + 0.0003 * n for n in range(1000)]
    assert (read_N - expected_N).std() == pytest.approx(0.01, rel=0.1) and abs((read_N - expected_N).mean()) < 0.002


def readings_of_10_N(fault, duration_s, spikes=None):
    gauge = Gauge(GaugeParams(rate_hz=100, lag_s=0, range_N=50, offset_N=0.2, noise_N=0.01), seed=1)
    cell = LoadCell(gauge, Sketch(0, 1, 0, b""), 1e9, 0, Schedule([fault], Motor(Mechanics(1))), 0, spikes=spikes)
    gauge.apply_tension(-1.0, 10)
    return np.array([float(line) for line in cell.advance(duration_s - 0.005)[2:]])


def test_a_spike_hits_one_reading():
    read_N = readings_of_10_N(Fault("cell-spike", -8), 1)
    assert read_N == pytest.approx([0.2 - 8] + 99 * [10.2], abs=0.05)


def test_spikes_hit_their_share_of_readings_while_the_fault_lasts_and_never_two_in_a_row():
    wild = readings_of_10_N(Fault("cell-spike", 30, for_s=30), 31, Spikes(0.2)) > 20
    assert wild[:3000].mean() == pytest.approx(0.2, abs=0.02)
    assert not wild[3002:].any() and not (wild[1:] & wild[:-1]).any()


def test_a_bypassed_cell_reads_its_zero_and_its_noise():
    read_N = readings_of_10_N(Fault("cell-bypassed", for_s=4.995), 6)
    assert read_N[:500].mean() == pytest.approx(0.2, abs=0.002) and read_N[:500].std() == pytest.approx(0.01, rel=0.15)
    assert read_N[501:] == pytest.approx(10.2, abs=0.05)


def test_an_averaging_gauge_drops_its_highest_and_lowest_conversions_and_takes_the_mean_of_16():
    gauge = Gauge(GaugeParams(rate_hz=1, lag_s=0, range_N=50, averaged_readings=16), seed=1)
    gauge.convert(0.0, False, False)
    gauge.apply_tension(0.0, 16)
    read_N = []
    for now_s in range(1, 20):
        gauge.convert(float(now_s), False, False)
        read_N.append(gauge.reading_N)
    assert read_N == [*range(17), 16, 16]
