"""The emulated span and load cell, against closed forms."""

from math import exp, sqrt

import numpy as np
import pytest

from firmware_sim.load_cell import Gauge, LoadCell, Sketch
from firmware_sim.plant.motor import Mechanics, Motor
from firmware_sim.plant.schedule import Schedule
from firmware_sim.plant.span import Shaft, Span
from tethercore.config.spool import SpoolKeys
from tethercore.dynamics.spool import Spool


def shaft(mass_kg):
    return Shaft(Motor(Mechanics(mass_kg * 0.05**2)), Spool(SpoolKeys(0.1, 1, 1e-9, 10)), 5, 1.0)


def snatch(breaking_N):
    """A 0.3 kg puller at 1 m/s takes up 0.1 m of slack to a 0.1 kg deployer at rest."""
    span = Span(shaft(0.1), shaft(0.3), 200, 0.0, breaking_N, 0.1)
    span.puller.motor.speed_rad_s = -1 / 0.05
    return span, np.array([span.step(step * 0.0005, 0.0005) for step in range(600)])


def test_slack_line_snatches_like_an_elastic_collision():
    span, tension_N = snatch(100)
    reduced_kg = 0.1 * 0.3 / 0.4
    assert np.flatnonzero(tension_N)[0] * 0.0005 == pytest.approx(0.1, abs=0.001)
    assert np.count_nonzero(tension_N) * 0.0005 == pytest.approx(np.pi * sqrt(reduced_kg / 200), abs=0.001)
    assert span.peak_N == pytest.approx(sqrt(200 * reduced_kg), rel=0.01)
    assert (span.deployer.giving_m_s, span.puller.giving_m_s) == pytest.approx((1.5, -0.5), rel=0.01)


def test_a_line_that_breaks_stays_broken():
    span, tension_N = snatch(2)
    assert span.parted and span.peak_N == 2 and not tension_N[240:].any()


def test_the_cell_has_its_rate_lag_gain_offset_drift_and_noise():
    gauge = Gauge(rate_hz=100, lag_s=0.05, range_N=50, gain=1.1, offset_N=0.2, drift_N_s=0.03, noise_N=0.01)
    cell = LoadCell(gauge, Sketch(0, 1, 0, b""), 1e9, 0, Schedule([], Motor(Mechanics(1))), 0)
    cell.tension_N = 10
    read_N = np.array([float(line) for line in cell.advance(9.995)[2:]])
    expected_N = [11 * (1 - exp(-n / 5)) + 0.2 + 0.0003 * n for n in range(1000)]
    assert (read_N - expected_N).std() == pytest.approx(0.01, rel=0.1) and abs((read_N - expected_N).mean()) < 0.002
