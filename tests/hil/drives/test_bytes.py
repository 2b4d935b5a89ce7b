"""What the host sends and accepts, against published vectors and the vendors' own packages."""

import math
import struct

import moteus
import pytest
from moteus import multiplex
from odrive import enums

import hil
from firmware_sim.drives import odrive_axis, odrive_errors, odrive_settings
from hil.drives import ARMED, IDLE, REMOTE, TIMED_OUT, odrive
from hil.drives.odrive_ascii_properties import line
from hil.drives.registry import drive_class
from tests.support import short_run


def driver(rig_name):
    keys = hil.load_rig(rig_name).keys
    return drive_class(keys.drive.protocol, rig_name)(keys)


def test_odrive_can_vectors_and_layouts():
    drive = driver("emulated-can")
    assert drive.command(0.1, 0) == [(0x02E, bytes.fromhex("CDCCCC3D")), (0x029 | REMOTE, b"")]
    drive.take([(0x029, bytes.fromhex("0000C03F000000C0")), (0x049, bytes(8))])
    assert (drive.reading.position_rev, drive.reading.velocity_rev_s, drive.reading.positions) == (1.5, -2, 1)
    arming = dict(drive.arm(0))
    assert list(arming) == [0x02F, 0x03B, 0x02B, 0x038, 0x027]
    assert struct.unpack("<ff", arming[0x02F]) == pytest.approx((44, 0.5 / 0.04))
    assert (arming[0x02B].hex(), arming[0x038], arming[0x027].hex()) == ("0100000001000000", b"\0", "08000000")
    assert drive.disarm(0)[0] == (0x027, bytes.fromhex("01000000"))
    drive.select_control_mode("velocity")
    assert drive.command(0.1, -2)[0] == (0x02D, bytes.fromhex("000000C0CDCCCC3D"))


@pytest.mark.parametrize("data", [bytes(4), b"", struct.pack("<ff", math.nan, 0), struct.pack("<ff", 0, math.inf)])
def test_a_short_or_infinite_frame_is_no_reading(data):
    (drive := driver("emulated-can")).take([(0x029, data)])
    assert (drive.reading.positions, drive.reading.rejected) == (0, 1)


def test_the_same_error_bit_means_different_things_in_the_two_generations():
    drive = driver("emulated-can")
    heartbeat = (0x021, bytes.fromhex("0008000001000000"))
    drive.take([heartbeat])
    assert (drive.reading.state, drive.describe(0x800)) == (IDLE, "DC_BUS_OVER_REGEN_CURRENT (0x800)")
    drive.generation = odrive.LEGACY
    drive.take([heartbeat])
    assert (drive.reading.state, drive.describe(0x800)) == (TIMED_OUT, "WATCHDOG_TIMER_EXPIRED (0x800)")


@pytest.mark.parametrize(("rig", "version"), [("can", "0.7.0"), ("serial", "0.7.0"), ("serial", "0.5.2")])
def test_firmware_that_we_do_not_know_is_refused(rig, version):
    with pytest.raises(hil.Refused, match=f"firmware {version}"):
        short_run(f"emulated-{rig}", {"rig.emulator.firmware": version})


def test_a_drive_that_answers_like_neither_generation_is_refused(monkeypatch):
    from firmware_sim.drives.odrive_can import ODriveCan

    answer = ODriveCan._answer
    monkeypatch.setattr(
        ODriveCan, "_answer", lambda self, axis, command: answer(self, axis, command) if command else None
    )
    with pytest.raises(hil.Refused, match="neither"):
        short_run()


def test_odrive_constants_equal_the_vendors():
    assert odrive.CURRENT.errors == {name: enums.ODriveError[name] for name in odrive.CURRENT.errors}
    assert odrive.LEGACY.errors == {name: enums.AxisError[name] for name in odrive.LEGACY.errors}
    states = (enums.AxisState.IDLE, enums.AxisState.CLOSED_LOOP_CONTROL)
    assert (odrive.STATE_IDLE, odrive.STATE_CLOSED_LOOP) == (odrive_axis.IDLE, odrive_axis.CLOSED_LOOP) == states
    modes = [enums.ControlMode.TORQUE_CONTROL, enums.ControlMode.VELOCITY_CONTROL]
    assert list(odrive.CONTROL_MODES.values()) == [odrive_settings.TORQUE_MODE, odrive_settings.VELOCITY_MODE] == modes
    assert odrive.INPUT_PASSTHROUGH == odrive_settings.PASSTHROUGH == enums.InputMode.PASSTHROUGH
    for ours, new, old in [
        (odrive_errors.WATCHDOG, "WATCHDOG_TIMER_EXPIRED", "WATCHDOG_TIMER_EXPIRED"),
        (odrive_errors.ESTOP, "ESTOP_REQUESTED", "ESTOP_REQUESTED"),
        (odrive_errors.TOO_FAST, "VELOCITY_LIMIT_VIOLATION", "CONTROLLER_FAILED MOTOR_FAILED"),
        (odrive_errors.TOO_HOT, "INVERTER_OVER_TEMP", "MOTOR_FAILED"),
        (odrive_errors.UNDERVOLTAGE, "DC_BUS_UNDER_VOLTAGE", "MOTOR_FAILED"),
    ]:
        assert ours[:2] == (enums.ODriveError[new], sum(enums.AxisError[name] for name in old.split()))


def test_the_errors_of_an_odrives_parts_equal_the_vendors():
    vendors = {"motor": enums.MotorError, "encoder": enums.EncoderError, "controller": enums.ControllerError}
    for part, names in (vendors | {"board": enums.LegacyODriveError}).items():
        assert odrive.PARTS[part] == {name: names[name] for name in odrive.PARTS[part]}


def test_ascii_vectors():
    assert (line(b"r vbus_voltage"), line(b"f 0")) == (b"r vbus_voltage *93\n", b"f 0 *86\n")
    drive = driver("emulated-serial")
    assert drive.command(-1e-5, 0)[0].startswith(b"c 0 -0.000010 *")
    drive.select_control_mode("velocity")
    assert drive.command(0, 2.5)[0].startswith(b"v 0 2.5000 0.00000 *")


GOOD = b"1.500000 0.000000*36\r\n"


@pytest.mark.parametrize(
    "bad",
    [
        b"12.5 3\r\n",
        b"1.500000 0.000000\r\n",
        b"1.500000 0.0\r\n",
        b"1.700000 0.000000*36\r\n",
        b"1.5000" + GOOD,
        b"\xff" + GOOD,
        GOOD[:-2] + GOOD,
        b"nan nan*32\r\n",
        b"invalid command format\r\n",
        b"\r\n",
        5000 * b"9" + GOOD,
    ],
)
@pytest.mark.parametrize("piece", [1, 7, 10_000])
def test_a_bad_ascii_line_is_counted_and_never_becomes_a_reading(bad, piece):
    drive = driver("emulated-serial")
    stream = GOOD + bad + GOOD + GOOD[:-1]
    drive.take([stream[at : at + piece] for at in range(0, len(stream), piece)])
    assert (drive.reading.positions, drive.reading.rejected, drive.reading.position_rev) == (2, 1, 1.5)


def test_an_ascii_property_is_asked_for_again_once_a_later_poll_is_answered_and_no_sooner():
    drive = driver("emulated-serial")

    def requests(count):
        return b"".join(drive.command(0, 0)[1][:1] for _ in range(count))

    assert requests(3) == b"rff"
    drive.take([b"8*56\r\n"])
    assert requests(12) == 9 * b"f" + b"rff"
    drive.take(11 * [GOOD])  # the polls that went before it, so its own answer may yet come
    assert requests(2) == b"ff"
    drive.take([GOOD])
    assert requests(2) == b"rf"


def written_registers(data):
    frames = [sub for sub in multiplex.parse_frame(data) if getattr(sub, "type", None) == multiplex.SubframeType.WRITE]
    return {moteus.Register(sub.register).name: sub.value for sub in frames}


def test_the_vendors_parser_reads_our_moteus_command():
    ((can_id, data),) = driver("emulated-moteus").command(0.25, 0)
    assert (can_id & 0xFFFF, len(data)) == (0x8001, 64)
    written = written_registers(data)
    assert math.isnan(written.pop("COMMAND_POSITION")) and math.isnan(written.pop("COMMAND_STOP_POSITION"))
    assert written == pytest.approx(
        {
            "MODE": moteus.Mode.POSITION,
            "COMMAND_VELOCITY": 0,
            "COMMAND_FEEDFORWARD_TORQUE": 0.25,
            "COMMAND_KP_SCALE": 0,
            "COMMAND_KD_SCALE": 7.72e-5 * math.tau * 4 / 0.05,  # so that a timeout damps the reel at 4 / s
            "COMMAND_POSITION_MAX_TORQUE": 0.5,
            "COMMAND_TIMEOUT": 0.1,
            "COMMAND_VELOCITY_LIMIT": 44,
            "COMMAND_ACCEL_LIMIT": -1,
            "COMMAND_ILIMIT_SCALE": 0,
            "COMMAND_IGNORE_POSITION_BOUNDS": 1,
        }
    )


@pytest.mark.parametrize(
    ("status", "error", "state"), [(0x1237, 0, ARMED), (0x0240, 0, IDLE), (0x0218, 0x8130, TIMED_OUT)]
)
def test_cia402_statuswords(status, error, state):
    (drive := driver("emulated-cia402")).take([(0x281, struct.pack("<HH", status, error))])
    assert drive.reading.state == state


def test_cia402_units_come_from_the_rig_file_where_given():
    options = {"counts_per_rev": 4096, "velocity_units_per_rev_s": 4096}
    result = short_run("emulated-cia402", {"rig.drive.options": options})
    assert result["released_m"] == pytest.approx(2 * result["emulator"]["released_m"], rel=0.01)
