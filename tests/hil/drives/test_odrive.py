"""What an ODrive does that a driver could overlook."""

import re
import struct

import pytest

import hil
from firmware_sim.drives.odrive_axis import IDLE
from firmware_sim.drives.odrive_errors import ESTOP
from hil.drives import odrive
from hil.drives.odrive_ascii_properties import error_word
from hil.links.base import REMOTE
from tests.hil.drives.kept import KeptDrive
from tests.support import ROOT, cli_json, short_run

MAINS = {"emulator.supply_capacitance_F": 2e-4, "emulator.inertia_kg_m2": 3e-4, "reel.inertia_kg_m2": 3e-4}
ONCE_06, ONCE_36, EACH_POWER_UP = re.findall(r"```text\n(.*?)```", (ROOT / "docs/bring-up.md").read_text(), re.DOTALL)
NAMED = {"True": 1, "False": 0, "AxisState.FULL_CALIBRATION_SEQUENCE": 3, "AXIS_STATE_FULL_CALIBRATION_SEQUENCE": 3}
NAMED |= {"MotorType.HIGH_CURRENT": 0, "EncoderId.INC_ENCODER0": 1, "Protocol.SIMPLE": 1}


def type_in(drive, lines):
    """Enter these lines as a user would in odrivetool, and wait for each to take effect."""
    for line in lines.splitlines():
        path, _, value = line.partition("#")[0].strip().removeprefix("odrv0.").partition(" = ")
        if value:
            assert drive.firmware.write(path, NAMED[value] if value in NAMED else float(value), drive.now_s), line
        else:
            {"save_configuration()": drive.firmware.save, "clear_errors()": drive.firmware.clear_errors}[path]()
        drive.wait(1)
        while drive.firmware.axis.state != IDLE:
            drive.wait(1)


def new_drive(monkeypatch, template):
    emulated = {"link": {"kind": "emulated"}, "emulator.firmware": "0.5.6" if "36" in template else "0.6.10"}
    return KeptDrive(monkeypatch, template, emulated | MAINS | {"emulator.factory": True})


@pytest.mark.parametrize(("template", "once"), [("odrive-can", ONCE_06), ("odrive36-can", ONCE_36)], ids=["0.6", "3.6"])
def test_the_guide_takes_a_new_drive_to_a_flight_and_to_another_after_a_power_cycle(monkeypatch, template, once):
    drive = new_drive(monkeypatch, template)
    with pytest.raises(hil.Refused, match=r"link\.bitrate"):
        drive.run()
    type_in(drive, once + EACH_POWER_UP)
    assert drive.run().passed
    drive.firmware.wants_reboot = True
    drive.wait(1)
    assert "not calibrated" in drive.run()["cause"]
    type_in(drive, EACH_POWER_UP)
    assert drive.run().passed


def test_without_the_brake_resistor_braking_trips_the_drive_and_the_supply_is_named(monkeypatch):
    drive = new_drive(monkeypatch, "odrive36-can")
    type_in(drive, ONCE_36.replace("enable_brake_resistor = True", "enable_brake_resistor = False") + EACH_POWER_UP)
    result = drive.run()
    assert result["fault"] == "drive-error" and "what braking returns" in result["cause"]


def test_a_watchdog_that_is_on_ends_a_calibration(monkeypatch):
    drive = new_drive(monkeypatch, "odrive36-can")
    type_in(drive, ONCE_36 + EACH_POWER_UP.replace("False", "True").replace("odrv0.clear_errors()\n", ""))
    assert drive.run()["fault"] == "arming"


def test_two_axes_with_one_node_id_are_refused(monkeypatch):
    drive = new_drive(monkeypatch, "odrive36-can")
    type_in(drive, "odrv0.axis1.config.can.node_id = 0\n" + ONCE_36 + EACH_POWER_UP)
    with pytest.raises(hil.Refused, match="two drives answer as node 0"):
        drive.run()
    assert not drive.firmware.axis.ever_armed


def test_the_other_axis_keeps_its_error(monkeypatch):
    drive = new_drive(monkeypatch, "odrive36-can")
    type_in(drive, ONCE_36 + EACH_POWER_UP)
    drive.firmware.second_axis_error = ESTOP.axis
    with pytest.raises(hil.Refused, match="node 1 has ESTOP_REQUESTED"):
        drive.run()
    serial = KeptDrive(monkeypatch, "emulated-odrive36-serial")
    serial.firmware.second_axis_error = ESTOP.axis
    assert serial.run().passed and serial.firmware.second_axis_error == drive.firmware.second_axis_error == ESTOP.axis


@pytest.mark.parametrize(
    ("rig", "named"),
    [("emulated-can", "DC_BUS_OVER_VOLTAGE"), ("emulated-odrive36-serial", "board reports DC_BUS_OVER_VOLTAGE")],
)
def test_a_supply_that_takes_nothing_back_over_volts(rig, named):
    mains = {f"rig.{key}": value for key, value in MAINS.items()}
    assert named in short_run(rig, mains)["cause"]
    assert short_run(rig, mains | {"rig.emulator.brake_resistor": True}).passed


def test_heat_on_a_v3_6_is_named_from_the_motors_error():
    hot = {"faults": [{"kind": "overheat", "temperature_C": 130, "at_s": 1}]}
    assert "FET_THERMISTOR_OVER_TEMP" in short_run("emulated-odrive36-can", hot)["cause"]


def test_another_program_that_polls_is_refused_before_arming_and_warned_of_in_flight(monkeypatch):
    drive = KeptDrive(monkeypatch, "emulated-odrive36-can")
    poll = [(drive.rig.keys.drive.node << 5 | 0x09 | REMOTE, b"")]
    drive.each_tick(lambda: poll if round(1000 * drive.now_s) % 50 == 0 else [])
    with pytest.raises(hil.Refused, match="something else on the link"):
        drive.run()
    assert not drive.firmware.axis.ever_armed
    drive.each_tick(lambda: poll if drive.motor.speed_rad_s > 30 else [])
    assert "shared-link" in drive.run()["warnings"]


@pytest.mark.parametrize("heartbeat_s", [0.01, 0.1])
def test_a_watchdog_three_times_too_slow_is_refused(heartbeat_s):
    with pytest.raises(hil.Refused, match="watchdog is off or too slow"):
        short_run(changes={"rig.emulator.watchdog_s": 0.33, "rig.emulator.heartbeat_s": heartbeat_s})


@pytest.mark.parametrize("version", ["0.5.1", "0.5.3", "0.5.5"])
@pytest.mark.parametrize("rig", ["emulated-odrive36-can", "emulated-odrive36-serial"])
def test_older_firmware_is_refused(rig, version):
    with pytest.raises(hil.Refused, match=r"0\.5\.6"):
        short_run(rig, {"rig.emulator.firmware": version})


def test_answers_never_pile_up_on_the_usb_of_a_v3_6():
    changes = {"rig.emulator.usb": True, "faults": [{"kind": "delay", "delay_s": 0.02, "at_s": 1, "for_s": 0.01}]}
    assert short_run("emulated-odrive36-serial", changes | {"rig.drive.options.usb": True}).passed
    assert not short_run("emulated-odrive36-serial", changes | {"rig.drive.options.usb": False}).passed


@pytest.mark.parametrize("rig", ["emulated-can", "emulated-serial"])
def test_a_position_that_is_no_number_is_named(monkeypatch, rig):
    drive = KeptDrive(monkeypatch, rig)
    monkeypatch.setattr(type(drive.motor), "measured_rev", float("nan"))
    with pytest.raises(hil.Refused, match="position is not a number"):
        drive.run()


@pytest.mark.slow
@pytest.mark.parametrize(("rig", "more_kg_m2"), [("emulated-odrive36-can", 2.667e-5), ("emulated-odrive36-serial", 0)])
def test_back_emf_reads_as_inertia_unless_it_is_fed_forward(rig, more_kg_m2):
    """A current loop with a lag `T` loses `Kt Ke T / R` of inertia's worth, and `Ke` is two thirds of `Kt`."""
    found = cli_json("identify", "--rig", rig, "--set", "emulator.phase_resistance_ohm=0.04")["estimates"]
    assert found["inertia_kg_m2"]["value"] == pytest.approx(7.72e-5 + more_kg_m2, rel=0.02)


@pytest.mark.parametrize("template", ["odrive36-can", "odrive36-serial"])
def test_an_encoder_that_was_not_calibrated_after_power_up_is_named(monkeypatch, template):
    drive = new_drive(monkeypatch, template)
    type_in(drive, ONCE_36 + "odrv0.axis0.config.enable_watchdog = True")
    cause = drive.run()["cause"]
    assert "reports UNKNOWN_PHASE_VEL, UNKNOWN_VOLTAGE_COMMAND (0x108000000)." in cause
    assert "after each power-up" in cause


@pytest.mark.parametrize(
    "word", [0x4_0000, 0x1000_0000, 0x4000_0000, 0x1_0800_0000, 0x1_1000_0000, 0x1_1004_1000, 0x8_0000_0000]
)
def test_an_error_word_that_is_cut_to_nine_digits_is_made_whole(word):
    assert error_word(float(str(word)[:9]), odrive.PARTS["motor"]) == word


def test_line_that_is_pulled_from_an_idle_v3_6_after_a_run_trips_it_and_is_named(monkeypatch):
    drive = KeptDrive(monkeypatch, "emulated-odrive36-can")
    assert drive.run().passed
    drive.motor.shaft_dynamics._estimate_counts_s = 1.4 * drive.rig.keys.limits.speed_rev_s * 8192
    drive.firmware.service(drive.now_s)
    drive.wait(1)
    with pytest.raises(hil.Refused, match=r"OVERSPEED.*even while idle.*--clear-errors"):
        drive.run()
    assert drive.run(clear_errors=True).passed


def test_other_devices_frames_are_not_taken_for_an_odrives_heartbeat_or_stop(monkeypatch):
    drive = KeptDrive(monkeypatch, "emulated-odrive36-can")

    def frames():
        tick = round(1000 * drive.now_s)
        return (tick % 10 == 0) * [
            (0x181, struct.pack("<ii", 64, tick // 10 % 2)),  # a CANopen drive whose jitter is half like a heartbeat
            (0x182, bytes(8)),
            (0x581, bytes.fromhex("4300100092010200")),  # its device type, by SDO
            (0x281, struct.pack("<f4x", 9.81)),  # a load cell
        ]

    drive.each_tick(frames)
    assert drive.run().passed


def test_some_garbled_heartbeats_do_not_hide_the_other_axis_error(monkeypatch):
    drive = KeptDrive(monkeypatch, "emulated-odrive36-can")
    stopped = struct.pack("<IB3B", ESTOP.axis, IDLE, 0, 0, 0x80)
    drive.each_tick(lambda: [(0x0A1, stopped if round(1000 * drive.now_s) % 10 else 8 * b"\xff")])
    with pytest.raises(hil.Refused, match="node 5 has ESTOP_REQUESTED"):
        drive.run()
