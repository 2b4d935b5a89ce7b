"""One ODrive axis: the behaviour behind both of its protocols, in firmware 0.6 and 0.5."""

from copy import deepcopy
from math import inf, isfinite
from typing import Any, Final, NamedTuple

from firmware_sim.drives.firmware import TRIP_TEMPERATURE_C, Firmware, Packet, Settings
from firmware_sim.drives.odrive_settings import INERT, PASSTHROUGH, PATHS, WHOLE, Config
from firmware_sim.plant.motor import Motor

IDLE: Final = 1
FULL_CALIBRATION: Final = 3
ENCODER_CALIBRATION: Final = 7
CLOSED_LOOP: Final = 8
CALIBRATION_S: Final = {FULL_CALIBRATION: 14.0, ENCODER_CALIBRATION: 9.0}
TORQUE_MODE: Final = 1
VELOCITY_MODE: Final = 2
OVERSPEED: Final = 1.2
# Results of a procedure, on 0.6
DISARMED: Final = 3
NOT_CALIBRATED: Final = 14


class Error(NamedTuple):
    """0.6 has one word of errors. On 0.5 the axis's word names a part, which has a word of its own."""

    current: int
    axis: int
    motor: int = 0
    controller: int = 0
    system: int = 0


_SYSTEM_LEVEL: Final = 0x100_0000
WATCHDOG: Final = Error(0x100_0000, 0x800)
ESTOP: Final = Error(0x200_0000, 0x4000)
TOO_FAST: Final = Error(0x8000, 0x200, controller=0x1)
TOO_HOT: Final = Error(0x4000, 0x40, motor=0x4_0000)
UNDERVOLTAGE: Final = Error(0x200, 0x40, _SYSTEM_LEVEL, system=0x2)
OVERVOLTAGE: Final = Error(0x100, 0x40, _SYSTEM_LEVEL, system=0x4)
REGENERATION: Final = Error(0x800, 0x40, _SYSTEM_LEVEL, system=0x8)
BAD_INPUT: Final = Error(0x40, 0x200, controller=0x20)
UNCALIBRATED: Final = Error(0, 0x1)


class ODrive(Firmware[Packet]):
    def __init__(self, motor: Motor, settings: Settings) -> None:
        version = settings.version or "0.6.10"
        parts: list[str] = version.split(".")
        if not 2 <= len(parts) <= 3 or not all(part.isdecimal() and int(part) < 256 for part in parts):
            raise ValueError(f'"{version}" is no ODrive version; write one like "0.6.10" or "0.5.6"')
        self.version = tuple(int(part) for part in [*parts, "0"][:3])
        self.legacy = self.version < (0, 6)
        self._saved = Config.saved(settings, self.legacy)
        self.second_error = 0
        """Of the other axis of a v3.6, which otherwise only answers."""
        super().__init__(motor, settings)

    def boot(self, now_s: float) -> None:
        config = deepcopy(self._saved)
        self.config = config
        self.clear_errors()
        self.input_torque_Nm = 0.0
        self.input_velocity_rev_s = 0.0
        self.fed_s = now_s
        self.ever_armed = False
        self.state = IDLE
        self.result = 0
        self._motor_ready = bool(config.motor_calibrated)
        self._encoder_ready = config.absolute_encoder
        self._due_s = inf
        self._coming = IDLE
        self.motor.energised = False
        self.motor.bus.brake_resistor = bool(config.brake_resistor)  # it is armed at boot, and by clearing errors

    def save(self) -> None:
        """Which also reboots it."""
        if not self.legacy:
            self.config.motor_calibrated = self._motor_ready
        self._saved = deepcopy(self.config)
        self.wants_reboot = True

    def clear_errors(self) -> None:
        """Of both axes."""
        self.error = 0
        self.motor_error = 0
        self.controller_error = 0
        self.system_error = 0
        self.second_error = 0
        self.motor.bus.brake_resistor = bool(self.config.brake_resistor)

    def request_state(self, state: int, now_s: float) -> None:
        if self.legacy:
            self.error &= ~UNCALIBRATED.axis
        if state not in CALIBRATION_S and state != CLOSED_LOOP:
            self._disarm()
        elif state != FULL_CALIBRATION and not (self._motor_ready and (self._encoder_ready or state != CLOSED_LOOP)):
            self.fail(UNCALIBRATED)
            self.result = NOT_CALIBRATED
        elif not self.error and self.state == IDLE and self._due_s == inf:
            self._due_s = now_s + CALIBRATION_S.get(state, self.settings.arming_s)
            self._coming = state
            self.state = IDLE if state == CLOSED_LOOP else state
            self.result = 0
            self.wake_s = min(self.wake_s, self._due_s)

    def fail(self, error: Error) -> None:
        self.error |= error.axis if self.legacy else error.current
        self.motor_error |= error.motor
        self.controller_error |= error.controller
        self.system_error |= error.system
        if self.state != IDLE:
            self.result = DISARMED
        self._disarm()

    def trip(self) -> None:
        self.fail(UNDERVOLTAGE)

    def emergency_stop(self) -> None:
        self.fail(ESTOP)

    def _disarm(self) -> None:
        self.motor.energised = False
        self.state = IDLE
        self._due_s = inf

    def apply(self) -> None:
        """Hand the inputs to the servo. They outlast a disarm and a change of mode."""
        motor = self.motor
        config = self.config
        limit = config.current_limit_A * config.torque_constant_Nm_A
        gain = config.velocity_gain
        max_rev_s = config.velocity_limit_rev_s
        if not isfinite(self.input_torque_Nm + self.input_velocity_rev_s + gain + limit):
            self.fail(BAD_INPUT)
            return
        motor.min_torque_Nm = -limit
        motor.max_torque_Nm = limit
        listening = config.input_mode == PASSTHROUGH
        torque = self.input_torque_Nm if listening else 0.0
        if config.control_mode == TORQUE_MODE:
            # The speed limit takes torque away as it nears, and says nothing.
            speed = motor.measured_rev_s
            most = gain * (max_rev_s - speed)
            least = gain * (-max_rev_s - speed)
            motor.torque_Nm = most if torque > most else least if torque < least else torque
            motor.gain_Nm_s_rev = 0.0
        else:
            wanted = self.input_velocity_rev_s if listening and config.control_mode == VELOCITY_MODE else 0.0
            motor.velocity_rev_s = max(-max_rev_s, min(max_rev_s, wanted))
            motor.torque_Nm = torque
            motor.gain_Nm_s_rev = gain
            motor.integral_gain_Nm_rev = config.integrator_gain

    def service(self, now_s: float) -> None:
        motor = self.motor
        config = self.config
        if now_s >= self._due_s:
            self._due_s = inf
            if self._coming == CLOSED_LOOP:
                motor.energised = True
                self.ever_armed = True
                self.state = CLOSED_LOOP
                self.fed_s = now_s
            else:
                self.state = IDLE
                self._motor_ready = True
                self._encoder_ready = True
        if config.watchdog_enabled and now_s - self.fed_s > config.watchdog_timeout_s:
            self.fail(WATCHDOG)  # in every state, so it also ends a calibration
        if motor.temperature_C > TRIP_TEMPERATURE_C:
            self.fail(TOO_HOT)
        if motor.energised and abs(motor.measured_rev_s) > OVERSPEED * config.velocity_limit_rev_s:
            self.fail(TOO_FAST)
        if motor.bus.current_A < config.max_negative_A:
            self.fail(REGENERATION)
        if motor.bus.overvoltage:
            self.fail(OVERVOLTAGE)
        motor.back_emf_feedforward = bool(config.back_emf_feedforward)
        self.apply()
        self.wake_s = self._due_s

    def read(self, path: str) -> Any:
        """A property, as the ASCII protocol and the vendor's tool name it. None if there is no such one.

        Its type is left open, since compiled code would make a float of a whole number.
        """
        if (name := PATHS[self.legacy].get(path)) and (value := getattr(self.config, name)) is not None:
            return (int if name in WHOLE else float)(value)
        if path in INERT[self.legacy]:
            return self.config.inert.get(path, 0.0)
        errors = {"axis0.active_errors": 0, "axis0.disarm_reason": self.error, "axis0.procedure_result": self.result}
        if self.legacy:
            errors = {"axis0.error": self.error, "axis1.error": self.second_error, "error": self.system_error}
            errors |= {"axis0.motor.error": self.motor_error, "axis0.controller.error": self.controller_error}
            errors |= {"axis0.encoder.error": 0}
        return {
            "vbus_voltage": self.motor.bus.voltage_V,
            **dict(zip(("fw_version_major", "fw_version_minor", "fw_version_revision"), self.version, strict=True)),
            "axis0.current_state": self.state,
            "axis0.controller.input_torque": self.input_torque_Nm,
            "axis0.controller.input_vel": self.input_velocity_rev_s,
            "axis0.motor.fet_thermistor.temperature": float(self.motor.temperature_C),
            **errors,
        }.get(path)

    def write(self, path: str, value: float, now_s: float) -> bool:
        if path == "axis0.requested_state":
            self.request_state(int(value), now_s)
        elif name := PATHS[self.legacy].get(path):
            setattr(self.config, name, (int if name in WHOLE else float)(value))
        elif path in INERT[self.legacy]:
            self.config.inert[path] = value
        elif path == "axis0.error" and self.legacy:
            self.error = int(value)
        elif path == "axis0.controller.input_torque":
            self.input_torque_Nm = value
        elif path == "axis0.controller.input_vel":
            self.input_velocity_rev_s = value
        else:
            return False
        return True
