"""The errors that an emulated ODrive can raise, with their bits in firmware 0.6 and 0.5."""

from typing import Final, NamedTuple


class Error(NamedTuple):
    """The bits that one error sets in each word of errors.

    Firmware 0.6 has one word, `current`. On 0.5 the axis's word names a part, which has a word of its own.
    """

    current: int
    axis: int
    motor: int = 0
    controller: int = 0
    system: int = 0


_SYSTEM_LEVEL: Final = 0x100_0000
_UNKNOWN_PHASE_ESTIMATE: Final = 0x400_0000
_UNKNOWN_PHASE_VEL: Final = 0x800_0000
_UNKNOWN_TORQUE: Final = 0x1000_0000
_UNKNOWN_VOLTAGE_COMMAND: Final = 0x1_0000_0000
WATCHDOG: Final = Error(0x100_0000, 0x800)
ESTOP: Final = Error(0x200_0000, 0x4000)
# On 0.5 a controller that trips gives no torque. A motor that is armed then gets no voltage command, and fails too.
TOO_FAST: Final = Error(0x8000, 0x240, _UNKNOWN_TORQUE | _UNKNOWN_VOLTAGE_COMMAND, controller=0x1)
TOO_FAST_WHILE_IDLE: Final = Error(0, 0x200, _UNKNOWN_TORQUE, controller=0x1)
TOO_HOT: Final = Error(0x4000, 0x40, motor=0x4_0000)
UNDERVOLTAGE: Final = Error(0x200, 0x40, _SYSTEM_LEVEL, system=0x2)
OVERVOLTAGE: Final = Error(0x100, 0x40, _SYSTEM_LEVEL, system=0x4)
REGENERATION: Final = Error(0x800, 0x40, _SYSTEM_LEVEL, system=0x8)
BAD_INPUT: Final = Error(0x40, 0x200, controller=0x20)
UNCALIBRATED: Final = Error(0, 0x1)
# On 0.5, an axis that is armed before its encoder is ready. The back-EMF feed-forward misses the encoder first.
NO_PHASE: Final = Error(0, 0x40, _UNKNOWN_PHASE_ESTIMATE)
NO_PHASE_VELOCITY: Final = Error(0, 0x40, _UNKNOWN_PHASE_VEL | _UNKNOWN_VOLTAGE_COMMAND)
