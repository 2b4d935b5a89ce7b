"""`check`: what it predicts, and what it says of the drive."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

import hil
from tests.support import SHORT_FLAGS, STAGE, cli, cli_json, served


def test_it_holds_torque_speed_and_line_against_their_limits():
    found = cli_json("check", "energy-deploy", "--no-rehearse")
    predicted = {finding["name"]: finding["predicted"] for finding in found["findings"]}
    assert found["fits"] and found["scale"] == {"length": 5000, "time": 100, "force": 2}
    assert predicted["torque"] == pytest.approx(3.2685 * 6.9036 / 2 * 0.02669, rel=0.01)
    assert predicted["speed"] == pytest.approx(58.899 / 50 / 0.0263 / 6.2832, rel=0.01)
    assert predicted["line off the spool"] == pytest.approx(1.0027 * 20, rel=0.005)
    assert (found["round_trip_s"], found["bandwidth_rad_s"]) == pytest.approx((0.002, 0.3 / 0.0055))
    assert found["expected_error_percent"] is None


def test_an_ejection_speed_that_the_law_does_not_match_is_named():
    found = hil.check(STAGE, changes={"control.law": "velocity"}, rehearse=False)
    assert "set initial.rate_m_s = 0.79" in found.warnings["rate-mismatch"]  # c W (L - l)


@pytest.mark.slow
def test_a_connected_rig_is_named_and_timed_and_never_armed():
    with served("emulated-odrive36-can", "--set", "emulator.latency_s=0.02") as emulator:
        found = cli_json("check", "energy-deploy", *emulator.flags, "--set=duration_s=1000", "--set=scale.force=10")
        emulator.terminate()
        assert "disarmed, at 0.00 rev/s, with 0.000 m" in emulator.communicate()[1]
    assert "0.5.6" in found["drive"] and found["round_trip_s"] > 0.02
    assert found["fault"] is None and 0 < found["expected_error_percent"] < 1


def test_with_no_drive_it_still_gives_the_prediction_and_exits_2():
    done = cli(
        "check", "energy-deploy", "--rig", "odrive-serial", "--set", "rig.link.port=./absent", *SHORT_FLAGS, status=2
    )
    assert "not connected" in done.stdout and "from the twin" in done.stdout
    assert "cannot open ./absent" in done.stderr


def test_injected_faults_on_a_physical_rig_are_refused_without_blaming_the_link():
    done = cli("check", "tss1-jam", "--rig", "odrive-serial", "--set", "rig.link.port=./absent", status=2)
    assert "only an emulated rig" in done.stderr and "not connected" not in done.stdout


@pytest.mark.parametrize(("scenario", "rig"), [("seds2", "emulated-can"), ("energy-deploy", "emulated-two-motor")])
def test_it_foretells_the_size_of_the_log(scenario, rig):
    changes = {"duration_s": 1200, "expect": None}
    foretold = hil.check(scenario, rig, changes=changes, rehearse=False)
    assert foretold["log_bytes"] == pytest.approx(hil.run(scenario, rig, changes=changes).log.stat().st_size, rel=0.3)
    assert "MB, and the disk of" in repr(foretold)


@pytest.mark.parametrize(("free_mb", "fits", "warns"), [(10, False, False), (25, True, True), (100, True, False)])
def test_a_log_that_the_disk_has_no_room_for_does_not_fit(monkeypatch, free_mb, fits, warns):
    asked = []
    monkeypatch.setattr(shutil, "disk_usage", lambda path: asked.append(path) or SimpleNamespace(free=free_mb * 1e6))
    Path("disk").mkdir()
    found = hil.check("energy-deploy", rehearse=False, out="disk/new/run.mcap")  # whose log is 19 MB
    assert (found.fits, "disk-room" in found.warnings, asked) == (fits, warns, [Path("disk").resolve()])
    assert fits or "Make room" in found.problems[0]
