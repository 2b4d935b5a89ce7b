from math import exp, tau

import numpy as np
import pytest

from firmware_sim.motor import Mechanics, Motor


def driven(torque_Nm, **mechanics):
    motor = Motor(Mechanics(1e-4, **mechanics))
    motor.energised, motor.torque_Nm = True, torque_Nm
    return motor


def test_speed_rises_to_the_balance_of_torque_and_friction():
    motor = driven(0.01, viscous_Nm_s=2e-4, friction_Nm=0.002, current_lag_s=0)
    motor.advance(0.5)
    assert motor.speed_rad_s == pytest.approx(40 * (1 - exp(-1)), rel=1e-3)


def test_the_shaft_sticks_below_its_friction_and_stops_dead_after_coasting():
    motor = driven(0.0019, friction_Nm=0.002, current_lag_s=0)
    motor.advance(1)
    assert motor.angle_rad == 0
    motor.energised, motor.speed_rad_s = False, 10
    motor.advance(3)
    assert motor.speed_rad_s == 0
    assert motor.angle_rad == pytest.approx(1e-4 * 10**2 / (2 * 0.002), rel=1e-3)


def test_the_current_lags():
    motor = driven(0.01, current_lag_s=0.002)
    motor.advance(0.002)
    assert motor.measured_Nm == pytest.approx(0.01 * (1 - exp(-1)))


def test_the_velocity_estimate_lags_by_two_over_its_bandwidth():
    motor = driven(0.1, current_lag_s=0, counts_per_rev=2**22, encoder_bandwidth_rad_s=200)
    motor.advance(0.2)
    assert (motor.speed_rad_s - tau * motor.measured_rev_s) / 1000 == pytest.approx(2 / 200, rel=0.02)


def test_a_coarse_encoder_gives_a_noisy_velocity_with_no_bias():
    def estimates(counts):
        motor, seen = Motor(Mechanics(1e-4, counts_per_rev=counts)), []
        motor.speed_rad_s = 0.777 * tau
        for step in range(100, 2100):
            motor.advance(step * 0.001)
            seen.append(motor.measured_rev_s)
        return np.array(seen)

    coarse, fine = estimates(256), estimates(65536)
    assert coarse.mean() == pytest.approx(0.777, rel=0.01)
    assert coarse.std() > 50 * fine.std()


def test_a_weight_is_held_until_driven_and_pulls_until_it_lands():
    motor = Motor(Mechanics(1e-4, load_Nm=0.01, load_travel_rev=2, current_lag_s=0))
    motor.advance(1)
    assert motor.angle_rad == 0
    motor.energised, motor.torque_Nm = True, -0.01
    motor.advance(2)
    motor.energised = False
    for step in range(2001, 4000):
        motor.advance(step * 0.001)
    assert motor.speed_rad_s == pytest.approx((2 * 100 * 2 * tau) ** 0.5, rel=0.005)
