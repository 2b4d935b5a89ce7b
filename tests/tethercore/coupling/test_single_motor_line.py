"""The elastic line that one motor renders, against the closed forms of its cap, damping and integral term."""

from math import exp

import pytest

from tethercore.config.tether import Tether
from tethercore.coupling.single_motor_line import SingleMotorLine


def test_the_line_is_the_chapters_where_the_loop_can_render_it():
    line = SingleMotorLine(Tether(25997, 0.02), bandwidth_rad_s=1000)
    assert line.tension_N(100, 0.01, 0.2, 1.0, 0) == pytest.approx(259.97 * (0.01 + 0.02 * 0.2))
    assert line.extra_stretch_m == 0


def test_a_short_line_is_capped_and_says_how_much_it_stretched():
    line = SingleMotorLine(Tether(25997, 0.02), bandwidth_rad_s=80)
    assert line.tension_N(1, 0.01, 0.1, 0.1, 0) == pytest.approx(640 * 0.01 + 1.4 * 8 * 0.1)
    assert line.extra_stretch_m == pytest.approx(6.4 / 640 - 6.4 / 25997)


def test_a_line_with_no_damping_gets_enough_to_outweigh_the_delay():
    line = SingleMotorLine(Tether(100, 0), bandwidth_rad_s=80)
    assert line.tension_N(10, 1e-9, 1.0, 0.1, 0) == pytest.approx(1.4 * 10 / 80)


@pytest.mark.parametrize(("gap", "gap_rate"), [(-0.01, 5), (0, 5), (1e-4, -5)])
def test_a_line_never_pushes_and_a_loose_one_never_pulls(gap, gap_rate):
    assert SingleMotorLine(Tether(), 80).tension_N(10, gap, gap_rate, 0.1, 0) == 0


def test_the_integral_term_brings_a_capped_line_to_the_true_tension_and_is_held_while_slack():
    line = SingleMotorLine(Tether(2000, 0.02), bandwidth_rad_s=80)
    true_N = 2000 * 0.01
    # The shortfall decays at 0.1 w k / (EA / l).
    tensions = [line.tension_N(1, 0.01, 0, 0.1, 1e-4) for _ in range(10_001)]
    assert true_N - tensions[-1] == pytest.approx((true_N - 6.4) * exp(-8 * 640 / 2000), rel=1e-3)
    assert [line.tension_N(1, gap, rate, 0.1, 9) for gap, rate in ((-1, 0), (0.01, -9))] == [0, 0]
    assert line.tension_N(1, 0.01, 0, 0.1, 0) == pytest.approx(tensions[-1], rel=1e-4)


def test_a_preloaded_line_starts_with_the_true_stretch():
    line = SingleMotorLine(Tether(2000, 0.02), bandwidth_rad_s=80)
    gap = line.preload(1.01, 20, 0.1)
    assert (gap, line.tension_N(1, gap, 0, 0.1, 0), line.extra_stretch_m) == pytest.approx((0.01, 20, 0), abs=1e-12)
