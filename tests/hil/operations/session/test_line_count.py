"""Knowing how much line is off the spool."""

import pytest

from tests.support import RIGS, cli, cli_json, cli_process, served, short_run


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
