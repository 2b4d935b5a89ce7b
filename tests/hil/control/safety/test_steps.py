import pytest

from hil.control.safety.drive import Dropout
from hil.control.safety.link import LinkMonitor
from hil.control.safety.steps import Arming, Braking, Disarming, DriveStatus, WatchdogTest
from hil.drives import ARMED, IDLE, TIMED_OUT, Reading
from tests.hil.control.bench import ROUND_TRIP, over, params, tuning, under


@pytest.fixture
def heard():
    return DriveStatus(Reading(state=IDLE), LinkMonitor(0.125), Dropout(hex), hex)


def test_arming_is_done_at_the_first_position_after_the_report_and_only_while_armed(heard):
    arming = Arming(heard, 0.125)
    done = []
    assert not arming.done
    ticks = [(ARMED, 1), (IDLE, 1), (ARMED, 1), (ARMED, 0), (ARMED, 1), (ARMED, 0), (IDLE, 0)]
    for heard.reading.state, heard.link.seen in ticks:
        assert arming.check(3.0) is None
        done.append(bool(arming.done))
    assert done == [False, False, False, False, True, True, False]


def test_a_drive_that_arms_at_the_last_moment_is_in_time(heard):
    arming = Arming(heard, 0.125)
    heard.reading.state = ARMED
    heard.link.seen = True
    assert (arming.check(3), arming.check(4), arming.done) == (None, None, True)


@pytest.mark.parametrize(
    ("answers", "unreported_s", "error", "alarm"),
    [
        (6, over(1), 0, ("link-lost", "The drive fell silent while arming.")),
        (5, 1, 0, ("arming", "The drive is heard but hears nothing: it neither arms nor answers polls.")),
        (6, 1, 0, ("arming", "The drive did not arm in 3 s, and reports no error.")),
        (6, 1, 7, ("arming", "The drive did not arm in 3 s, and reports 0x7.")),
    ],
)
def test_a_drive_that_does_not_arm_is_diagnosed(heard, answers, unreported_s, error, alarm):
    # 24 polls in 3 s, of which a quarter is 6
    arming = Arming(heard, 0.125)
    heard.link.seen = True
    for _ in range(answers):
        arming.check(1)
    heard.link.seen = False
    heard.link.unreported_s = unreported_s
    heard.reading.error = error
    assert arming.check(over(3)) == alarm


LONGEST_S = 1.1 * 0.125 + 0.02 + ROUND_TRIP
TOO_SLOW = ("no-watchdog", "The drive's watchdog is off or too slow: it stayed armed for 0.17 s with no setpoint.")


@pytest.mark.parametrize(
    ("state", "error", "in_state_s", "unreported_s", "done", "alarm"),
    [
        (TIMED_OUT, 7, 9, 0, True, None),
        (IDLE, 0, 0, 0, True, None),
        (IDLE, 7, 0, 0, False, ("drive-error", "The drive disarmed itself with 0x7.")),
        (ARMED, 0, LONGEST_S, 9, False, None),
        (ARMED, 0, over(LONGEST_S), 0, False, TOO_SLOW),
        (ARMED, 0, 1, 0.25, False, None),  # only a report that is newer than the deadline counts
        (ARMED, 0, 1, over(0.25), False, ("link-lost", "The drive fell silent while its watchdog was tested.")),
    ],
)
def test_the_watchdog_must_trip_in_time(heard, state, error, in_state_s, unreported_s, done, alarm):
    test = WatchdogTest(heard, 0.125, tuning(test_watchdog=True))
    heard.reading.state = state
    heard.reading.error = error
    heard.link.unreported_s = unreported_s
    heard.link.reported = not unreported_s
    assert (test.check(in_state_s), test.done) == (alarm, done)


def test_a_watchdog_that_could_be_read_is_not_tested(heard):
    test = WatchdogTest(heard, 0.125, tuning())
    heard.reading.state = ARMED
    assert (test.check(9), test.done) == (None, True)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("first_rad_s", "ticks", "done"),
    [
        (9, [(0.05, 0)], False),
        (9, [(over(0.05), under(0.3))], True),
        (0, [(1, 0.3)], False),
        (0, [(0.03, 0), (0.03, 0)], True),
        (0, [(0.03, 0), (0.03, 1), (0.03, 0)], False),
        # A tick of 5 ms moves the filter halfway.
        (0.5, [(0.005, under(0.1)), (0.046, 0)], True),
        (0.5, [(0.005, over(0.1)), (0.046, 0)], False),
    ],
)
def test_braking_is_done_when_the_filtered_speed_stays_low(first_rad_s, ticks, done, sign):
    braking = Braking(params(), tuning(), sign * first_rad_s)
    for dt_s, speed_rad_s in ticks:
        braking.update(dt_s, sign * speed_rad_s)
    assert braking.done == done


@pytest.mark.parametrize(("speed_rad_s", "done"), [(under(2), True), (2, False)])
def test_a_speed_within_the_encoders_noise_is_rest(speed_rad_s, done):
    braking = Braking(params(), tuning(noise_rad_s=2), speed_rad_s)
    braking.update(1, speed_rad_s)
    assert braking.done == done


def test_braking_gets_its_ramps_time_and_more():
    braking = Braking(params(), tuning(), -25.6)
    assert braking.check(0.5 + 1.5) is None
    assert braking.check(over(2)) == ("coasting", "The reel did not come to rest in time, and was left to coast.")
    braking.update(1, 0)
    assert braking.check(9) is None


IN_FLIGHT_S = 2 * ROUND_TRIP + 0.02


@pytest.mark.parametrize(
    ("state", "reported", "in_state_s", "done", "alarm"),
    [
        (IDLE, True, IN_FLIGHT_S, False, None),
        (IDLE, True, over(IN_FLIGHT_S), True, None),
        (IDLE, True, 9, True, None),
        (IDLE, False, 3, False, None),
        (ARMED, True, over(3), False, ("disarm", "The drive did not confirm that it is disarmed.")),
    ],
)
def test_only_a_new_report_confirms_a_disarm(heard, state, reported, in_state_s, done, alarm):
    disarming = Disarming(heard, ROUND_TRIP)
    heard.reading.state = state
    heard.link.reported = reported
    assert (disarming.check(in_state_s), disarming.done) == (alarm, done)
