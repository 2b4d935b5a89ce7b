"""The emulated span, against closed forms."""

from math import sqrt

import numpy as np
import pytest

from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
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
    assert (span.deployer.payout_m_s, span.puller.payout_m_s) == pytest.approx((1.5, -0.5), rel=0.01)


def test_a_line_that_breaks_stays_broken():
    span, tension_N = snatch(2)
    assert span.parted and span.peak_N == 2 and not tension_N[240:].any()
