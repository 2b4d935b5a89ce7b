"""The far end of the wire: a motor, its encoder and a drive's firmware. It shares no codec with the host.

The names below are what the emulated firmware of a user's own drive is written against.
"""

from firmware_sim.drives.firmware import Firmware, Settings
from firmware_sim.plant.motor import Motor

__all__ = ["Firmware", "Motor", "Settings"]
