"""The emulated ODrive against the protocol's published vectors, with no host code involved."""

import struct

import pytest

from firmware_sim.drives.firmware import Settings
from firmware_sim.drives.odrive_ascii import ODriveAscii
from firmware_sim.drives.odrive_can import ODriveCan
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
from firmware_sim.transport.slcan import REMOTE


def drive(kind, version=None, watchdog_s=0.0, start_rev=0.0):
    return kind(Motor(Mechanics(1e-4, start_rev=start_rev)), Settings(version=version, watchdog_s=watchdog_s))


def send(firmware, *packets, at=0.0):
    firmware.hand_outbox_to_emulator()
    for packet in packets:
        firmware.receive(packet, at)
    return firmware.outbox


def run_until(firmware, end_s):
    for step in range(round(end_s * 1000) + 1):
        firmware.motor.advance(step / 1000)
        firmware.service(step / 1000)


ARM = [(0x02B, struct.pack("<II", 1, 1)), (0x027, b"\x08\0\0\0")]


@pytest.mark.parametrize("payload", ["CDCCCC3D", "CDCCCC3D00000000"])
def test_torque_vector(payload):
    send(firmware := drive(ODriveCan), (0x02E, bytes.fromhex(payload)))
    assert firmware.axis.input_torque_Nm == pytest.approx(0.1)


@pytest.mark.parametrize("poll", [0x029, 0x029 | REMOTE])
def test_encoder_vector(poll):
    firmware = drive(ODriveCan, start_rev=1.5)
    firmware.motor.shaft_dynamics._estimate_counts_s = -2 * 8192
    assert send(firmware, (poll, b"")) == [(0x029, bytes.fromhex("0000C03F000000C0"))]
    assert send(firmware, (0x049, b""), (0x029, bytes(8))) == []


def test_only_the_new_firmware_tells_its_version_and_only_the_old_reads_zero_until_armed():
    new = drive(ODriveCan, start_rev=3)
    old = drive(ODriveCan, "0.5.6", start_rev=3)
    ((_, version),) = send(new, (0x020, b""))
    assert (version[0], *version[4:7]) == (2, 0, 6, 10)
    assert send(old, (0x020, b""), (0x029, b"")) == [(0x029, bytes(8))]
    send(old, *ARM)
    run_until(old, 0.01)
    assert send(old, (0x029, b"")) == [(0x029, struct.pack("<ff", 3, 0))]


@pytest.mark.parametrize(("version", "bit"), [("0.6.10", 0x1000000), ("0.5.6", 0x800)])
def test_the_watchdog_disarms_latches_and_shows_in_the_heartbeat(version, bit):
    send(firmware := drive(ODriveCan, version, watchdog_s=0.15), *ARM)
    run_until(firmware, 0.25)
    beats = [struct.unpack_from("<IB", data) for can_id, data in firmware.outbox if can_id == 0x021]
    assert beats == [(0, 1), (0, 8), (bit, 1)]
    send(firmware, (0x02E, bytes(4)), *ARM, at=0.3)
    firmware.service(0.31)
    assert not firmware.armed
    send(firmware, (0x038, b"\0"), *ARM, at=0.32)
    firmware.service(0.33)
    assert firmware.armed


def test_the_default_speed_limit_silently_takes_the_torque():
    send(firmware := drive(ODriveCan), *ARM, (0x02E, struct.pack("<f", 0.005)))
    run_until(firmware, 2)
    assert (firmware.armed, firmware.axis.error) == (True, 0)
    assert firmware.motor.measured_rev_s == pytest.approx(2, abs=0.1)


def test_estop_disarms():
    send(firmware := drive(ODriveCan), *ARM)
    run_until(firmware, 0.01)
    send(firmware, (0x022, b""))
    assert (firmware.armed, firmware.axis.error) == (False, 0x2000000)


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        (b"r vbus_voltage *93\n", b"24.000000*40\r\n"),
        (b"f 0*118\n", b"1.500000 0.000000*36\r\n"),
        (b"f 0 *86\n", b"1.500000 0.000000*36\r\n"),
        (b"f 0 *87\n", b""),
        (b"f 0 ; a comment!", b"1.500000 0.000000\r\n"),
        (b"c 0 0.1\r\n", b"unknown command\r\n"),
        (b"c 0\n", b"invalid command format\r\n"),
        (b"f 3\n", b"invalid motor 3\r\n"),
        (b"r axis0.error\n", b"invalid property\r\n"),
        (b"w vbus_voltage 3\n", b"not implemented\r\n"),
        (b"w axis0.controller.config.vel_limit 1234.56789\nr axis0.controller.config.vel_limit\n", b"1234.5678\r\n"),
        (b"f 0" + 300 * b" " + b"\n", b""),
    ],
)
def test_ascii_lines_whole_and_byte_by_byte(sent, answer):
    assert b"".join(send(drive(ODriveAscii, start_rev=1.5), sent)) == answer
    assert b"".join(send(drive(ODriveAscii, start_rev=1.5), *(bytes([byte]) for byte in sent))) == answer


def test_ascii_setpoints_choose_the_mode_and_feedback_does_not_feed_the_watchdog():
    send(firmware := drive(ODriveAscii), b"c 0 0.25\n", b"v 0 1.5\n", at=1.0)
    assert (firmware.axis.config.control_mode, firmware.axis.input_velocity_rev_s, firmware.axis.input_torque_Nm) == (
        2,
        1.5,
        0.25,
    )
    send(firmware, b"f 0\n", b"sc\n", at=2.0)
    assert firmware.axis.watchdog_fed_s == 1.0


@pytest.mark.parametrize(
    ("version", "armed_before", "error"), [("0.5.6", True, 0x200), ("0.5.6", False, 0), ("0.6.10", True, 0)]
)
def test_only_the_old_firmware_trips_on_speed_while_idle_and_only_once_it_has_been_armed(version, armed_before, error):
    firmware = drive(ODriveCan, version)
    if armed_before:
        send(firmware, *ARM)
        run_until(firmware, 0.01)
    send(firmware, (0x027, b"\x01\0\0\0"))
    firmware.motor.shaft_dynamics._estimate_counts_s = 2.5 * 8192  # the factory's limit is 2 rev/s, with a fifth spare
    firmware.service(0.01)
    assert firmware.axis.error == error


@pytest.mark.parametrize(("feedforward", "answer"), [(0, b"67108864\r\n"), (1, b"442918502\r\n")])
def test_the_old_firmware_arms_with_an_encoder_that_is_not_ready_and_then_fails(feedforward, answer):
    firmware = ODriveAscii(Motor(Mechanics(1e-4)), Settings(version="0.5.6", factory=True))
    send(firmware, b"w axis0.requested_state 3\n")
    firmware.service(20.0)
    send(firmware, b"w axis0.motor.config.pre_calibrated 1\nw axis0.motor.config.bEMF_FF_enable %d\nss\n" % feedforward)
    firmware.boot(0.0)
    send(firmware, b"w axis0.requested_state 8\n")
    run_until(firmware, 0.01)
    assert send(firmware, b"r axis0.error\nr axis0.motor.error\n", at=1.0) == [b"64\r\n", answer]
