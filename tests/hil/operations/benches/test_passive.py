"""Flying on a bench whose deployer is a brake that the host does not command."""

from math import sqrt

import pytest

import hil
from tests.support import PASSIVE, cli, cli_json, replays_exactly


@pytest.mark.parametrize("brake_N", [2.0, 3.0])
def test_a_brake_that_we_do_not_command_slows_the_body_by_its_own_force(brake_N):
    radius_m = sqrt(0.05**2 + 0.00025**2 / 0.1 * 93)  # about its mean over the flight
    changes = {"duration_s": 10, "expect": None, "rig.emulator.friction_Nm": brake_N * radius_m}
    result = hil.run("brake-deploy", PASSIVE, changes=changes)
    mass_kg = 20 * 2000 / 2020 + 1e-4 / radius_m**2
    assert result["final_length_m"] == pytest.approx(1 + 2 * 10 - brake_N / mass_kg * 10**2 / 2, rel=0.003)
    assert result["true_length_m"] == pytest.approx(result["final_length_m"], abs=1.0)
    assert ("rig-error" in result["warnings"]) == (brake_N != 2)  # the law expects 2 N
    assert "torque_cmd_Nm" not in hil.read_log(result.log).columns and replays_exactly(result)


@pytest.mark.slow
def test_the_shipped_brake_does_what_its_scenario_expects_and_its_report_opens():
    summary = cli_json("run", "brake-deploy", "--rig", PASSIVE, "--set", "scale={}")
    assert summary["scale"] == {"length": 1, "time": 1, "force": 1} and not summary["warnings"]
    cli("report", summary["log"], "--to", "cell.svg", "--panel", "load-cell", "--panel", "puller-torque")


@pytest.mark.parametrize(("kind", "name"), [("jam", "over-tension"), ("line-parted", "line-parted")])
def test_the_puller_alone_is_kept_safe_too(kind, name):
    result = hil.run("brake-deploy", PASSIVE, changes={"faults": [{"kind": kind, "at_s": 2}]})
    assert result["fault"] == name and not result["emulator"]["armed"] and result["emulator"]["peak_tension_N"] < 40
