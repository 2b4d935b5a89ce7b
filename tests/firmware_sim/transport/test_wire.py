"""The time that packets take on an emulated wire."""

from firmware_sim.drives.emulator import Emulator
from firmware_sim.drives.firmware import Settings
from firmware_sim.drives.odrive_ascii import ODriveAscii
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor


def test_bytes_take_their_time_at_the_baud_rate():
    emulator = Emulator(ODriveAscii(Motor(Mechanics(1e-4)), Settings(watchdog_s=0.0)), 115200, 0.002, [], 0)
    emulator.send(0.0, [b"f 0\n"])
    arrival_s = (4 + 19) * 10 / 115200 + 0.002
    assert emulator.advance(arrival_s - 1e-6) == []
    assert emulator.advance(arrival_s + 1e-6) == [b"0.000000 0.000000\r\n"]
