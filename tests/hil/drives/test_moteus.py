"""What a moteus does that a driver could overlook."""

import pytest

import hil
from tests.hil.drives.kept import KeptDrive
from tests.support import cli, short_run

RIG = "emulated-moteus"


def values_while_armed(drive, setting):
    """Return a set that collects each value that this setting has while the drive is armed."""
    seen = set()

    def collect():
        if drive.firmware.armed:
            seen.add(drive.firmware.config[setting])
        return []

    drive.each_tick(collect)
    return seen


@pytest.mark.parametrize("scenario", ["energy-deploy", "velocity-deploy"])
def test_after_a_timeout_a_load_only_creeps_and_the_torque_keeps_to_the_rigs_limit(monkeypatch, scenario):
    faults = [{"kind": "link-loss", "at_s": 1}, {"kind": "pull", "torque_Nm": 0.05, "at_s": 1.2}]
    drive = KeptDrive(monkeypatch, RIG, {"faults": faults})
    result = drive.run(scenario, {"duration_s": 400})
    # The damping is 30 / s of the inertia in torque mode, and 150 / s in velocity mode.
    gain_Nm_s_rev = (30 if scenario == "energy-deploy" else 150) * 7.72e-5 * 6.2832
    assert result["emulator"]["speed_rev_s"] == pytest.approx(0.05 / gain_Nm_s_rev, rel=0.03)
    assert result["emulator"]["peak_torque_Nm"] <= 0.5


@pytest.mark.parametrize(("kd", "during"), [(0.05, 150 * 7.72e-5 * 6.2832), (0.06, 0.06)])
def test_only_the_factorys_gains_are_replaced_and_they_are_put_back(monkeypatch, kd, during):
    drive = KeptDrive(monkeypatch, RIG)
    seen = values_while_armed(drive, "servo.pid_position.kd")
    config = drive.firmware.config
    config["servo.pid_position.kd"] = kd
    assert drive.run("velocity-deploy").passed and list(seen) == pytest.approx([during], rel=1e-4)
    assert (config["servo.pid_position.kp"], config["servo.pid_position.kd"]) == pytest.approx((4, kd))


def test_a_back_emf_feedforward_is_switched_off_for_the_run_and_its_fault_is_named(monkeypatch):
    drive = KeptDrive(monkeypatch, RIG, {"emulator.back_emf_feedforward": True})
    assert drive.run().passed and drive.firmware.config["servo.bemf_feedforward"] == 1
    monkeypatch.setattr(drive.firmware, "_tunnel", lambda _: b"")  # a console that does not answer
    assert "servo.bemf_feedforward" in drive.run()["cause"]


def test_firmware_without_the_register_for_position_bounds_flies():
    assert short_run(RIG, {"rig.emulator.firmware": "0.1.9"}).passed


def test_the_users_own_position_bounds_are_not_lifted(monkeypatch):
    drive = KeptDrive(monkeypatch, RIG)
    drive.firmware.config["servopos.position_max"] = 20.0
    with pytest.raises(hil.Refused, match="position bounds of its own"):
        drive.run()


def test_the_run_brakes_before_the_board_trips_on_heat():
    result = short_run(RIG, {"faults": [{"kind": "overheat", "temperature_C": 72, "at_s": 1}]})
    assert result["fault"] == "overheat" and abs(result["emulator"]["speed_rev_s"]) < 0.1


@pytest.mark.parametrize(
    ("link", "named"),
    [
        ('{kind="can", interface="slcan", channel="./absent"}', "slcan adapters do not work"),
        ('{kind="serial", port="./ttyS9", baud=115200}', "rate_hz"),
    ],
)
def test_an_unfit_adapter_or_a_slow_uart_is_refused(link, named):
    assert named in cli("jog", 0.1, "--rig", "moteus", "--set", f"link={link}", "--yes", status=2).stderr


def test_in_torque_mode_the_drives_own_top_speed_is_the_runs(monkeypatch):
    drive = KeptDrive(monkeypatch, RIG)
    seen = values_while_armed(drive, "servo.max_velocity")
    assert drive.run().passed and seen == {44}
