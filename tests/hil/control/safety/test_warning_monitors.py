import pytest

from hil.control.safety.warning_monitors import SpeedShortfall, TorqueMismatch
from tests.hil.control.bench import DELAY, J, over, params, raised, tuning, under

BOTH_WAYS = pytest.mark.parametrize("sign", [1, -1])


def test_a_limited_speed_is_told_at_once():
    alarm = SpeedShortfall().check(0, 0, limited=True)
    assert alarm == ("speed-limited", "The law asked for more speed than the rig allows, and got less.")


@BOTH_WAYS
def test_a_speed_that_stays_behind_is_a_shortfall(sign):
    shortfall = SpeedShortfall()
    ticks = [(0.2, 9), (9, 5), (0.2, over(5)), (1e-9, over(5))]
    alarms = [shortfall.check(dt_s, sign * lag_rad_s, limited=False) for dt_s, lag_rad_s in ticks]
    assert raised(alarms) == "...x"
    assert alarms[-1] == (
        "torque-shortfall",
        "The drive does not hold the speed asked of it: look for a limit or drag.",
    )


FAST = 20  # rad/s, at which the reel does not stick


def observer(speed_rad_s=0, noise_rad_s=0.0, **changes):
    monitor = TorqueMismatch(params(**changes), tuning(noise_rad_s=noise_rad_s))
    assert monitor.check(0, speed_rad_s, 0, 7) is None
    return monitor


@BOTH_WAYS
@pytest.mark.parametrize(
    ("changes", "effort_Nm", "more_Nm"),
    [
        ({}, 0, 0),
        ({"reel__friction_Nm": 0.25}, 0, 0.75),
        ({"reel__load_Nm": -0.5}, 0, 0.05),
        ({"noise_rad_s": 0.75}, 0, 10 * J * 2),
        # A tick of 0.05 s brings the recent torque halfway.
        ({}, 0.5, 0.3 * 0.25 + 10 * DELAY * 0.5),
    ],
)
def test_a_step_in_speed_that_no_torque_explains_is_a_mismatch(changes, effort_Nm, more_Nm, sign):
    step_rad_s = sign * (1 + more_Nm / (10 * J))
    assert observer(FAST, **changes).check(0.05, FAST + under(step_rad_s), sign * effort_Nm, 7) is None
    assert observer(FAST, **changes).check(0.05, FAST + over(step_rad_s), sign * effort_Nm, 7) == (
        "motion-mismatch",
        "At 7 m off the spool, the motion disagreed with the torque. The encoder may miscount, or the line or "
        "the reel may have snagged: check the length by hand.",
    )


def test_the_doubt_that_a_torque_leaves_fades():
    def after_a_push(step_rad_s):
        monitor = observer(FAST)
        monitor.check(0.05, FAST, 0.5, 7)  # which should gain the reel 1.6 rad/s
        return monitor.check(0.05, FAST + 1.6 + step_rad_s, 0, 7)

    step_rad_s = 1 + 0.3 * 0.125 / (10 * J)
    assert raised([after_a_push(under(step_rad_s)), after_a_push(over(step_rad_s))]) == ".x"


@BOTH_WAYS
@pytest.mark.parametrize(
    ("changes", "first_rad_s", "sticky_Nm"),
    [
        ({}, 0, 0.06),
        ({"reel__cogging_Nm": 0.125, "reel__stiction_Nm": 0.25}, 0, 0.375),
        # The step leaves the slow speeds, and a tick of 0.05 s halves what they allowed.
        ({}, under(6), 0.03),
        ({}, 6, 0),
    ],
)
def test_a_slow_reel_may_stick_and_cog(changes, first_rad_s, sticky_Nm, sign):
    def stepped(step_rad_s):
        return observer(sign * first_rad_s, **changes).check(0.05, sign * (first_rad_s + step_rad_s), 0, 7)

    step_rad_s = 1 + sticky_Nm / (10 * J)
    assert raised([stepped(under(step_rad_s)), stepped(over(step_rad_s))]) == ".x"


def test_a_mismatch_must_last_and_a_gap_in_the_readings_is_none():
    monitor = observer(FAST)
    assert raised([monitor.check(dt_s, FAST + 1, 0, 7) for dt_s in (0, 0.011)]) == ".x"
    monitor = observer()
    assert raised([monitor.check(dt_s, 50, 0, 7) for dt_s in (0.01, 1e-9)]) == ".x"
    monitor.reset()
    assert raised([monitor.check(0.01, speed, 0, 7) for speed in (-50, 50, 50)]) == "..x"


@BOTH_WAYS
def test_a_reel_that_follows_newton_raises_nothing_and_one_that_stands_is_short_by_the_whole_torque(sign):
    free = observer()
    stuck = observer()
    assert not any(free.check(0.001, sign * 0.5 / J * 0.001 * tick, sign * 0.5, 7) for tick in range(2000))
    *_, alarm = [stuck.check(0.001, 0, sign * 0.8, 7) for _ in range(2000)]
    assert alarm == (
        "torque-shortfall",
        "The reel gets 0.8 Nm less than is asked: a limit in the drive cuts the torque, or the reel drags. "
        "The tension is off by as much; run identify.",
    )


@pytest.mark.parametrize(
    ("dt_s", "effort_Nm", "name"),
    [
        (over(0.2), -0.01, "torque-shortfall"),
        (0.2, -0.01, "motion-mismatch"),
        (1, 0.01, "motion-mismatch"),
        (1, 0, "motion-mismatch"),
    ],
)
def test_only_a_lasting_mismatch_against_the_torque_is_a_shortfall(dt_s, effort_Nm, name):
    assert observer().check(dt_s, 50, effort_Nm, 7).name == name
