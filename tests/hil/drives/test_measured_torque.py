"""The torque that a moteus or a CiA 402 drive measures, which the host asks of a puller."""

import math
import struct

import pytest

import hil
from hil.operations.session.connection import connect
from tests.hil.drives.test_bytes import driver
from tests.hil.drives.test_cia402 import RATED, alter

STEP_NM = 0.5 / 1000  # a thousandth of the emulated CiA 402 motor's rated torque


def torques_read(rig, changes=None, wanted=True, mode="torque"):
    """Command 0.02 Nm and then -0.03 Nm, and return the reading's torque 15 ms after each."""
    with connect(hil.load_rig(rig, changes), "lockstep") as connection:
        (session,) = connection.sessions.values()
        drive = session.drive
        if wanted:
            drive.request_torque_reports()
        drive.select_control_mode(mode)
        drive.configure(session)
        for tick in range(100):
            session.send([*drive.command(0.0, 0.0), *drive.arm(tick)])
            session.wait(lambda: True, 0)
        found = []
        for torque_Nm in (0.02, -0.03):
            for _ in range(15):
                session.send(drive.command(torque_Nm, 0.0))
                session.wait(lambda: True, 0)
            found.append(drive.reading.torque_Nm)
        assert (drive.reading.state, drive.reading.error, drive.reading.rejected) == (hil.drives.ARMED, 0, 0)
        assert session.disarm(1.0)
        return found


@pytest.mark.parametrize(
    ("rig", "changes"),
    [
        ("emulated-moteus", {}),
        ("emulated-moteus", {"emulator.firmware": "0.1.9"}),
        ("emulated-cia402", {}),
        ("emulated-cia402", {"emulator.firmware": "epos4"}),
        ("emulated-cia402", {"emulator.firmware": "elmo", "drive.options": RATED}),  # it cannot map its error code
    ],
)
def test_the_torque_is_read_with_its_sign_only_where_it_is_wanted(rig, changes):
    assert torques_read(rig, changes) == pytest.approx([0.02, -0.03], abs=STEP_NM)
    assert all(map(math.isnan, torques_read(rig, changes, wanted=False)))


@pytest.mark.parametrize("lack", [{"without": (0x6077,)}, {"unmappable": ((0x6077, 0),)}])
def test_a_cia402_drive_that_cannot_give_its_torque_still_runs(monkeypatch, lack):
    alter(monkeypatch, **lack)
    assert all(map(math.isnan, torques_read("emulated-cia402")))


def test_a_cia402_torque_whose_unit_is_unknown_is_not_reported(monkeypatch):
    alter(monkeypatch, objects={(0x6077, 0): ("h", 0, False)})
    changes = {"emulator.firmware": "velocity-only"}
    assert all(map(math.isnan, torques_read("emulated-cia402", changes, mode="velocity")))
    assert all(map(math.isfinite, torques_read("emulated-cia402", changes | {"drive.options": RATED}, mode="velocity")))


def test_a_moteus_torque_that_is_cut_short_or_no_number_is_not_taken():
    def reply(torque_Nm):
        return (
            bytes.fromhex("21000a 2f01") + struct.pack("<3f", 1, 2, torque_Nm) + bytes.fromhex("220e1e00 297001000000")
        )

    drive = driver("emulated-moteus")
    drive.request_torque_reports()
    drive.take([(0x100, reply(-0.25)), (0x100, reply(math.inf)), (0x100, reply(1.0)[:24])])
    assert (drive.reading.torque_Nm, drive.reading.positions, drive.reading.rejected) == (-0.25, 2, 1)
