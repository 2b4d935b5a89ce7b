"""The emulated brake, against the capstan equation."""

from dataclasses import replace
from math import exp, tau

import numpy as np
import pytest

from firmware_sim.plant.post_brake import PostBrake, PostParams, Roughness

PLAIN = PostParams(0.3, 0.0, 0.05, 0.2, 0.001, 0.0, 0.5, 0.0, 0.0, 3.0, 0.5, 1.0, 200, 0)


def test_its_small_contacts_add_up_to_a_capstan():
    expected_N = (0.3 + 0.05 * 2**2) * exp(0.001 * 100) * exp(tau * 0.2)
    assert PostBrake(PLAIN).friction_N(100, 2, 0, 0) == pytest.approx(expected_N, rel=2e-4)
    assert PostBrake(PLAIN).friction_N(100, 2, 0, 1) + 1 == pytest.approx(expected_N + exp(tau * 0.2), rel=2e-4)


def test_it_holds_harder_at_rest_than_it_slides():
    brake = PostBrake(replace(PLAIN, stiction=0.4, drag_N_s2_m2=0.0))
    assert brake.friction_N(0, 0, 0, 0) / brake.friction_N(0, 0.5, 0, 0) == pytest.approx(1.4)


def test_the_stepper_moves_in_steps_at_its_speed_and_within_its_reach():
    brake = PostBrake(PLAIN)
    brake.aim(9)
    brake.move(1.003)
    assert brake.turns == 1.5
    brake.move(100)
    assert brake.turns == 3


def test_the_scatter_belongs_to_the_place_on_the_line():
    line = Roughness(0.5, 1)
    values = np.array([line.at(place / 2) for place in range(4000)])
    assert values.std() == pytest.approx(1, abs=0.05)
    assert np.corrcoef(values[1:], values[:-1])[0, 1] == pytest.approx(exp(-1), abs=0.05)
    assert Roughness(0.5, 1).at(100) == values[200] != Roughness(0.5, 2).at(100)
