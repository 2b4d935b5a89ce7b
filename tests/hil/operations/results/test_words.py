"""A summary in words."""

import pytest

import hil
from hil.operations.results.words import worded


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("mass_estimate_kg", ("mass estimate", "kg")),
        ("plan_cost_N2_s", ("plan cost", "N^2 s")),
        ("my_drag_N_s_m", ("my drag", "N s/m")),
        ("tick_us.p99", ("time per tick, 99th percentile", "us")),
        ("emulator.speed_rev_s", ("in the emulator, speed", "rev/s")),
        ("solver_calls", ("solver calls", "")),
        ("gain_N_s2_m", ("gain_N_s2_m", "")),  # a part of a unit would be a wrong one
        ("flow_kg_s", ("flow_kg_s", "")),
    ],
)
def test_a_key_becomes_words_and_a_unit_only_if_all_of_the_unit_is_known(key, words):
    assert worded(key) == words


def test_the_terminal_shows_no_raw_key():
    shown = repr(hil.simulate("seds1", changes={"phases.0.until_m": 900, "phases.1.for_s": 20, "expect": None}))
    rows = shown.partition("  log ")[0].splitlines()[1:]
    assert not [row for row in rows if "_" in row]
    assert any(row.split()[:2] == ["greatest", "bow"] and row.endswith(" m") for row in rows)
