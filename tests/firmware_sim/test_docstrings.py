"""The examples in the docstrings of what `firmware_sim` offers."""

import doctest

import pytest

import firmware_sim


@pytest.mark.parametrize("name", ["Firmware", "Motor", "Settings"])
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(getattr(firmware_sim, name).__doc__, {}, name, None, 0)
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0
