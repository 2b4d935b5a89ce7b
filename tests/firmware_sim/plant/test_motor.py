"""The emulated motor, against closed forms."""

from dataclasses import replace
from math import exp, inf, tau

import numpy as np
import pytest

from firmware_sim.plant.mechanics import Mechanics, MotorFaults
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.power import Supply, Winding


def driven(torque_Nm, **mechanics):
    motor = Motor(Mechanics(1e-4, **mechanics))
    motor.energised = True
    motor.torque_Nm = torque_Nm
    return motor


def test_speed_rises_to_the_balance_of_torque_and_friction():
    motor = driven(0.01, viscous_Nm_s=2e-4, friction_Nm=0.002, current_lag_s=0)
    motor.advance(0.5)
    assert motor.speed_rad_s == pytest.approx(40 * (1 - exp(-1)), rel=1e-3)


def test_the_shaft_sticks_below_its_friction_and_stops_dead_after_coasting():
    motor = driven(0.0019, friction_Nm=0.002, current_lag_s=0)
    motor.advance(1)
    assert motor.angle_rad == 0
    motor.energised = False
    motor.speed_rad_s = 10
    motor.advance(3)
    assert motor.speed_rad_s == 0
    assert motor.angle_rad == pytest.approx(1e-4 * 10**2 / (2 * 0.002), rel=1e-3)


def test_mechanics_that_firmware_replaces_take_effect():
    motor = driven(0.01, current_lag_s=0)
    motor.mechanics = replace(motor.mechanics, inertia_kg_m2=2e-4, friction_Nm=0.002, torque_gain=0.8)
    motor.advance(0.5)
    assert motor.speed_rad_s == pytest.approx((0.008 - 0.002) / 2e-4 * 0.5, rel=1e-3)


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
        motor = Motor(Mechanics(1e-4, counts_per_rev=counts))
        seen = []
        motor.speed_rad_s = 0.777 * tau
        for step in range(100, 2100):
            motor.advance(step * 0.001)
            seen.append(motor.measured_rev_s)
        return np.array(seen)

    coarse = estimates(256)
    fine = estimates(65536)
    assert coarse.mean() == pytest.approx(0.777, rel=0.01)
    assert coarse.std() > 50 * fine.std()


def test_a_weight_is_held_until_driven_and_pulls_until_it_lands():
    motor = Motor(Mechanics(1e-4, load_Nm=0.01, load_travel_rev=2, current_lag_s=0))
    motor.advance(1)
    assert motor.angle_rad == 0
    motor.energised = True
    motor.torque_Nm = -0.01
    motor.advance(2)
    motor.energised = False
    for step in range(2001, 4000):
        motor.advance(step * 0.001)
    assert motor.speed_rad_s == pytest.approx((2 * 100 * 2 * tau) ** 0.5, rel=0.005)


@pytest.mark.parametrize(("torque_Nm", "net_Nm"), [(0.0149, 0), (0.0151, 0.0051)])
def test_stiction_holds_until_it_breaks_and_then_only_friction_drags(torque_Nm, net_Nm):
    motor = driven(torque_Nm, friction_Nm=0.01, stiction_Nm=0.015, current_lag_s=0)
    motor.advance(1)
    assert motor.speed_rad_s == pytest.approx(net_Nm / 1e-4, rel=1e-3)


def test_cogging_trades_energy_with_the_rotor_and_takes_none():
    motor = Motor(Mechanics(1e-4, cogging_Nm=0.02, cogging_per_rev=50))
    squares = []
    motor.speed_rad_s = 10
    for step in range(1, 8000):
        motor.advance(step / 8000)
        squares.append(motor.speed_rad_s**2)
    assert np.ptp(squares) == pytest.approx(4 * 0.02 / (1e-4 * 50), rel=0.01)


def test_runout_misreads_the_angle_once_a_turn():
    motor = Motor(Mechanics(1e-4, encoder_runout_deg=0.5, counts_per_rev=2**22))
    misses = []
    motor.speed_rad_s = tau
    for step in range(100, 2100):
        motor.advance(step / 1000)
        misses.append(360 * (motor.measured_rev - motor.angle_rad / tau))
    assert 2 * abs(np.fft.rfft(misses)[2]) / 2000 == pytest.approx(0.5, rel=0.01)


def test_the_torque_gain_scales_the_true_torque():
    motor = driven(0.01, torque_gain=0.8, current_lag_s=0)
    motor.advance(1)
    assert motor.speed_rad_s == pytest.approx(80, rel=1e-3)


def test_back_emf_sets_the_top_speed():
    motor = driven(0.1, winding=Winding(0.5, 0.04))
    for step in range(1, 3000):
        motor.advance(step / 1000)
    assert motor.speed_rad_s == pytest.approx(0.46 * 24 / (2 / 3 * 0.04), rel=0.01)


def test_braking_puts_the_rotors_energy_into_a_supply_that_takes_none_back():
    motor = driven(-0.5, supply=Supply(24, 0.01), current_lag_s=0)
    motor.speed_rad_s = 200
    for step in range(1, 41):
        motor.advance(step / 1000)
    assert 0.01 / 2 * (motor.bus.voltage_V**2 - 24**2) == pytest.approx(1e-4 / 2 * 200**2, rel=0.06)


@pytest.mark.parametrize(
    ("name", "first", "changed"),
    [
        ("jammed", False, True),
        ("count_gain", 1, -1),
        ("torque_cut_Nm", inf, 0.1),
        ("extra_load_Nm", 0, 0.2),
        ("slip", 0, 0.3),
        ("temperature_C", 30, 90),
    ],
)
def test_each_injected_fault_can_be_read_and_set_on_the_motor(name, first, changed):
    motor = Motor(Mechanics(1e-4))
    assert getattr(motor, name) == first
    setattr(motor, name, changed)
    assert getattr(motor, name) == changed
    assert motor.injected_faults == MotorFaults(**{name: changed})


def test_the_true_state_can_be_set_on_the_motor():
    motor = Motor(Mechanics(1e-4))
    motor.speed_rad_s = 2
    motor.angle_rad = 1
    motor.peak_torque_Nm = 3
    motor.advance(1)
    assert (motor.angle_rad, motor.speed_rad_s, motor.peak_torque_Nm) == pytest.approx((3, 2, 3))
