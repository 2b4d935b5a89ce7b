"""Each monitor of the span and its load cell, alone and at its thresholds."""

from types import SimpleNamespace

import pytest

from hil.control.axis.tuning import CellTuning
from hil.control.safety.line import FALSE_FREEZE, CellHealth, EncoderMismatch, Overload, SlackLine, Snag, take_up
from tests.hil.control.bench import over, raised, under


def name(alarm):
    return alarm and alarm.name


def loop(period_s=1 / 64, repeats=1.0):
    return SimpleNamespace(cell=CellTuning(period_s, 0.0, repeats), delay_s=1 / 16, hold_N=1.0, slack_N=0.125)


@pytest.mark.parametrize("sign", [1, -1])
def test_over_tension_by_the_cell_whatever_its_sign(sign):
    assert Overload(20, None).check(sign * 20, 0) is None
    assert Overload(20, None).check(sign * 21.25, 0) == (
        "over-tension",
        f"The load cell read {sign * 21.2} N, over the limit of 20 N.",
    )


def test_over_tension_by_the_encoders_needs_the_cell_to_be_half_way():
    assert [name(Overload(20, None).check(*pair)) for pair in ((10, 99), (over(10), 20))] == [None, None]
    assert "By the encoders" in Overload(20, None).check(over(10), over(20)).cause


def test_a_cell_is_saturated_at_its_range_or_after_a_step_that_no_line_makes():
    assert [name(Overload(20, 10).check(reading_N, 0)) for reading_N in (under(9.9), 9.9, -9.9)] == [
        None,
        *2 * ["cell-saturated"],
    ]
    assert [name(Overload(20, None).check(reading_N, 0)) for reading_N in (40, over(40))] == [
        "over-tension",
        "cell-saturated",
    ]
    climbing = Overload(20, None)
    assert [name(climbing.check(reading_N, 0)) for reading_N in (15, 50)] == [None, "over-tension"]
    assert "at 50 N" in Overload(20, None).check(50, 0).cause


@pytest.mark.parametrize(("watchdog_s", "period_s", "max_s"), [(0.125, 1 / 64, 0.125), (0.125, 0.25, 1.125)])
def test_a_cell_is_silent_after_the_watchdog_s_time_or_four_lost_readings(watchdog_s, period_s, max_s):
    health = CellHealth(20, watchdog_s, loop(period_s))
    assert health.check(0, max_s, False, 0, 0) is None
    assert health.check(0, 2, False, 0, 0) == ("cell-silent", "No reading came from the load cell for 2 s.")
    assert name(health.check(0, over(max_s), False, 0, 0)) == "cell-silent"


def test_a_noisy_cell_is_frozen_once_its_repeats_are_beyond_chance():
    health = CellHealth(20, 1, loop(repeats=0.002))  # 0.002 to the fifth is the first power under 1e-12
    readings = [(True, 1), *4 * [(True, 1), (False, 1)], (True, 2), *5 * [(True, 2)]]
    alarms = [health.check(0, 0, fresh, reading_N, 0) for fresh, reading_N in readings]
    assert raised(alarms) == 14 * "." + "x"
    assert alarms[-1] == ("cell-frozen", "The load cell read exactly 2 N, 6 times in a row.")
    health = CellHealth(20, 1, loop(repeats=0.002))
    assert raised(health.check(0, 0, True, 0, 0) for _ in range(5)) == "....x"


@pytest.mark.parametrize(("setpoint_N", "alarms"), [(7, "....."), (over(7), "...xx"), (under(3), "...xx")])
def test_a_quiet_cell_is_frozen_if_it_does_not_follow_what_is_wanted(setpoint_N, alarms):
    health = CellHealth(20, 1, loop())
    health.check(0, 0, True, 5, 5)
    assert raised(health.check(1 / 8, 0, True, 5, setpoint_N) for _ in range(5)) == alarms
    assert raised(health.check(1 / 8, 0, True, 6, want_N) for want_N in (9, 20, 20, 20, 20)) == "....x"
    health = CellHealth(20, 1, loop())
    assert raised(health.check(1 / 8, 0, True, 0, over(2)) for _ in range(4)) == "...x"


def test_repeats_that_are_just_as_likely_as_a_false_alarm_may_be_are_allowed():
    monitor = CellHealth(20, 0.1, loop(repeats=FALSE_FREEZE))
    assert raised(monitor.check(0.01, 0, True, 5, 5) for _ in range(3)) == "..x"


def test_taking_up_slack():
    assert take_up(0.5, 0.02, -1, 1) is None
    assert take_up(0, 0, -1.5, 1) == ("cell-reversed", "As the line came taut, the load cell's reading fell by 1.5 N.")
    assert name(take_up(0, over(0.02), 0, 1)) == name(take_up(0, -over(0.02), 0, 1)) == "cell-frozen"
    assert take_up(0, 1, 0, 1).cause == "The puller dragged the deployer round, but the load cell read no tension."
    assert take_up(over(0.5), 0, 0, 1) == (
        "line-parted",
        "The puller took up 0.5 m, and no tension came. If it paid line out instead, change the sign of "
        "puller.drive.direction, or see whether the two motors are swapped. If the line is taut, see that it runs "
        "over the load cell, and check its scale.",
    )


def test_a_line_has_parted_when_the_cell_reads_far_under_what_the_encoders_imply():
    # 1 N of holding tension, 1 N for a jolt, and 2 N for each m/s
    sudden = EncoderMismatch(200, 1, 8).sudden
    assert [name(sudden(0, expected_N, 0)) for expected_N in (2, over(2))] == [None, "line-parted"]
    assert [name(sudden(0.5, expected_N, -1)) for expected_N in (4.5, over(4.5))] == [None, "line-parted"]
    assert [name(sudden(tension_N, 10, 0)) for tension_N in (2, under(2))] == [None, "line-parted"]
    assert sudden(1, 10, 0).cause == "The encoders imply 10 N, but the load cell reads 1 N."


@pytest.mark.parametrize(("share", "word"), [(0.07, None), (0.09, "more"), (-0.07, None), (-0.09, "less")])
@pytest.mark.parametrize("way", [1, -1])
def test_slip_is_a_lasting_share_of_the_line_that_passes(share, word, way):
    monitor = EncoderMismatch(200, 1, 8)
    places = [
        (5 + way * n / 100 + max(share, 0) * n / 100, 5 + way * n / 100 + max(-share, 0) * n / 100) for n in range(900)
    ]
    alarm = next(filter(None, (monitor.gradual(wound_m, released_m, 5, 5) for wound_m, released_m in places)), None)
    assert name(alarm) == (word and "slip") and (not alarm or f"m {word} than" in alarm.cause)


def jolt(wound_m, tension_N, estimate_N):
    monitor = EncoderMismatch(200, 1, 8)
    monitor.gradual(0, 0, 0, 0)
    return monitor.gradual(wound_m, 0, tension_N, estimate_N)


def test_stretch_is_no_slip_even_where_the_span_is_softer_than_believed():
    assert jolt(under(0.23), 20, 20) is None and name(jolt(over(0.23), 20, 20)) == "slip"
    assert jolt(0.08, 0, 0) is None
    assert jolt(0.1, under(0.2), 0) == ("line-parted", "The puller took up 0.1 m, and no tension came.")
    assert jolt(0.1, 0.2, 0) == ("slip", "The puller counted 0.1 m more than the deployer and the stretch.")
    assert name(jolt(-0.1, 0, 0)) == "slip"


def test_a_leap_of_more_than_the_memory_forgets_all_before_it_and_no_more():
    monitor = EncoderMismatch(200, 2, 8)
    assert raised(monitor.gradual(*each, 5, 0) for each in ((0, 0), (0.07, 0), (2, 2))) == "..."
    assert name(monitor.gradual(2.2, 2, 0.3, 0)) == "line-parted"


def test_the_stretch_that_is_allowed_for_adds_up():
    monitor = EncoderMismatch(200, 1, 8)
    assert raised(monitor.gradual(0, 0, 5, estimate_N) for estimate_N in (0, 10, 20, 30, 33)) == "....x"


def test_a_puller_alone_knows_a_parted_line_by_the_tension_that_does_not_come():
    assert raised(SlackLine(0.125).check(wound_m, 0.4, 2) for wound_m in (0.5, over(0.5))) == ".x"
    monitor = SlackLine(0.125)
    assert raised(monitor.check(*each) for each in ((3, over(0.4), 2), (3.5, 0, 2), (3.6, 0, 2))) == "..x"
    assert monitor.check(4, 0.1, 2) == ("line-parted", "The puller took up 0.5 m at 0.1 N, for 2 N expected.")
    monitor = SlackLine(0.125)  # where too little is expected, line that is let go and taken again counts for nothing
    assert (
        raised(monitor.check(*each) for each in ((9, 0.125, 0.625), (1, 0.125, 0), (9.5, 0, 2), (9.6, 0, 2))) == "...x"
    )


def test_the_torque_alone_must_pass_the_limit_by_a_tenth_for_four_milliseconds_while_the_puller_winds():
    snag = Snag(20)
    assert raised(snag.check(dt_s, over(22), 0, over(0.02)) for dt_s in (0.002, 0.001, 0.001)) == "..x"
    assert snag.check(0, 23.46, 1.234, 1) == (
        "over-tension",
        "By the puller's torque the tension was 23.5 N, and on its way past the limit of 20 N. The load cell was at "
        "1.23 N.",
    )
    assert raised(snag.check(0.003, *each) for each in ((22, 0, 1), (23, 0, 1), (23, 0, 0.02), (23, 0, 1))) == "...."


@pytest.mark.parametrize(
    ("torque_N", "cell_N", "snagged"),
    [(over(132 / 13), over(0.92), True), (under(132 / 13), 9, False), (21, under(0.92), False)],
)
def test_a_rising_torque_is_carried_35_ms_ahead_if_the_cell_has_begun_to_rise(torque_N, cell_N, snagged):
    # From a steady 5 N, 15 ms leave half the torque's step unfiltered, and 1 / 1.15 of the cell's.
    snag = Snag(20)
    assert bool(snag.check(0.015, torque_N, cell_N, 1)) == snagged
    snag = Snag(20)
    snag.check(1e12, 5, 5, 1)
    assert bool(snag.check(0.015, 5 + torque_N * 17 / 22, 5 + cell_N, 1)) == snagged


def test_a_falling_torque_is_not_carried_ahead():
    snag = Snag(20)
    snag.check(1e12, 40, 0, 1)
    assert snag.check(0.015, 23, 9, 1)


def test_the_cell_must_rise_by_more_than_four_per_cent_of_the_limit():
    snag = Snag(20)
    assert snag.check(0.004, 23, 0, 1) and not snag.check(0, 21, 0.04 * 20, 1)
