from random import Random

import pytest

from firmware_sim.drives.cia402 import Cia402
from firmware_sim.drives.emulator import Emulator
from firmware_sim.drives.firmware import Settings
from firmware_sim.drives.moteus import Moteus
from firmware_sim.drives.odrive_ascii import ODriveAscii
from firmware_sim.drives.odrive_can import ODriveCan
from firmware_sim.plant.motor import Mechanics, Motor
from firmware_sim.transport.fdcanusb import Fdcanusb
from firmware_sim.transport.slcan import Slcan

WORDS = [b"c", b"v", b"f", b"r", b"w", b"t", b"T", b"O", b"can send", b" ", b"0", b"-1", b"1e99", b"nan", b"8", b"*"]
WORDS += [b"\n", b"\r", b"\xff", b" axis0.requested_state ", b" axis0.controller.config.vel_gain ", b"8001", b"02E"]


def text(rng):
    return b"".join(rng.choices(WORDS, k=rng.randrange(12))) + rng.randbytes(rng.randrange(3))


@pytest.mark.parametrize(
    ("kind", "ids"),
    [
        (ODriveAscii, None),
        (ODriveCan, [can_id for can_id in range(0x20, 0x40) if can_id != 0x36]),
        (Moteus, [0x8001]),
        (Cia402, [0, 0x80, 0x201, 0x601, 0x77F]),
    ],
)
def test_firmware_survives_garbage_and_still_runs(kind, ids):
    rng = Random(5)
    emulator = Emulator(kind(Motor(Mechanics(1e-4)), Settings(watchdog_s=0)), 1e7, 0, [], 0)
    answers = []
    for step in range(20_000):
        data = bytes(
            rng.choices(
                [0, 1, 2, 8, 10, 0x0D, 0x11, 0x1E, 0x20, 0x23, 0x2B, 0x40, 0x60, 0x7F, 0xFF],
                k=rng.choice([0, 2, 4, 8, 8]),
            )
        )
        emulator.send(step * 1e-4, [(rng.choice(ids), data) if ids else text(rng)])
        answers += emulator.advance(step * 1e-4)
    assert len(answers) > 10


@pytest.mark.parametrize("kind", [Slcan, Fdcanusb])
def test_dongles_survive_garbage_with_a_bounded_buffer(kind):
    rng = Random(6)
    dongle = kind()
    for _ in range(20_000):
        dongle.from_host(text(rng))
    for _ in range(100):
        dongle.from_host(10_000 * b"x")
    assert len(dongle._lines._partial) < 300
