"""Each monitor that holds one witness against another, alone and at its thresholds."""

import pytest

from hil.control.safety.witnesses import FaintLine, LengthMismatch, TensionMismatch, held_tension_N, misreading
from tests.hil.control.bench import params, raised

LONG_S = 1e12  # after which every filter has settled
RADIUS_M = 0.125
SEEN = "The load cell read {:.3g} N where the puller's torque showed {:.3g} N."
DRIFTED = " Its zero has drifted; or its sign is wrong, and its scale too large."
TOO_LARGE = (
    " Its scale is far too large, as when its values are in grams; or it has drifted; or it holds its reading on a "
    "line that has parted."
)


def over(value):
    return value * 1.000001


def under(value):
    return value * 0.999999


@pytest.mark.parametrize(
    ("cell_N", "torque_N", "name", "words"),
    [
        (0.99, 20, "cell-frozen", " The line does not bear on the cell, or its scale is far too small."),
        (-0.99, 20, "cell-frozen", " The line does not bear on the cell, or its scale is far too small."),
        (1, 20, "cell-mismatch", ""),
        (-1, 20, "cell-reversed", ""),
        (-20, 1, "cell-reversed", ""),
        (-20, 0.99, "cell-mismatch", DRIFTED),
        (-0.5, -0.5, "cell-mismatch", DRIFTED),
        (0.5, -0.5, "cell-mismatch", TOO_LARGE),
        (0, 0, "cell-mismatch", ""),
        (0, -1, "cell-mismatch", " A line cannot push, so the puller is not as its rig file says."),
        (20, 0.99, "cell-mismatch", TOO_LARGE),
        (20, 1, "cell-mismatch", ""),
        (0.5, 5, "cell-mismatch", " That is its gain if its values are in kilograms, and are taken for newtons."),
        (0.5, 2, "cell-mismatch", " That is its gain if its values are in pounds, and are taken for newtons."),
        (30, 3, "cell-mismatch", " That is its gain if its values are in newtons, and are taken for kilograms."),
        (10, 4, "cell-mismatch", ""),
        (
            9.99,
            4,
            "cell-mismatch",
            " That is its gain if it was calibrated with the line straight, and now carries it doubled over a pulley.",
        ),
    ],
)
def test_the_ratio_names_the_mistake(cell_N, torque_N, name, words):
    assert misreading(cell_N, torque_N) == (name, SEEN.format(cell_N, torque_N) + words)


def test_a_reel_at_rest_holds_its_friction_and_what_sticks():
    assert held_tension_N(params(reel__friction_Nm=0.1)) == pytest.approx((0.1 + 0.03 * 2) / RADIUS_M)
    assert held_tension_N(params(reel__cogging_Nm=0.25)) == pytest.approx(2)


def mismatch():
    """At 10 rad/s, 0.3 * (0.1 + 0.02 * 10) Nm is 0.72 N, and the zeros excuse 0.02 N. A fault gets 0.34 + 0.16 more."""
    return TensionMismatch(params(reel__friction_Nm=0.1, reel__viscous_Nm_s=0.02), 20, 0.34)


def settled(cell_N, torque_N, speed_rad_s=10):
    monitor = mismatch()
    *_, alarm = [monitor.check(LONG_S, cell_N, torque_N, speed_rad_s, RADIUS_M) for _ in range(2)]
    return alarm, monitor.warning()


@pytest.mark.parametrize(("speed_rad_s", "excused_N"), [(10, 0.74), (-10, 0.74), (1.5, 0.332), (1, 0.308 + 1.28)])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("order", [1, -1])
def test_witnesses_may_differ_by_a_tenth_unwarned_and_by_three_tenths_with_no_fault(
    speed_rad_s, excused_N, sign, order
):
    def seen(one_N, other_N):
        return raised(settled(*(sign * one_N, sign * other_N)[::order], speed_rad_s))

    assert (seen(10, under(11 + excused_N)), seen(10, over(11 + excused_N))) == ("..", ".x")
    assert (seen(10, over(6.5 - excused_N)), seen(10, under(6.5 - excused_N))) == (".x", "xx")


def test_each_says_what_it_saw():
    assert settled(3, 10) == (
        misreading(3, 10),
        (
            "tension-uncertain",
            SEEN.format(3, 10) + " The cell's scale or zero is off; or the puller's radius, gear, friction or torque "
            "constant, and on a passive rig a wrong radius or gear puts the length off too.",
        ),
    )


@pytest.mark.parametrize("from_N", [0, 4])
def test_a_step_in_the_cell_is_filtered_and_excused_for_its_timing(from_N):
    def after_step(dt_s, step_N):
        monitor = mismatch()
        for _ in range(2 if from_N else 0):
            monitor.check(LONG_S, from_N, from_N, 10, RADIUS_M)
        return monitor.check(dt_s, from_N + step_N, from_N, 10, RADIUS_M), monitor.warning()

    # In 0.25 s the fault's filter passes half, and in 3 s the warning's three quarters. 0.12 of the step is excused.
    fault_N = (0.3 * from_N + (0.74 if from_N else 0.37) + 0.5) / (0.5 - 0.15 - 0.06)
    assert raised(after_step(0.25, step_N)[0] for step_N in (under(fault_N), over(fault_N))) == ".x"
    warning_N = (0.1 * from_N + (0.74 if from_N else 0.555)) / (0.75 - 0.09)
    assert raised(after_step(3, step_N)[1] for step_N in (under(warning_N), over(warning_N))) == ".x"


@pytest.mark.parametrize("from_N", [0, 4])
def test_a_step_in_the_torque_is_filtered_alike(from_N):
    def after_step(dt_s, step_N):
        monitor = mismatch()
        for _ in range(2 if from_N else 0):
            monitor.check(LONG_S, from_N, from_N, 10, RADIUS_M)
        return monitor.check(dt_s, from_N, from_N + step_N, 10, RADIUS_M), monitor.warning()

    fault_N = (0.3 * from_N + (0.74 if from_N else 0.37) + 0.5) / (0.5 - 0.15)
    assert raised(after_step(0.25, step_N)[0] for step_N in (under(fault_N), over(fault_N))) == ".x"
    warning_N = (0.1 * from_N + (0.74 if from_N else 0.555)) / 0.75
    assert raised(after_step(3, step_N)[1] for step_N in (under(warning_N), over(warning_N))) == ".x"


def test_a_disagreement_must_last_and_is_timed_anew_after_an_agreement():
    monitor = mismatch()
    assert monitor.warning() is None
    for _ in range(2):
        assert raised(monitor.check(dt_s, 0, 1000, 10, RADIUS_M) for dt_s in (0.1, 1e-6)) == ".x"
        monitor.check(LONG_S, 0, 0, 10, RADIUS_M)
    for dt_s, warned in ((0.5, False), (0.5, False), (1e-6, True)):
        monitor.check(dt_s, 0, 1000, 10, RADIUS_M)
        assert bool(monitor.warning()) == warned


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("stretched_m", [0, 0.1, -0.1])
def test_two_spools_may_differ_by_four_per_cent_and_by_what_the_stretch_is_unsure(way, sign, stretched_m):
    def seen(more_m):
        monitor = LengthMismatch()
        assert monitor.check(3, 5, 0.2) is None
        return monitor.check(3 + way * 10 + stretched_m + sign * more_m, 5 + way * 10, 0.2 + stretched_m)

    allowed_m = 0.41 + 0.6 * abs(stretched_m)
    assert seen(under(allowed_m)) is None and seen(over(allowed_m))
    assert seen(1) == (
        "length-uncertain",
        f"The puller counted {10 + way * sign} m of line where the deployer counted 10 m. A spool's radius or line "
        "count is off, the line slips, or an encoder miscounts. Tape a length, and run "
        "`tether-hil calibrate --length`.",
    )


def faint():
    """Its least tension is (0.1 + 4 * 0.25 * sqrt(0.25)) / 0.3 = 2 N."""
    return FaintLine(0.1, 0.25, 0.25)


def test_a_faint_line_has_parted_after_half_a_metre_at_under_three_tenths_of_its_tension():
    assert faint().min_N == pytest.approx(2)
    monitor = faint()  # whose filter passes four fifths in 2 s
    assert raised(monitor.check(2, speed_m_s, 0.75, 2.5 + 1e-6) for speed_m_s in (0.125, 0.125, 1e-6)) == "..x"
    assert monitor.check(2, 0, 0.75, 3.456) == (
        "line-parted",
        "The puller took up 0.5 m at a mean of 0.75 N, for 3.46 N expected.",
    )
    assert faint().check(2, 1, 0, under(2.5)) is None and faint().check(2, 1, over(1.5), 5) is None
    assert monitor.check(LONG_S, 0, 3, 3) is None and monitor.check(2**20, 2**-21, 0, 3) is None


def test_a_line_that_is_too_faint_to_watch_is_said_to_be():
    monitor = faint()
    for setpoint_N in (0, 2.001, 1.999, 0.5):
        monitor.check(0.5, 0.5, 9, setpoint_N)
    assert monitor.warning() is None
    monitor.check(0.5, 1e-6, 9, 1)
    assert monitor.warning() == (
        "line-unwatched",
        "The load cell cannot show a tension under 2 N, so nothing would have noticed if the line had parted. Use a "
        "finer cell with a lower span.max_tension_N, and check the length by hand.",
    )


def test_a_difference_that_is_just_what_is_allowed_raises_nothing():
    exact = TensionMismatch(params(), 0, -0.01 * params().max_Nm / params().radius_m)
    assert exact.check(2, 0, 0, 10, RADIUS_M) is exact.warning() is None
    lengths = LengthMismatch()
    assert lengths.check(0, 0, 0) is lengths.check(0.01, 0, 0) is None
    watched = faint()
    assert watched.check(0.5, 9, 9, watched.min_N) is watched.warning() is None


def test_a_faint_line_is_watched_from_its_least_tension_and_is_loose_at_three_tenths():
    assert faint().check(0.5, 9, 0, 2 * faint().min_N) and faint().check(0.5, 9, 2 * (0.3 * 5), 10)


def test_a_warning_is_timed_from_the_first_disagreement():
    monitor = mismatch()
    monitor.check(0.5, 0, 1000, 10, RADIUS_M)
    assert monitor.warning() is None


def test_a_slack_line_of_which_both_spools_count_the_same_is_not_doubted():
    lengths = LengthMismatch()
    assert lengths.check(0, 0, 0) is lengths.check(1, 1, None) is None
