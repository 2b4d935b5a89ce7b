"""What a moteus does that a driver could overlook."""

import struct

import pytest

import hil
from firmware_sim.drives.moteus_console import Console
from hil.operations.session.connection import connect
from tests.hil.drives.kept import KeptDrive
from tests.support import cli, short_run

RIG = "emulated-moteus"
RATIO = "motor_position.rotor_to_output_ratio"
BOTH_MODES = pytest.mark.parametrize("scenario", ["energy-deploy", "velocity-deploy"])


def silence_console(monkeypatch):
    monkeypatch.setattr(Console, "serve", lambda *_: b"")


def values_while_armed(drive, setting):
    """Return a set that collects each value that this setting has while the drive is armed."""
    seen = set()

    def collect():
        if drive.firmware.armed:
            seen.add(drive.firmware.config[setting])
        return []

    drive.each_tick(collect)
    return seen


@BOTH_MODES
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
    silence_console(monkeypatch)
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


def geared(monkeypatch, changes, name=RATIO):
    """Return a moteus that has been told of a 4:1 gear."""
    drive = KeptDrive(monkeypatch, RIG, changes)
    drive.firmware.config[name] = 0.25
    return drive


def test_the_emulator_works_at_the_output_of_its_gear(monkeypatch):
    drive = geared(monkeypatch, {"emulator.start_rev": 2})
    # Position mode with a feed-forward of 0.08 Nm, no gains, and no bounds
    command = bytes.fromhex("01000a 0f22") + struct.pack("<3f", 0.08, 0, 0) + bytes.fromhex("012d01")
    drive.firmware.receive((0x0001, command), 0.0)
    drive.wait(0.02)
    drive.firmware.receive((0x8001, bytes.fromhex("1f01")), 0.02)
    motor = drive.motor
    assert motor.torque_Nm == pytest.approx(0.02)
    expected = (motor.measured_rev / 4, motor.measured_rev_s / 4, 0.08)
    assert struct.unpack_from("<3f", drive.firmware.outbox[-1][1], 2) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("version", "name"), [("1.0.0", RATIO), ("0.1.4", "motor.unwrapped_position_scale")])
def test_a_gear_that_might_be_counted_twice_is_refused(monkeypatch, version, name):
    drive = geared(monkeypatch, {"drive.gear_ratio": 4, "emulator.firmware": version}, name)
    with pytest.raises(hil.Refused, match=r"4:1.*counted twice.*drive\.options\.shaft"):
        drive.run()


@BOTH_MODES
@pytest.mark.parametrize(
    "changes",
    [
        {"drive.gear_ratio": 4, "drive.options.shaft": "rotor"},
        {"drive.gear_ratio": 2, "drive.options.shaft": "output", "emulator.gear_ratio": 8},
        {"drive.gear_ratio": 1, "emulator.gear_ratio": 4},
    ],
)
def test_a_geared_moteus_releases_the_line_that_the_host_counts(monkeypatch, changes, scenario):
    fast = {"limits.speed_rev_s": 160, "emulator.speed_limit_rev_s": 500, "reel.inertia_kg_m2": 4e-4}
    result = geared(monkeypatch, changes | fast).run(scenario)
    assert result.passed and result["released_m"] == pytest.approx(result["emulator"]["released_m"], abs=1e-3)


def test_at_the_rotor_every_limit_gain_and_torque_is_converted(monkeypatch):
    drive = geared(monkeypatch, {"drive.gear_ratio": 4, "drive.options.shaft": "rotor"})
    config = drive.firmware.config
    motor = drive.motor
    with connect(drive.rig, "lockstep") as connection:
        (session,) = connection.sessions.values()
        driver = session.drive
        assert driver.own_limits["speed_rev_s"] == pytest.approx(4 * 80 / 1.1)
        assert driver.own_limits["acceleration_rev_s2"] == 4 * 50
        driver.request_torque_reports()
        driver.select_control_mode("velocity")
        driver.configure(session)
        assert (config["servo.max_velocity"], config["servo.timeout_max_torque_Nm"]) == (44 / 4, 0.5 * 4)
        drive.motor.extra_load_Nm = 0.003
        for _ in range(300):
            session.send(driver.command(0.001, 2.0))
            session.wait(lambda: True, 0)
        assert (motor.torque_Nm, motor.velocity_rev_s, motor.max_torque_Nm) == pytest.approx((0.001, 2, 0.5))
        assert motor.gain_Nm_s_rev == pytest.approx(150 * 7.72e-5 / 16 * 6.2832, rel=1e-4)
        assert motor.integral_gain_Nm_rev == pytest.approx(30 * motor.gain_Nm_s_rev, rel=1e-4)
        assert driver.reading.torque_Nm == pytest.approx(-0.003 + 3.8e-4 / 4, rel=0.2)


def test_the_rotor_cannot_be_chosen_if_the_gear_cannot_be_read(monkeypatch):
    silence_console(monkeypatch)
    with pytest.raises(hil.Refused, match=f"{RATIO} cannot be read"):
        short_run(RIG, {"rig.drive.options.shaft": "rotor"})


def leave_as_a_killed_host_does(drive, mode, changes=None):
    with connect(hil.load_rig(RIG, changes), "lockstep") as connection:
        (session,) = connection.sessions.values()
        session.drive.select_control_mode(mode)
        session.drive.configure(session)
        connection.hand_over_to_loop()  # so that nothing is put back


@pytest.mark.parametrize("kd", [0.05, 0.06])
def test_a_dead_band_that_a_killed_run_left_does_not_spoil_velocity_mode(monkeypatch, kd):
    drive = KeptDrive(monkeypatch, RIG)
    drive.firmware.config["servo.pid_position.kd"] = kd
    leave_as_a_killed_host_does(drive, "torque")
    assert drive.firmware.config["servo.velocity_threshold"] == 1
    seen = values_while_armed(drive, "servo.velocity_threshold")
    assert drive.run("velocity-deploy").passed and max(seen) <= 1e-6


@pytest.mark.parametrize("killed", [["velocity"], ["velocity", "torque"]])
def test_gains_that_a_killed_run_left_for_another_reel_are_not_taken_for_the_users(monkeypatch, killed):
    drive = KeptDrive(monkeypatch, RIG)
    for mode in killed:
        leave_as_a_killed_host_does(drive, mode, {"reel.inertia_kg_m2": 2e-3})
    seen = values_while_armed(drive, "servo.pid_position.kd")
    assert drive.run("velocity-deploy").passed and list(seen) == pytest.approx([150 * 7.72e-5 * 6.2832], rel=1e-4)


def test_the_user_is_told_of_weak_braking_that_a_killed_run_left_and_of_an_unnamed_gear(monkeypatch):
    def notices():
        with connect(drive.rig, "lockstep") as connection:
            return " ".join(connection.notices())

    drive = KeptDrive(monkeypatch, RIG)
    assert notices() == ""
    leave_as_a_killed_host_does(drive, "torque", {"limits.torque_Nm": 0.05})
    assert "at most 0.05 Nm (servo.timeout_max_torque_Nm)" in notices()
    drive.firmware.config[RATIO] = 0.25
    assert "output of its 4:1 gear" in notices()


def type_in_tview(drive, text):
    drive.firmware.receive((0x0001, bytes([0x40, 1, len(text)]) + text), drive.now_s)
    drive.wait(1)


@pytest.mark.parametrize(
    "text", [b"tel rate servo_stats 100\n", b"tel rate servo_stats 1\n", b"tel rate servo_stats 10\nconf g"]
)
def test_telemetry_that_tview_left_streaming_is_stopped(monkeypatch, text):
    drive = KeptDrive(monkeypatch, RIG)
    type_in_tview(drive, text)
    seen = values_while_armed(drive, "servo.max_velocity")
    assert drive.run().passed and seen == {44}  # so the console was used
    drive.firmware.receive((0x8001, bytes([0x42, 1, 48])), drive.now_s + 1)
    assert drive.firmware.outbox[-1][1] == bytes([0x41, 1, 0])  # it has printed nothing since


def test_a_console_that_will_not_fall_silent_is_named_as_the_cause(monkeypatch):
    drive = KeptDrive(monkeypatch, RIG)
    type_in_tview(drive, b"tel rate servo_stats 1\n")
    monkeypatch.setattr(Console, "_execute", lambda *_: "OK")
    with pytest.raises(hil.Refused, match=r"tel stop.*Close tview"):
        drive.run()
