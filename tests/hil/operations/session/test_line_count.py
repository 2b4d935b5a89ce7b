"""Jogging, and knowing how much line is off the spool."""

import pytest

from tests.support import RIGS, cli, cli_json, cli_process, served, short_run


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


@pytest.mark.parametrize("rig", RIGS)
def test_after_a_reboot_the_count_is_the_last_trusted_one_and_is_marked_unknown(rig):
    def rebooted(kind):
        return short_run(rig, {"faults": [{"kind": kind, "at_s": 1.5}]})

    result = rebooted("reboot")
    # A jam at the same moment stops the reel where it then was.
    assert result["released_m"] == pytest.approx(rebooted("jam")["emulator"]["released_m"], abs=0.03)
    assert result["released_m"] > 0.4 and not result["released_known"]


@pytest.mark.slow
def test_a_physical_benchs_count_is_remembered_and_a_rig_file_that_disagrees_is_warned_of_first():
    with served("emulated-serial") as emulator:
        assert cli_json("jog", 0.2, "--speed", 0.4, *emulator.flags, "--yes")["warnings"] == {}
        assert "set reel.released_m = 0.20" in cli_process("jog", 0.1, *emulator.flags, status=2).stderr
        rewind = ["jog", -0.2, "--speed", 0.4, *emulator.flags, "--set", "reel.released_m=0.2", "--yes"]
        assert cli_json(*rewind)["warnings"] == {}
        assert "stopped with" not in cli("jog", 0.1, *emulator.flags, status=2).stderr
