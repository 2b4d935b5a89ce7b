"""The example in the docstring of `hil.sensors.LoadCell`."""

import doctest

from hil.sensors import base


def test_the_example_runs():
    failed, attempted = doctest.testmod(base)
    assert attempted and not failed
