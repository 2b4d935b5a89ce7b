"""An emulated ODrive board: the behaviour behind both of its protocols, in firmware 0.6 and 0.5."""

from copy import deepcopy
from typing import Any

from firmware_sim.drives import odrive_errors as errors
from firmware_sim.drives.firmware import Firmware, Packet, Settings
from firmware_sim.drives.odrive_axis import Axis
from firmware_sim.drives.odrive_settings import INERT_PATHS, INTEGER_FIELDS, PATHS, BoardConfig, saved_config
from firmware_sim.plant.motor import Motor


class ODriveBoard(Firmware[Packet]):
    """What belongs to the whole board: the firmware's version, the saved settings, the DC bus and the properties.

    Only axis 0 has a motor. The other axis of a v3.6 has an error word and answers on CAN, and does no more.
    """

    def __init__(self, motor: Motor, settings: Settings) -> None:
        self.version = _parse_version(settings.version or "0.6.10")
        self.legacy = self.version < (0, 6)
        self._saved = saved_config(settings, self.legacy)
        self.system_error = 0
        self.second_axis_error = 0
        super().__init__(motor, settings)

    def boot(self, now_s: float) -> None:
        self.config: BoardConfig = deepcopy(self._saved)
        self.axis = Axis(self.motor, self.config.axis, self.legacy, self.settings.arming_s, now_s)
        self.clear_errors()

    def save(self) -> None:
        """Save the settings, which also reboots the board."""
        if not self.legacy:
            self.axis.keep_calibration()
        self._saved = deepcopy(self.config)
        self.wants_reboot = True

    def clear_errors(self) -> None:
        """Clear the errors of the board and both axes. Only this and a boot arm the brake resistor."""
        self.axis.clear_errors()
        self.system_error = 0
        self.second_axis_error = 0
        self.motor.bus.set_brake_resistor(bool(self.config.brake_resistor))

    def request_state(self, state: int, now_s: float) -> None:
        """Ask the axis for this state, and wake when the change is due."""
        self.axis.request_state(state, now_s)
        self.wake_s = min(self.wake_s, self.axis.transition_due_s)

    def _fail(self, error: errors.Error) -> None:
        self.system_error |= error.system
        self.axis.fail(error)

    def trip(self) -> None:
        self._fail(errors.UNDERVOLTAGE)

    def emergency_stop(self) -> None:
        self._fail(errors.ESTOP)

    def service(self, now_s: float) -> None:
        axis = self.axis
        bus = self.motor.bus
        axis.service(now_s)
        if bus.current_A < self.config.max_negative_A:
            self._fail(errors.REGENERATION)
        if bus.overvoltage:
            self._fail(errors.OVERVOLTAGE)
        axis.apply_inputs()
        self.wake_s = axis.transition_due_s

    def read(self, path: str) -> Any:
        """Return a property, as the ASCII protocol and the vendor's tool name it, or None if there is no such one.

        The type is left open, since compiled code would make a float of a whole number.
        """
        if (field := PATHS[self.legacy].get(path)) and (value := getattr(self.config.holder(path), field)) is not None:
            return int(value) if field in INTEGER_FIELDS else float(value)
        if path in INERT_PATHS[self.legacy]:
            return self.config.inert.get(path, 0.0)
        axis = self.axis
        properties: dict[str, Any] = {
            "vbus_voltage": self.motor.bus.voltage_V,
            "fw_version_major": self.version[0],
            "fw_version_minor": self.version[1],
            "fw_version_revision": self.version[2],
            "axis0.current_state": axis.state,
            "axis0.controller.input_torque": axis.input_torque_Nm,
            "axis0.controller.input_vel": axis.input_velocity_rev_s,
            "axis0.motor.fet_thermistor.temperature": float(axis.motor.temperature_C),
        }
        return properties[path] if path in properties else self._error_properties().get(path)

    def _error_properties(self) -> dict[str, int]:
        axis = self.axis
        if self.legacy:
            return {
                "error": self.system_error,
                "axis0.error": axis.error,
                "axis0.motor.error": axis.motor_error,
                "axis0.controller.error": axis.controller_error,
                "axis0.encoder.error": 0,
                "axis1.error": self.second_axis_error,
            }
        return {
            "axis0.active_errors": 0,
            "axis0.disarm_reason": axis.error,
            "axis0.procedure_result": axis.procedure_result,
        }

    def write(self, path: str, value: float, now_s: float) -> bool:
        """Set a property. Returns False if there is no such one, or it cannot be written."""
        if path == "axis0.requested_state":
            self.request_state(int(value), now_s)
        elif field := PATHS[self.legacy].get(path):
            if field in INTEGER_FIELDS:
                self.config.holder(path).write(field, int(value))
            else:
                self.config.holder(path).write(field, float(value))
        elif path in INERT_PATHS[self.legacy]:
            self.config.write_inert(path, value)
        elif path == "axis0.error" and self.legacy:
            self.axis.overwrite_error(int(value))
        elif path == "axis0.controller.input_torque":
            self.axis.set_input_torque(value)
        elif path == "axis0.controller.input_vel":
            self.axis.set_input_velocity(value)
        else:
            return False
        return True


def _parse_version(version: str) -> tuple[int, ...]:
    parts = version.split(".")
    if not 2 <= len(parts) <= 3 or not all(part.isdecimal() and int(part) < 256 for part in parts):
        raise ValueError(f'"{version}" is no ODrive version; write one like "0.6.10" or "0.5.6"')
    return tuple(int(part) for part in [*parts, "0"][:3])
