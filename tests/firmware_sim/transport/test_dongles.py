"""The emulated dongles that carry CAN frames over a serial port."""

from random import Random

import pytest

from firmware_sim.transport.fdcanusb import Fdcanusb
from firmware_sim.transport.slcan import REMOTE, Slcan
from tests.firmware_sim.garbage import garbage_text


@pytest.mark.parametrize("kind", [Slcan, Fdcanusb])
def test_dongles_survive_garbage_with_a_bounded_buffer(kind):
    rng = Random(6)
    dongle = kind()
    for _ in range(20_000):
        dongle.from_host(garbage_text(rng))
    for _ in range(100):
        dongle.from_host(10_000 * b"x")
    assert len(dongle._lines._partial) < 300


def test_the_slcan_dongle_takes_python_cans_opening_and_codes_frames():
    dongle = Slcan()
    assert dongle.from_host(b"t02E4CDCCCC3D\r") == ([], b"\a")
    assert dongle.from_host(b"C\rS8\r\rO\rO\r") == ([], 5 * b"\r")
    frames = [(0x02E, bytes.fromhex("CDCCCC3D")), (0x029 | REMOTE, b"")]
    assert dongle.from_host(b"t02E4CDCCCC3D\rr0298\rt02E4CD\r") == (frames, b"\a")
    assert dongle.to_host((0x029, bytes.fromhex("0000C03F000000C0"))) == b"t02980000C03F000000C0\r"
