"""What ODrive's two protocols share: the states and errors of both generations of firmware."""

from dataclasses import dataclass
from typing import Final

from mypy_extensions import mypyc_attr

from hil.config.rig import RigKeys
from hil.drives.base import ARMED, IDLE, TIMED_OUT, Drive, Packet
from hil.errors import Refused

STATE_IDLE: Final = 1
STATE_CLOSED_LOOP: Final = 8
CONTROL_MODES: Final = {"torque": 1, "velocity": 2}
INPUT_PASSTHROUGH: Final = 1
REARM_S: Final = 0.25  # the time between repeats of a request to arm, in case one was lost
REDISARM_S: Final = 0.01  # the time between repeats of a request to disarm


@dataclass(frozen=True)
class Generation:
    """A generation of firmware, `CURRENT` for 0.6 or `LEGACY` for 0.5.6, with the bit of each error of an axis."""

    errors: dict[str, int]

    @property
    def watchdog(self) -> int:
        return self.errors["WATCHDOG_TIMER_EXPIRED"]


CURRENT: Final[Generation] = Generation(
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
LEGACY: Final[Generation] = Generation(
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
        "HOMING_WITHOUT_ENDSTOP": 0x2_0000,
        "OVER_TEMP": 0x4_0000,
        "UNKNOWN_POSITION": 0x8_0000,
    }
)
# On 0.5.6 the axis's error only names a part, which has an error word of its own.
PARTS: Final = {
    "motor": {
        "PHASE_RESISTANCE_OUT_OF_RANGE": 0x1,
        "PHASE_INDUCTANCE_OUT_OF_RANGE": 0x2,
        "DRV_FAULT": 0x8,
        "CONTROL_DEADLINE_MISSED": 0x10,
        "MODULATION_MAGNITUDE": 0x80,
        "CURRENT_SENSE_SATURATION": 0x400,
        "CURRENT_LIMIT_VIOLATION": 0x1000,
        "MODULATION_IS_NAN": 0x1_0000,
        "MOTOR_THERMISTOR_OVER_TEMP": 0x2_0000,
        "FET_THERMISTOR_OVER_TEMP": 0x4_0000,
        "TIMER_UPDATE_MISSED": 0x8_0000,
        "CURRENT_MEASUREMENT_UNAVAILABLE": 0x10_0000,
        "CONTROLLER_FAILED": 0x20_0000,
        "I_BUS_OUT_OF_RANGE": 0x40_0000,
        "BRAKE_RESISTOR_DISARMED": 0x80_0000,
        "SYSTEM_LEVEL": 0x100_0000,
        "BAD_TIMING": 0x200_0000,
        "UNKNOWN_PHASE_ESTIMATE": 0x400_0000,
        "UNKNOWN_PHASE_VEL": 0x800_0000,
        "UNKNOWN_TORQUE": 0x1000_0000,
        "UNKNOWN_CURRENT_COMMAND": 0x2000_0000,
        "UNKNOWN_CURRENT_MEASUREMENT": 0x4000_0000,
        "UNKNOWN_VBUS_VOLTAGE": 0x8000_0000,
        "UNKNOWN_VOLTAGE_COMMAND": 0x1_0000_0000,
        "UNKNOWN_GAINS": 0x2_0000_0000,
        "CONTROLLER_INITIALIZING": 0x4_0000_0000,
        "UNBALANCED_PHASES": 0x8_0000_0000,
    },
    "encoder": {
        "CPR_POLEPAIRS_MISMATCH": 0x2,
        "NO_RESPONSE": 0x4,
        "ILLEGAL_HALL_STATE": 0x10,
        "INDEX_NOT_FOUND_YET": 0x20,
        "ABS_SPI_COM_FAIL": 0x80,
    },
    "controller": {"OVERSPEED": 0x1, "INVALID_ESTIMATE": 0x20, "SPINOUT_DETECTED": 0x80},
    "board": {
        "DC_BUS_UNDER_VOLTAGE": 0x2,
        "DC_BUS_OVER_VOLTAGE": 0x4,
        "DC_BUS_OVER_REGEN_CURRENT": 0x8,
        "DC_BUS_OVER_CURRENT": 0x10,
        "INVALID_BRAKE_RESISTANCE": 0x80,
    },
}
NOT_CALIBRATED: Final = 14  # the result of a procedure, on 0.6
CALIBRATE: Final = "Its motor or encoder is not calibrated; an incremental encoder needs that after each power-up."
OVERSPEED_ADVICE: Final = (
    "Once it has been armed, a v3.6 trips on its speed limit even while idle, as when line is pulled off by hand."
)
_NO_PHASE: Final = PARTS["motor"]["UNKNOWN_PHASE_ESTIMATE"] | PARTS["motor"]["UNKNOWN_PHASE_VEL"]


def name_bits(word: int, bits: dict[str, int]) -> str:
    """Return the names of the bits that are set in this word of errors, and the word itself."""
    return f"{', '.join(name for name, bit in bits.items() if word & bit) or 'error'} (0x{word:X})"


@mypyc_attr(allow_interpreted_subclasses=True)
class ODrive(Drive[Packet]):
    """The base of both ODrive drivers, which knows what the drive's version, state and errors mean."""

    def __init__(self, rig_keys: RigKeys) -> None:
        super().__init__(rig_keys)
        self.generation = CURRENT
        self._errors_seen = 0  # every bit so far, since the request to disarm clears some

    def _recognise(self, major: int, minor: int, revision: int) -> str:
        """Set `generation` from the firmware's version, and return the drive's name. Raises Refused for others."""
        version = f"{major}.{minor}.{revision}"
        if (major, minor) != (0, 6) and (major, minor, revision) != (0, 5, 6):
            raise Refused(f"the ODrive has firmware {version}, whose messages may differ. Flash 0.6.x or 0.5.6.")
        self.generation = CURRENT if minor == 6 else LEGACY
        return f"ODrive, firmware {version}"

    def _report(self, axis_state: int, error: int) -> None:
        self._errors_seen |= error
        if axis_state == STATE_CLOSED_LOOP and not error:
            self.reading.report(ARMED)
        else:
            self.reading.report(TIMED_OUT if error == self.generation.watchdog else IDLE, error)

    def describe(self, error: int) -> str:
        return name_bits(error, self.generation.errors)

    def _may_clear_errors(self) -> bool:
        """Return whether the only error, if any, is a watchdog trip. Any silence of the host causes one."""
        return not self.reading.error & ~self.generation.watchdog

    def _explanation(self, words: dict[str, int], result: int = 0) -> str | None:
        """Put into words the errors of the parts, on 0.5.6, or the result of the last procedure, on 0.6."""
        sentences = [f"Its {part} reports {name_bits(word, PARTS[part])}." for part, word in words.items() if word]
        uncalibrated = self.generation is LEGACY and (
            self._errors_seen & LEGACY.errors["INVALID_STATE"] or words.get("motor", 0) & _NO_PHASE
        )
        if uncalibrated or result == NOT_CALIBRATED:
            sentences.append(CALIBRATE)
        tripped_idle = not self._errors_seen & LEGACY.errors["MOTOR_FAILED"]  # an armed motor fails with its controller
        if tripped_idle and words.get("controller", 0) & PARTS["controller"]["OVERSPEED"]:
            sentences.append(OVERSPEED_ADVICE)
        return " ".join(sentences) or None
