from math import tau

import pytest

from hil.control.axis.params import SpanMount
from hil.control.safety.motion import Jam, Oscillation, RepeatedSaturation, RigLimits, Runaway, encoder_outliers
from tests.hil.control.bench import DELAY, DT, J, over, params, raised, tuning, under

BOTH_WAYS = pytest.mark.parametrize("sign", [1, -1])


def test_ten_positions_that_do_not_fit_are_an_encoder_fault():
    assert encoder_outliers(9, 2 * tau) is None
    assert encoder_outliers(10, 2 * tau) == ("encoder", "The position is 2 turns from where its speed says it is.")


@BOTH_WAYS
@pytest.mark.parametrize(("friction_Nm", "min_Nm"), [(0, 0.2), (0.125, 0.625), (1, 0.8)])
def test_a_jam_takes_a_share_of_the_torque_for_long_enough_to_move_the_reel(friction_Nm, min_Nm, sign):
    def jammed(dt_s, effort_Nm):
        return Jam(params(reel__friction_Nm=friction_Nm), tuning()).check(dt_s, 0, sign * effort_Nm, None)

    max_s = 0.01 + DELAY + 2 * J / min_Nm
    assert (jammed(9, min_Nm), jammed(max_s, 2)) == (None, None)
    assert jammed(over(max_s), over(min_Nm)) == ("jam", f"The reel does not turn under {min_Nm} Nm.")


@BOTH_WAYS
@pytest.mark.parametrize(
    ("speed_rad_s", "move_rad_s", "jammed"), [(under(0.5), over(0.5), True), (0.5, 9, False), (0, 0.5, False)]
)
def test_a_reel_that_turns_or_is_meant_to_stand_is_not_jammed(speed_rad_s, move_rad_s, jammed, sign):
    assert bool(Jam(params(), tuning()).check(9, sign * speed_rad_s, 1, sign * move_rad_s)) == jammed


def test_a_jam_allows_for_the_measured_noise_and_for_what_a_rough_reel_can_hold():
    def jammed(dt_s, speed_rad_s, effort_Nm):
        rough = params(reel__cogging_Nm=0.125, reel__stiction_Nm=0.125)
        return Jam(rough, tuning(noise_rad_s=2)).check(dt_s, speed_rad_s, effort_Nm, None)

    max_s = 0.01 + DELAY + 4 * 7 * J / 0.5
    tries = [(over(max_s), under(7), over(0.5)), (max_s, 0, 1), (9, 7, 1), (9, 0, 0.5)]
    assert raised([jammed(*each) for each in tries]) == "x..."


def test_a_jam_must_be_unbroken():
    jam = Jam(params(), tuning())  # 0.1975 s
    assert raised([jam.check(0.125, speed, 1, None) for speed in (0, 1, 0, 0)]) == "...x"
    jam.reset()
    assert raised([jam.check(0.125, 0, 1, None) for _ in range(2)]) == ".x"


def test_overspeed_takes_three_ticks_in_a_row_and_is_told_at_the_motor():
    limits = RigLimits(params(), tuning())
    fast = over(64)
    alarms = [limits.check(0, 70, -speed, 7, False) for speed in (fast, fast, 64, fast, fast, 20 * tau)]
    assert raised(alarms) == ".....x"
    assert alarms[-1] == ("overspeed", "The motor reached 40 rev/s.")


@pytest.mark.parametrize(
    ("changes", "speed_rad_s", "end_rad"),
    [
        ({}, 0, 80),
        ({}, 0, -1.5),
        # Stopping from 32 rad/s takes 1 rad of delay and 10 of ramp.
        ({}, 32, 80 - 11),
        ({}, -32, -1.5 + 11),
        ({"reel__travel_m": 1}, 0, 48),
        ({"reel__travel_m": 1}, 0, 40 - 1.5),
    ],
)
def test_the_line_must_be_able_to_stop_within_its_ends(changes, speed_rad_s, end_rad):
    end = RigLimits(params(**changes), tuning())
    inward = 1e-9 if end_rad < 40 else -1e-9
    assert end.check(0, end_rad + inward, speed_rad_s, 7, False) is None
    assert end.check(0, end_rad, speed_rad_s, 7, False) == (
        "spool-end",
        "With 7 m off the spool, the line was about to reach its end.",
    )


def test_saturation_must_last():
    limits = RigLimits(params(), tuning())
    ticks = [(0.25, True), (0.25, False), (0.25, True), (1e-9, True)]
    alarms = [limits.check(dt_s, 40, 0, 7, saturated) for dt_s, saturated in ticks]
    assert alarms == [None, None, None, ("torque", "The torque was at its limit for 0.25 s.")]


def swings(count, size_Nm=1.0, gap_s=0.0, oscillation=None, speed_rad_s=0.0):
    """Swings about a mean of zero, which ticks of no length leave where it is."""
    oscillation = oscillation or Oscillation(params(), tuning())
    alarms = []
    for number in range(count):
        oscillation.check(gap_s, 0.0, speed_rad_s)
        alarms.append(oscillation.check(0.0, size_Nm if number % 2 else -size_Nm, speed_rad_s))
    return oscillation, alarms


def test_eight_quick_wide_swings_are_unstable():
    longest_s = 0.1 + 8 * DELAY
    *quiet, alarm = swings(8, over(0.1), under(longest_s))[1]
    assert alarm == ("unstable", "The torque swung by more than 0.1 Nm 8 times in a row.") and not any(quiet)
    assert not any(swings(20, 0.1)[1]) and not any(swings(20, gap_s=longest_s)[1])


def test_a_rough_reel_may_swing_wider():
    def unstable(size_Nm):
        return any(swings(8, size_Nm, oscillation=Oscillation(params(reel__cogging_Nm=0.5), tuning()))[1])

    assert (unstable(0.75), unstable(over(0.75))) == (False, True)


@pytest.mark.parametrize(
    ("mode", "noise_rad_s", "speed_rad_s", "min_Nm"),
    [
        ("torque", 0.5, 0, 1.4 * 8 * J * 6 * 0.5),
        ("torque", 0, -100, 1.4 * 8 * J * (6 * 0.05 + 1.5)),  # 8192 counts make 0.05 rad/s behind this gear
        ("velocity", 0, 0, 0.6),  # the gain that makes 5 % of 2 Nm of that noise is 2 Nm s
        ("velocity", 0, 5, 0.75),
        ("velocity", 0, 100, 0.8),
    ],
)
def test_what_the_servo_makes_of_the_encoders_errors_is_excused_up_to_a_cap(mode, noise_rad_s, speed_rad_s, min_Nm):
    def unstable(size_Nm):
        oscillation = Oscillation(params(), tuning(mode, noise_rad_s=noise_rad_s))
        return swings(8, size_Nm, oscillation=oscillation, speed_rad_s=speed_rad_s)[1][-1]

    assert unstable(under(min_Nm)) is None and f"more than {min_Nm:.2g} Nm" in unstable(over(min_Nm))[1]


def blows(saturation, count, gap_s=1.0, between_Nm=0.0):
    """Each comes after a tick at `between_Nm` and a hard one, and stays saturated for three ticks."""
    alarms = []
    for _ in range(count):
        assert (
            saturation.check(gap_s / 2, between_Nm, False) is None and saturation.check(gap_s / 2, 1.5, False) is None
        )
        alarms.append(saturation.check(0, 2, True))
        assert saturation.check(0, 0, True) is None and saturation.check(0, 2, True) is None
    return alarms


def test_the_eighth_blow_at_the_torque_limit_is_unstable():
    alarms = blows(RepeatedSaturation(params()), 8, under(3.0), under(-1.0))
    assert raised(alarms) == ".......x" and alarms[-1] == ("unstable", "The torque reached its limit 8 times in a row.")


@pytest.mark.parametrize("between_Nm", [-1.0, 1.0])
def test_a_torque_that_never_eases_is_one_blow(between_Nm):
    saturation = RepeatedSaturation(params())
    assert raised(blows(saturation, 9, 0.1, between_Nm) + blows(saturation, 7)) == 15 * "." + "x"


def test_a_pause_starts_the_count_of_blows_again():
    saturation = RepeatedSaturation(params())
    assert raised(blows(saturation, 7) + blows(saturation, 1, 3.0) + blows(saturation, 7)) == 14 * "." + "x"


def test_a_pause_or_a_gap_starts_the_count_of_swings_again():
    oscillation, _ = swings(6)
    oscillation.check(0.2, 0, 0), oscillation.check(0.2, 0, 0)
    assert raised(swings(8, oscillation=oscillation)[1]) == ".......x"
    oscillation.reset()
    assert raised(swings(8, oscillation=oscillation)[1]) == ".......x"


def test_swings_count_from_the_mean_torque():
    oscillation = Oscillation(params(), tuning())
    for _ in range(2):  # each takes the mean halfway there, to 0.75 Nm
        oscillation.check(5 * DELAY, 1.0, 0)
    assert not any(oscillation.check(0, 0.75 + side * under(0.1), 0) for side in 8 * [-1, 1])
    assert raised([oscillation.check(0, 0.75 + side * over(0.1), 0) for side in 4 * [-1, 1]]) == ".......x"


@pytest.mark.parametrize(("count", "since_s", "swinging"), [(1, 0, False), (2, under(0.1), True), (2, 0.1, False)])
def test_the_loop_is_swinging_just_after_a_swing_each_way(count, since_s, swinging):
    oscillation, _ = swings(count)
    oscillation.check(since_s, 0, 0)
    assert oscillation.swinging == swinging


def runaway(bandwidth_rad_s=8, swung=0, **changes):
    return Runaway(params(**changes), tuning(bandwidth_rad_s=bandwidth_rad_s), swings(swung)[0])


def gains(monitor, gain_rad_s, sign=1, effort_Nm=-1.0, lag_rad_s=0.0, move_rad_s=None, first_s=9.0):
    """The reel turns at 0.5 rad/s for `first_s`, and then faster for three ticks."""
    more = (sign * effort_Nm, sign * lag_rad_s, move_rad_s and sign * move_rad_s)
    ticks = [(first_s, 0.5), *3 * [(0.0, 0.5 + gain_rad_s)]]
    *quiet, alarm = [monitor.check(dt_s, sign * speed_rad_s, *more) for dt_s, speed_rad_s in ticks]
    assert not any(quiet)
    return alarm


@BOTH_WAYS
@pytest.mark.parametrize(("bandwidth_rad_s", "max_rad_s"), [(8, 8), (9.6 / 9, 9), (0.1, 9.6)])
def test_a_softer_loop_may_gain_more_speed_before_it_is_a_runaway(bandwidth_rad_s, max_rad_s, sign):
    assert gains(runaway(bandwidth_rad_s), under(max_rad_s), sign) is None
    assert gains(runaway(bandwidth_rad_s), over(max_rad_s), sign).name == "runaway"
    assert gains(runaway(), 8, sign) is None


@BOTH_WAYS
@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"effort_Nm": 1}, None),
        ({"effort_Nm": -(0.015 + 1)}, "runaway"),
        ({"effort_Nm": -under(0.015 + 1)}, None),
        ({"lag_rad_s": 0.01}, None),
        ({"lag_rad_s": -9}, "runaway"),
        ({"move_rad_s": 0.01}, "runaway"),
        ({"move_rad_s": 0.0}, "runaway"),
        ({"move_rad_s": -0.01}, "reversed"),
    ],
)
def test_a_runaway_is_against_a_real_torque_and_is_reversed_if_against_a_move(keys, name, sign):
    alarm = gains(runaway(reel__friction_Nm=0.5), 2 * tau - 0.5, sign, **{"effort_Nm": -1.1} | keys)
    assert (alarm and alarm.name) == name


def test_a_torque_that_a_cog_could_cancel_opposes_nothing():
    alarms = [gains(runaway(reel__cogging_Nm=0.5), 20, effort_Nm=-effort_Nm) for effort_Nm in (0.519, 0.521)]
    assert raised(alarms) == ".x"


def test_a_runaway_tells_its_speed_and_torque():
    assert gains(runaway(), 2 * tau - 0.5, effort_Nm=-0.5).cause == "The reel sped up to 2 rev/s against 0.5 Nm."


@pytest.mark.parametrize(("swung", "delays"), [(0, 1.5), (2, 8)])
def test_speed_gained_before_the_torque_could_arrive_does_not_count(swung, delays):
    assert gains(runaway(swung=swung), 20, first_s=under(delays * DELAY)) is None
    assert gains(runaway(swung=swung), 20, first_s=delays * DELAY)


@pytest.mark.parametrize("ending", ["helping", "at rest", "gap"])
def test_a_runaway_is_timed_anew_after_a_break(ending):
    gains(monitor := runaway(), 20)
    if ending == "gap":
        monitor.reset()
    else:
        assert monitor.check(9, 20 if ending == "helping" else 0, 1, 0, None) is None
    assert not any(monitor.check(0.001, 30, -1, 0, None) for _ in range(5))


def test_a_runaway_takes_three_ticks_in_a_row():
    monitor = runaway()
    assert raised([monitor.check(1, speed, -1, 0, None) for speed in (1, 20, 20, 1, 20, 20, 20)]) == "......x"


def test_a_puller_s_end_is_told_by_the_line_on_it():
    puller = params(SpanMount(6.4, empty_m=9.0))
    assert RigLimits(puller, tuning()).check(DT, -99, 0, 2, False).cause.startswith("With 7 m on the spool")


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("by_move", [True, False])
def test_on_a_span_a_reel_that_holds_back_runs_away_only_well_ahead_of_its_wanted_speed(way, by_move):
    def runs_away(ahead_rad_s):
        reel = params(SpanMount(6.4))
        monitor = Runaway(reel, tuning(), Oscillation(reel, tuning()))
        for speed in range(20, 60):
            wanted = way * (speed - ahead_rad_s) if by_move else None
            if monitor.check(DT, way * speed, -way, 0.0 if by_move else -way * ahead_rad_s, wanted):
                return True
        return False

    assert (runs_away(3.9), runs_away(4.0)) == (False, True)


def test_a_puller_is_excused_the_noise_of_the_deployer_that_it_follows():
    def swings_at(torque_Nm):
        monitor = Oscillation(params(SpanMount(6.4, 10, 0.0625)), tuning())
        return any(monitor.check(0, torque_Nm * (-1) ** swing, 0) for swing in range(12))

    excused_Nm = 6 * 0.5 * J * 1.4 * 8  # 0.0625 m/s is 0.5 rad/s, through the loop's gain at 8 rad/s
    assert (swings_at(0.999 * excused_Nm), swings_at(1.001 * excused_Nm)) == (False, True)
