"""`jog`: moving line by hand."""

import pytest

from tests.support import RIGS, TWO, cli, cli_json


@pytest.mark.parametrize("rig", [*RIGS, "emulated-rough"])
def test_a_jog_moves_the_line_that_was_asked_at_about_that_speed(rig):
    geared = ["--set", "drive.direction=-1", "--set", "drive.gear_ratio=2", "--set", "reel.released_m=1"]
    summary = cli_json("jog", -0.3, "--speed", 0.2, "--rig", rig, *geared)
    assert summary["emulator"]["released_m"] == pytest.approx(0.7, abs=0.005)
    assert summary["released_m"] == pytest.approx(0.7, abs=0.005) and summary["released_known"]
    assert 1.5 < summary["bench_time_s"] < 3.5


@pytest.mark.parametrize(
    ("words", "named"),
    [([-1], "can wind in 0 m"), ([301, "--speed", 1], "pay out under 300 m"), (["nan"], "give a length")],
)
def test_a_jog_past_an_end_of_the_line_is_refused(words, named):
    assert named in cli("jog", *words, status=2).stderr


def test_jog_carries_the_line_taut_either_way():
    for length_m, end_m in ((0.3, 1.3), (-0.3, 0.7)):
        summary = cli_json("jog", length_m, "--rig", TWO, "--set", "reel.released_m=1")
        assert summary["emulator"]["released_m"] == pytest.approx(end_m, abs=0.01)
        assert summary["emulator"]["puller_wound_m"] == pytest.approx(end_m + 0.02, abs=0.01)


def test_rewinding_a_passive_bench_says_that_the_line_will_lie_loose():
    summary = cli_json("jog", "-0.2", "--rig", "emulated-passive", "--set", "reel.released_m=5")
    assert "by hand" in summary["warnings"]["loose-line"] and summary["released_known"]
