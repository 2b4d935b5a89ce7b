"""The far end of the wire: a motor, its encoder and a drive's firmware. It shares no codec with the host.

The emulated firmware of a user's own drive is a subclass of `Firmware`, which is given a `Motor` and its `Settings`.
"""

from firmware_sim.drives.firmware import Firmware, Settings
from firmware_sim.plant.motor import Motor

__all__ = ["Firmware", "Motor", "Settings"]
