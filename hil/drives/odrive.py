"""What ODrive's two protocols share: its constants, in both generations of firmware."""

from dataclasses import dataclass

from hil.drives.base import ARMED, IDLE, TIMED_OUT, Drive, Packet
from hil.errors import Refused

STATE_IDLE, STATE_CLOSED_LOOP = 1, 8
CONTROL_MODES = {"torque": 1, "velocity": 2}
INPUT_PASSTHROUGH = 1
REARM_S = 0.25  # between repeats of a request to arm, in case one was lost
REDISARM_S = 0.01


@dataclass(frozen=True)
class Generation:
    errors: dict[str, int]

    @property
    def watchdog(self) -> int:
        return self.errors["WATCHDOG_TIMER_EXPIRED"]


CURRENT = Generation(
    {
        "INITIALIZING": 0x1,
        "SYSTEM_LEVEL": 0x2,
        "TIMING_ERROR": 0x4,
        "MISSING_ESTIMATE": 0x8,
        "BAD_CONFIG": 0x10,
        "DRV_FAULT": 0x20,
        "MISSING_INPUT": 0x40,
        "DC_BUS_OVER_VOLTAGE": 0x100,
        "DC_BUS_UNDER_VOLTAGE": 0x200,
        "DC_BUS_OVER_CURRENT": 0x400,
        "DC_BUS_OVER_REGEN_CURRENT": 0x800,
        "CURRENT_LIMIT_VIOLATION": 0x1000,
        "MOTOR_OVER_TEMP": 0x2000,
        "INVERTER_OVER_TEMP": 0x4000,
        "VELOCITY_LIMIT_VIOLATION": 0x8000,
        "POSITION_LIMIT_VIOLATION": 0x1_0000,
        "REQUESTED_CURRENT_TOO_HIGH": 0x2_0000,
        "WATCHDOG_TIMER_EXPIRED": 0x100_0000,
        "ESTOP_REQUESTED": 0x200_0000,
        "SPINOUT_DETECTED": 0x400_0000,
        "BRAKE_RESISTOR_DISARMED": 0x800_0000,
        "THERMISTOR_DISCONNECTED": 0x1000_0000,
        "CALIBRATION_ERROR": 0x4000_0000,
    }
)
LEGACY = Generation(
    {
        "INVALID_STATE": 0x1,
        "MOTOR_FAILED": 0x40,
        "SENSORLESS_ESTIMATOR_FAILED": 0x80,
        "ENCODER_FAILED": 0x100,
        "CONTROLLER_FAILED": 0x200,
        "WATCHDOG_TIMER_EXPIRED": 0x800,
        "MIN_ENDSTOP_PRESSED": 0x1000,
        "MAX_ENDSTOP_PRESSED": 0x2000,
        "ESTOP_REQUESTED": 0x4000,
        "OVER_TEMP": 0x4_0000,
    }
)


class ODrive(Drive[Packet]):
    generation = CURRENT

    def _recognise(self, major: int, minor: int, revision: int) -> str:
        version = f"{major}.{minor}.{revision}"
        if (major, minor) != (0, 6) and (major, minor, revision) != (0, 5, 6):
            raise Refused(f"the ODrive has firmware {version}, whose messages may differ. Flash 0.6.x or 0.5.6.")
        self.generation = CURRENT if minor == 6 else LEGACY
        return f"ODrive, firmware {version}"

    def _report(self, axis_state: int, error: int) -> None:
        if axis_state == STATE_CLOSED_LOOP and not error:
            self.reading.report(ARMED)
        else:
            self.reading.report(TIMED_OUT if error == self.generation.watchdog else IDLE, error)

    def describe(self, error: int) -> str:
        names = [name for name, bit in self.generation.errors.items() if error & bit]
        return f"{', '.join(names) or 'error'} (0x{error:X})"
