"""No input makes an emulated firmware raise or hang."""

import struct
from random import Random

import pytest

from firmware_sim.drives.cia402 import Cia402
from firmware_sim.drives.emulator import Emulator
from firmware_sim.drives.firmware import Settings
from firmware_sim.drives.moteus import Moteus
from firmware_sim.drives.odrive_ascii import ODriveAscii
from firmware_sim.drives.odrive_can import ODriveCan
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
from firmware_sim.transport.slcan import FD, REMOTE
from tests.firmware_sim.garbage import garbage_text

BYTES = [0, 1, 2, 8, 10, 0x0D, 0x11, 0x1E, 0x20, 0x23, 0x2B, 0x40, 0x60, 0x7F, 0xFF]
STEPS = 20_000
STEP_S = 1e-4
# The CAN ids that each firmware's garbage goes to. The ODrive's leave out the command to reboot.
CAN_IDS = {
    ODriveCan: [can_id for can_id in range(0x20, 0x40) if can_id != 0x36],
    Moteus: [0x8001],
    Cia402: [0, 0x80, 0x201, 0x601, 0x77F],
}
# A sound request, and an answer that the firmware never sends unasked
QUESTIONS = {
    ODriveAscii: (b"r vbus_voltage\n", b"24.000000\r\n"),
    ODriveCan: ((0x20 | REMOTE, b""), (0x20, bytes([2, 5, 2, 0, 0, 6, 10, 0]))),
    Moteus: ((0x8001, bytes.fromhex("1d0d")), (0x100 | FD, bytes.fromhex("2d0d") + struct.pack("<f", 24))),
    Cia402: ((0x601, bytes.fromhex("4000100000000000")), (0x581, bytes.fromhex("4300100092010200"))),
}
# What undoes a state that garbage may rightly leave: half a line, or a CANopen node that is stopped
RECOVERY = {ODriveAscii: [b"\n"], Cia402: [(0, b"\x01\x01")]}


def garbage_packet(kind, rng):
    data = bytes(rng.choices(BYTES, k=rng.choice([0, 2, 4, 8, 8])))
    return (rng.choice(CAN_IDS[kind]), data) if kind in CAN_IDS else garbage_text(rng)


@pytest.mark.parametrize("kind", QUESTIONS)
def test_firmware_survives_garbage_and_still_answers(kind):
    rng = Random(5)
    emulator = Emulator(kind(Motor(Mechanics(1e-4)), Settings(watchdog_s=0)), 1e7, 0, [], 0)
    answers = []
    for step in range(STEPS):
        emulator.send(step * STEP_S, [garbage_packet(kind, rng)])
        answers += emulator.advance(step * STEP_S)
    assert len(answers) > 10

    end_s = STEPS * STEP_S
    emulator.send(end_s, RECOVERY.get(kind, []))
    emulator.advance(end_s + 1)  # this empties the wire, and outlasts a reboot
    request, answer = QUESTIONS[kind]
    assert answer not in emulator.advance(end_s + 1.1)
    emulator.send(end_s + 1.1, [request])
    assert answer in emulator.advance(end_s + 1.2)
