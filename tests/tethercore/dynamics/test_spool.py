"""The spool's geometry, against the volume of the line that is left on it."""

from math import pi, sqrt

import pytest
from scipy.integrate import quad

from tethercore.config.spool import SpoolKeys
from tethercore.dynamics.spool import Spool


@pytest.mark.parametrize("packing", [1, 0.8])
def test_the_radius_holds_the_line_that_is_left_and_the_angle_integrates_it(packing):
    spool = Spool(SpoolKeys(0.04, 0.06, 0.0005, 300, packing))

    def radius(released):
        volume = pi * 0.00025**2 * (300 - released)
        return sqrt(volume / (packing * pi * 0.06) + 0.02**2)

    for released in (0.01, 120, 300):
        angle = quad(lambda length: 1 / radius(length), 0, released)[0]
        assert spool.angle_rad(released) == pytest.approx(angle, rel=1e-10)
        assert spool.unwound(angle) == pytest.approx((released, radius(released)), rel=1e-10)


def test_a_micrometre_of_a_hair_thin_line_keeps_its_digits():
    spool = Spool(SpoolKeys(0.04, 0.06, 3e-8, 300))
    assert spool.angle_rad(1e-6) == pytest.approx(1e-6 / 0.02, rel=1e-8)
