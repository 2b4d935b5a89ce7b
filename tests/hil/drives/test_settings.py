"""A run leaves a drive as it found it, keeps to its limits, and clears none of its errors unasked."""

from dataclasses import asdict

import pytest

import hil
from tests.hil.drives.kept import KeptDrive
from tests.support import RIGS, cli, served

READABLE = ["emulated-serial", "emulated-odrive36-serial", "emulated-moteus", "emulated-cia402"]
LIVE = (0x6040, 0x6041, 0x6061, 0x6064, 0x606C, 0x6071, 0x6077, 0x60FF, 0x603F, 0x1001)


def settings(firmware):
    if hasattr(firmware, "values"):
        return {key: value for key, value in firmware.values.items() if key[0] not in LIVE}
    config = firmware.config
    if not isinstance(config, dict):
        config = asdict(config)
        config |= config.pop("axis")
    return {key: float(value or 0) for key, value in config.items()}


@pytest.mark.parametrize("scenario", ["energy-deploy", "velocity-deploy"])
@pytest.mark.parametrize("rig", READABLE)
def test_what_a_run_changed_is_put_back_after_a_fault_too(monkeypatch, rig, scenario):
    drive = KeptDrive(monkeypatch, rig, {"faults": [{"kind": "jam", "at_s": 1.4}]})
    before = settings(drive.firmware)
    result = drive.run(scenario, {"duration_s": 400})
    assert result["fault"] == "jam" and "not-restored" not in result["warnings"]
    assert settings(drive.firmware) == pytest.approx(before, abs=1e-6, nan_ok=True)  # ASCII gives six decimals


@pytest.mark.parametrize("rig", READABLE)
def test_a_drives_own_speed_limit_is_never_raised(monkeypatch, rig):
    drive = KeptDrive(monkeypatch, rig, {"emulator.speed_limit_rev_s": 5})
    with pytest.raises(hil.Refused, match=r"speed would reach.*the drive's own limits"):
        drive.run()
    result = drive.run(changes={"scale.time": 20, "duration_s": 20})
    assert result.passed and "speed_rev_s = 4.55" in result["warnings"]["drive-limit"]


@pytest.mark.parametrize("rig", ["emulated-serial", "emulated-odrive36-serial", "emulated-cia402"])
def test_a_drives_own_current_limit_is_never_raised(monkeypatch, rig):
    drive = KeptDrive(monkeypatch, rig, {"emulator.current_limit_A": 3, "faults": [{"kind": "jam", "at_s": 1.4}]})
    result = drive.run("velocity-deploy", {"duration_s": 400})
    assert "torque_Nm = 0.12" in result["warnings"]["drive-limit"]
    assert result["emulator"]["peak_torque_Nm"] <= 3 * 0.04 * (1 + 1e-6)


def test_limits_that_cannot_be_read_are_told_in_amperes_before_consent():
    with served() as emulator:
        asked = cli("jog", 0.1, *emulator.flags, status=2).stderr
    assert "--yes" in asked and "12.5 A and 44 rev/s" in asked


@pytest.mark.parametrize("rig", RIGS)
def test_a_latched_error_is_named_and_refused_until_the_user_asks_to_clear_it(monkeypatch, rig):
    drive = KeptDrive(monkeypatch, rig, {"faults": [{"kind": "drive-error", "at_s": 1}]})
    assert drive.run(changes={"duration_s": 300})["fault"] == "drive-error"
    drive.wait(5)
    turned_rad = drive.motor.angle_rad + drive.motor.speed_rad_s * 60  # more than it can coast
    for _ in range(2):
        with pytest.raises(hil.Refused, match=r"(?i)latched.*--clear-errors") as refusal:
            drive.run()
        assert "voltage" in str(refusal.value).lower() or "supply" in str(refusal.value)
    assert not drive.firmware.armed and drive.motor.angle_rad <= turned_rad
    drive.wait(60)
    assert drive.run(clear_errors=True).passed


@pytest.mark.parametrize("rig", RIGS[:4])
def test_an_emergency_stop_is_named_by_check_too(rig):
    latched = ["--rig", rig, "--set", 'rig.faults=[{kind="estop"}]']
    for command in (["check", "energy-deploy", "--no-rehearse"], ["jog", "0.1"]):
        done = cli(*command, *latched, status=2)
        assert "ESTOP_REQUESTED" in done.stdout + done.stderr
    cli("jog", "0.1", *latched, "--clear-errors")


@pytest.mark.parametrize("rig", RIGS)
def test_a_trip_of_the_watchdog_needs_no_asking(monkeypatch, rig):
    drive = KeptDrive(monkeypatch, rig, {"faults": [{"kind": "deaf", "at_s": 1, "for_s": 10}]})
    assert drive.run(changes={"duration_s": 300})["fault"] in ("watchdog", "link-lost", "stale")
    drive.wait(60)
    assert drive.run().passed


@pytest.mark.parametrize("rig", RIGS)
def test_when_the_host_dies_each_drive_does_what_the_manual_says(monkeypatch, rig):
    drive = KeptDrive(monkeypatch, rig, {"faults": [{"kind": "link-loss", "at_s": 1.5}]})
    result = drive.run(changes={"duration_s": 300})
    left_rev_s = result["emulator"]["speed_rev_s"]
    assert not result["emulator"]["armed"] and result["emulator"]["peak_torque_Nm"] <= 0.5
    if rig == "emulated-moteus":
        assert abs(left_rev_s) < 1.1 and drive.motor.energised  # the dead band
    else:  # the generic CiA 402 drive has no object to make it brake
        assert left_rev_s > 3 and not drive.motor.energised


def test_a_drive_whose_own_limit_is_next_to_nothing_is_named_as_the_cause():
    done = cli("jog", 0.1, "--rig", "emulated-serial", "--set", "emulator.current_limit_A=1e-6", status=2)
    assert "the drive's own limits allow only torque_Nm = 4e-08" in done.stderr
