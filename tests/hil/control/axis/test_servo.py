"""The servo's limits. At the reel they are 2 Nm, 95 % of 64 rad/s, and 51.2 rad/s^2; the gear is 2."""

from math import inf, nan, tau

import pytest
from pytest import approx

from hil.control.axis.estimator import ReelEstimator
from hil.control.axis.servo import Servo
from hil.drives.base import velocity_bandwidth_rad_s
from tests.hil.control.bench import J, over, params, tuning

BOTH_WAYS = pytest.mark.parametrize("sign", [1, -1])


def servo(mode="torque", speed_rad_s=0.0, **changes):
    reel = ReelEstimator(params(**changes), tuning(mode))
    reel.speed_rad_s = speed_rad_s
    made = Servo(params(**changes), tuning(mode), reel)
    made.reel = reel
    return made


def state(servo):
    return servo.torque_Nm, servo.velocity_rev_s, servo.effort_Nm, servo.saturated


def test_it_starts_with_nothing_asked():
    s = servo()
    assert (*state(s), s.lag_rad_s, s.pop_speed_limited(), s.move_rad_s) == (0, 0, 0, False, 0, False, None)


@BOTH_WAYS
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("asked_Nm", "given_Nm", "saturated"), [(1, 1, False), (2, 2, False), (over(2), 2, True), (9, 2, True)]
)
def test_torque_goes_through_the_gear_and_stops_at_the_limit(asked_Nm, given_Nm, saturated, direction, sign):
    (s := servo(drive__direction=direction)).command_torque(sign * asked_Nm, 0)
    assert state(s) == (direction * sign * given_Nm / 2, 0, sign * given_Nm, saturated)


def test_the_limit_is_the_rigs_and_friction_takes_its_part_of_it():
    (s := servo(limits__torque_Nm=0.25, reel__friction_Nm=0.125)).command_torque(0.5, 1)
    assert state(s) == (0.25, 0, 0.375, True)


@pytest.mark.parametrize("torque_Nm", [nan, inf, -inf])
def test_a_torque_that_is_no_number_never_becomes_a_setpoint(torque_Nm):
    s = servo()
    with pytest.raises(ArithmeticError, match=f"^the torque came out as {torque_Nm}$"):
        s.command_torque(torque_Nm, 0)
    assert s.torque_Nm == 0


@BOTH_WAYS
@pytest.mark.parametrize(("speed_rad_s", "share"), [(0.0025, 0.5), (0.0075, 1), (8, 1)])
def test_friction_is_made_up_for_and_fades_near_rest(speed_rad_s, share, sign):
    (s := servo(reel__friction_Nm=0.25, reel__viscous_Nm_s=0.01)).command_torque(0, sign * speed_rad_s)
    assert (2 * s.torque_Nm, s.effort_Nm) == approx((sign * (0.25 * share + 0.01 * speed_rad_s), 0))


@pytest.mark.parametrize(
    ("load", "load_Nm"),
    [({"reel__load_Nm": 0.5}, 0.5), ({"reel__hanging_kg": 1, "reel__travel_m": 1}, 9.80665 / 8), ({}, 0)],
)
def test_idle_gives_nothing_or_just_holds_the_load(load, load_Nm):
    s = servo("velocity", reel__friction_Nm=0.25, **load)
    for hold_load in (True, False):
        s.command_speed(60, 9)
        s.idle(hold_load)
        assert state(s) == approx((-load_Nm / 2 * hold_load, 0, 0, False))


@BOTH_WAYS
@pytest.mark.parametrize("direction", [1, -1])
def test_a_step_in_speed_becomes_a_ramp(direction, sign):
    s = servo("velocity", drive__direction=direction)
    speeds = []
    for wanted_rad_s in (30, 30, 30, -30):
        s.command_speed(sign * wanted_rad_s, 0.25)
        speeds.append(s.velocity_rev_s * tau / 2 * direction * sign)
    assert speeds == approx([12.8, 25.6, 30, 17.2])
    assert (s.torque_Nm, s.pop_speed_limited()) == (0, False)


@BOTH_WAYS
def test_speed_stops_short_of_its_limit_and_says_so(sign):
    s = servo("velocity", limits__speed_rev_s=20, drive__gear_ratio=tau)
    s.command_speed(sign * 19, 9)
    assert (s.velocity_rev_s, s.pop_speed_limited()) == (sign * 19, False)
    s.command_speed(sign * over(19), 9)
    assert (s.velocity_rev_s, s.pop_speed_limited()) == (sign * 19, True)
    assert s.pop_speed_limited() is False


@BOTH_WAYS
def test_the_drives_own_effort_is_estimated_from_the_lag(sign):
    s = servo("velocity", sign * 0.25, reel__friction_Nm=0.125, drive__encoder_counts=2**16)
    proportional_Nm = sign * J * 150 * 0.125
    s.command_speed(sign * 0.375, 0.01)
    assert (s.lag_rad_s, s.effort_Nm, s.torque_Nm) == approx((sign * 0.125, 1.3 * proportional_Nm, sign * 0.0625))
    s.command_speed(sign * 0.375, 0.01)
    assert s.effort_Nm == approx((1 + 0.3 * 0.95 + 0.3) * proportional_Nm)
    s.reel.interrupted = True
    s.command_speed(sign * 0.375, 0.01)
    assert s.effort_Nm == 0
    s.reel.interrupted = False
    s.command_speed(sign * 0.375, 0.01)
    assert s.effort_Nm == approx(1.3 * proportional_Nm)


@BOTH_WAYS
@pytest.mark.parametrize(
    ("lag_rad_s", "dt_s", "saturated"), [(1, 0, False), (over(1), 0, True), (0.5, over(1 / 30), True)]
)
def test_a_drive_that_must_be_at_its_limit_counts_as_saturated(lag_rad_s, dt_s, saturated, sign):
    (s := servo("velocity", -sign * lag_rad_s, limits__torque_Nm=J * 150 / 2)).command_speed(0, dt_s)
    assert s.saturated == saturated


def test_a_move_is_followed_by_a_damped_spring_in_torque_mode():
    weight = {"reel__hanging_kg": 1, "reel__travel_m": 1, "reel__viscous_Nm_s": 0.01}  # which doubles the inertia
    (s := servo(speed_rad_s=2, **weight)).track(0.25, 5, 3, 4, 0.01)
    assert (s.effort_Nm, s.move_rad_s) == approx((2 * J * (3 + 16 * 0.25 + 1.4 * 4 * 3), 5))
    assert 2 * s.torque_Nm == approx(s.effort_Nm + 0.05 - 9.80665 / 8)
    s.reel.blind = True
    s.track(0, 5, 0, 4, 0.01)
    assert (s.effort_Nm, s.reel.speed_rad_s) == (0, 5)
    s.command_torque(0, 0)
    assert s.move_rad_s is None


def test_a_move_is_followed_by_speed_and_a_feed_forward_in_velocity_mode():
    (s := servo("velocity", 6)).track(0.5, 5, 3, 8, 0.01)
    assert state(s) == approx((J * 3 / 2, 6 * 2 / tau, J * 3, False))


@pytest.mark.parametrize(("mode", "torque_Nm", "velocity_rev_s"), [("torque", 0.375, 0), ("velocity", 0.125, 2 / tau)])
def test_a_probe_adds_the_friction_and_gives_the_monitors_no_effort(mode, torque_Nm, velocity_rev_s):
    rig = params(reel__friction_Nm=0.25)
    servo = Servo(rig, tuning(mode), ReelEstimator(rig, tuning(mode)))
    servo.command_unmonitored(0.5, 1)
    assert (servo.torque_Nm, servo.velocity_rev_s, servo.effort_Nm) == pytest.approx((torque_Nm, velocity_rev_s, 0))


def test_a_real_line_s_pull_is_held_besides_and_a_brake_gives_only_its_own_torque():
    reel = params(reel__viscous_Nm_s=0.125)
    servo = Servo(reel, tuning(), ReelEstimator(reel, tuning()))
    servo.set_line_torque(0.5)
    servo.command_torque(0.25, 0.0)
    assert (servo.torque_Nm, servo.effort_Nm, servo.open_loop) == (-0.125, 0.25, False)
    servo.command_brake(1.0, 2.0, 1.5)
    assert (servo.torque_Nm, servo.effort_Nm, servo.open_loop) == (-0.375, 0.5, True)


def test_a_torque_at_rest_has_no_friction_added_and_tells_the_monitors_to_expect_no_motion():
    s = servo(reel__friction_Nm=0.25)
    s.command_torque_at_rest(0.5)
    assert (s.torque_Nm, s.effort_Nm, s.move_rad_s) == (0.25, 0.5, 0)


@BOTH_WAYS
def test_full_torque_drops_the_line_s_feed_forward_and_leads_a_speed_loop_by_twice_that_torque(sign):
    by_torque = servo()
    by_torque.set_line_torque(1)
    by_torque.command_full_torque(sign * 1.5)
    assert (*state(by_torque), by_torque.open_loop) == (sign * 0.75, 0, sign * 1.5, False, True)
    by_speed = servo("velocity", speed_rad_s=-10 * sign, reel__friction_Nm=0.5)
    by_speed.command_full_torque(sign * 1.5)
    gain_Nm_s = J * velocity_bandwidth_rad_s(params().keys)
    assert by_speed.torque_Nm == sign * 0.75
    assert by_speed.velocity_rev_s == approx(sign * (3 / gain_Nm_s - 10) * 2 / tau)
    by_speed.reel.speed_rad_s = 64 * sign
    by_speed.command_full_torque(sign * 1.5)
    assert by_speed.velocity_rev_s == approx(sign * 0.95 * 128 / tau)
