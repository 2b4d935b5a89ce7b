"""An emulated ODrive board: the behaviour behind both of its protocols, in firmware 0.6 and 0.5."""

from copy import deepcopy
from math import inf
from typing import Any

from firmware_sim.drives import odrive_errors as errors
from firmware_sim.drives.firmware import Firmware, Packet, Settings
from firmware_sim.drives.odrive_axis import Axis
from firmware_sim.drives.odrive_settings import (
    INERT_PATHS,
    INTEGER_FIELDS,
    PATHS,
    AxisConfig,
    BoardConfig,
    ConfigGroup,
    saved_config,
)
from firmware_sim.drives.odrive_supply import share_supply
from firmware_sim.plant.motor import Motor


class ODriveBoard(Firmware[Packet]):
    """What belongs to the whole board: the firmware's version, the saved settings, the DC bus and the properties.

    It starts with one motor, on axis 0. The other axis of a v3.6 then has an error word and answers on CAN, and does
    no more. `axis` is the first motor's axis, and `axes` has each axis with a motor, by its number.
    """

    def __init__(self, motor: Motor, settings: Settings) -> None:
        self.version = _parse_version(settings.version or "0.6.10")
        self.legacy = self.version < (0, 6)
        self._saved = saved_config(settings, self.legacy)
        self._motors = {0: motor}
        self.system_error = 0
        self.second_axis_error = 0
        super().__init__(motor, settings)

    def move_motor_to_axis_1(self) -> None:
        """Wire the first motor to axis 1, before the board is used."""
        self._require_two_axes()
        self._motors = {1: self.motor}
        self.boot(0.0)

    def add_second_motor(self, motor: Motor, settings: Settings) -> None:
        """Wire a motor to the free axis, before the board is used. Only the axis's own `settings` are taken."""
        self._require_two_axes()
        self._motors[0 if 1 in self._motors else 1] = motor
        factory = self.settings.factory
        self._saved.add_second_axis(AxisConfig(node=1) if factory else saved_config(settings, True).axis)
        share_supply(self.motor, motor)
        self.boot(0.0)

    def _require_two_axes(self) -> None:
        if not self.legacy:
            raise ValueError('only an ODrive v3.6 has two axes, and its firmware is "0.5.6"')

    @property
    def armed(self) -> bool:
        return any(motor.energised for motor in self._motors.values())

    def boot(self, now_s: float) -> None:
        self.config: BoardConfig = deepcopy(self._saved)
        self.axes: dict[int, Axis] = {}
        for number, motor in self._motors.items():
            config = self.config.axis if motor is self.motor else self.config.second_axis
            assert config is not None
            self.axes[number] = Axis(motor, config, self.legacy, self.settings.arming_s, now_s)
        self.axis = self.axis_of(self.motor)
        self.clear_errors()

    def axis_of(self, motor: Motor) -> Axis:
        """Return the axis that this motor is wired to."""
        return next(axis for axis in self.axes.values() if axis.motor is motor)

    def save(self) -> None:
        """Save the settings, which also reboots the board."""
        if not self.legacy:
            self.axis.keep_calibration()
        self._saved = deepcopy(self.config)
        self.wants_reboot = True

    def clear_errors(self) -> None:
        """Clear the errors of the board and both axes. Only this and a boot arm the brake resistor."""
        for axis in self.axes.values():
            axis.clear_errors()
        self.system_error = 0
        self.second_axis_error = 0
        self.motor.bus.set_brake_resistor(bool(self.config.brake_resistor))

    def request_state(self, axis: Axis, state: int, now_s: float) -> None:
        """Ask an axis for this state, and wake when the change is due."""
        axis.request_state(state, now_s)
        self.wake_s = min(self.wake_s, axis.transition_due_s)

    def _fail(self, error: errors.Error) -> None:
        """Latch an error of the supply, which disarms every axis."""
        self.system_error |= error.system
        for axis in self.axes.values():
            axis.fail(error)

    def trip(self) -> None:
        self._fail(errors.UNDERVOLTAGE)

    def emergency_stop(self) -> None:
        self.stop_axis(self.axis)

    def stop_axis(self, axis: Axis) -> None:
        """Make an emergency stop of one axis, as something other than the host would. The other axis runs on."""
        axis.fail(errors.ESTOP)

    def service(self, now_s: float) -> None:
        bus = self.motor.bus
        for axis in self.axes.values():
            axis.service(now_s)
        if bus.current_A < self.config.max_negative_A:
            self._fail(errors.REGENERATION)
        if bus.overvoltage:
            self._fail(errors.OVERVOLTAGE)
        self.wake_s = inf
        for axis in self.axes.values():
            axis.apply_inputs()
            self.wake_s = min(self.wake_s, axis.transition_due_s)

    def _locate(self, path: str) -> tuple[Axis, str]:
        """Return the axis that a property belongs to, and the property's name as `PATHS` has it."""
        if not path.startswith(("axis0.", "axis1.")):
            return self.axis, path
        axis = self.axes.get(int(path[4]))
        return (self.axis, "axis1" + path[5:]) if axis is None else (axis, "axis0" + path[5:])

    def _holder(self, axis: Axis, path: str) -> ConfigGroup:
        return axis.config if path.startswith("axis0.") else self.config

    def read(self, path: str) -> Any:
        """Return a property, as the ASCII protocol and the vendor's tool name it, or None if there is no such one.

        The type is left open, since compiled code would make a float of a whole number.
        """
        axis, name = self._locate(path)
        if (field := PATHS[self.legacy].get(name)) and (value := getattr(self._holder(axis, name), field)) is not None:
            return int(value) if field in INTEGER_FIELDS else float(value)
        if name in INERT_PATHS[self.legacy]:
            return self.config.inert.get(path, 0.0)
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
        return properties[name] if name in properties else self._properties_of_generation(axis).get(name)

    def _properties_of_generation(self, axis: Axis) -> dict[str, Any]:
        if self.legacy:
            return {
                "error": self.system_error,
                "axis0.error": axis.error,
                "axis0.motor.error": axis.motor_error,
                "axis0.controller.error": axis.controller_error,
                "axis0.encoder.error": 0,
                "axis0.motor.current_control.Iq_measured": axis.current_A,
                "axis1.error": self.second_axis_error,
            }
        return {
            "axis0.active_errors": 0,
            "axis0.disarm_reason": axis.error,
            "axis0.procedure_result": axis.procedure_result,
            "axis0.motor.foc.Iq_measured": axis.current_A,
        }

    def write(self, path: str, value: float, now_s: float) -> bool:
        """Set a property. Returns False if there is no such one, or it cannot be written."""
        axis, name = self._locate(path)
        if name == "axis0.requested_state":
            self.request_state(axis, int(value), now_s)
        elif field := PATHS[self.legacy].get(name):
            if field in INTEGER_FIELDS:
                self._holder(axis, name).write(field, int(value))
            else:
                self._holder(axis, name).write(field, float(value))
        elif name in INERT_PATHS[self.legacy]:
            self.config.write_inert(path, value)
        elif name == "axis0.error" and self.legacy:
            axis.overwrite_error(int(value))
        elif name == "axis0.controller.input_torque":
            axis.set_input_torque(value)
        elif name == "axis0.controller.input_vel":
            axis.set_input_velocity(value)
        else:
            return False
        return True


def _parse_version(version: str) -> tuple[int, ...]:
    parts = version.split(".")
    if not 2 <= len(parts) <= 3 or not all(part.isdecimal() and int(part) < 256 for part in parts):
        raise ValueError(f'"{version}" is no ODrive version; write one like "0.6.10" or "0.5.6"')
    return tuple(int(part) for part in [*parts, "0"][:3])
