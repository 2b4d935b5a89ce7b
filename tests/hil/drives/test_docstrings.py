"""The examples in the docstrings of what `hil.drives` offers."""

import doctest

import pytest

import hil.drives


@pytest.mark.parametrize("name", ["Drive", "Reading"])
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(getattr(hil.drives, name).__doc__, {}, name, None, 0)
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0


def test_the_packages_example_runs():
    assert doctest.testmod(hil.drives) == (0, 3)
