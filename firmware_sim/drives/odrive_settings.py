"""An ODrive's settings: their factory values, and their names in firmware 0.6 and 0.5.6."""

from dataclasses import dataclass, field
from typing import Any, Final

from firmware_sim.drives.firmware import Settings

# The control modes
TORQUE_MODE: Final = 1
VELOCITY_MODE: Final = 2
POSITION_MODE: Final = 3
PASSTHROUGH: Final = 1  # the input mode in which setpoints reach the controller unfiltered


@dataclass
class ConfigGroup:
    """Settings that the protocols write by name. The defaults of each group are the factory's.

    Those of 0.5.6 are from its source, and 0.6 is taken to be the same.
    """

    def write(self, field_name: str, value: Any) -> None:
        setattr(self, field_name, value)


@dataclass
class AxisConfig(ConfigGroup):
    """The settings of one axis."""

    control_mode: int = POSITION_MODE
    input_mode: int = PASSTHROUGH
    velocity_limit_rev_s: float = 2.0
    velocity_gain_Nm_s_rev: float = 1 / 6
    integrator_gain_Nm_rev: float = 1 / 3
    current_limit_A: float = 10.0
    torque_constant_Nm_A: float = 0.04
    back_emf_feedforward: int = 0
    watchdog_enabled: int = 0
    watchdog_timeout_s: float = 0.0
    node: int = 0
    heartbeat_ms: float = 100.0
    motor_calibrated: int = 0
    encoder_direction: int = 1
    """On 0.5, -1 if calibration found that the encoder counts against the order of the motor's phases."""
    direction_found: bool = False
    """Whether a calibration has set that direction. It is saved, and is all that 0.5 asks of an encoder to arm."""
    absolute_encoder: bool = False
    """Whether the encoder keeps its calibration. An incremental one must be calibrated again after each boot."""

    def select_control_mode(self, control_mode: int) -> None:
        self.control_mode = control_mode


@dataclass
class BoardConfig(ConfigGroup):
    """The settings of a board, with those of each axis that has a motor."""

    axis: AxisConfig = field(default_factory=AxisConfig)
    second_axis: AxisConfig | None = None
    """The other axis of a v3.6, if that has a motor too."""
    brake_resistor: int = 0
    max_negative_A: float = -0.01
    bitrate: int = 250_000
    second_node: int | None = None
    """The CAN node of the other axis of a v3.6, if that has no motor."""
    inert: dict[str, float] = field(default_factory=dict)
    """What has been written to `INERT_PATHS`."""

    def add_second_axis(self, config: AxisConfig) -> None:
        self.second_axis = config
        self.second_node = None

    def write_inert(self, path: str, value: float) -> None:
        self.inert[path] = value


def saved_config(settings: Settings, legacy: bool) -> BoardConfig:
    """Return what a board with these settings has saved. `legacy` is whether its firmware is 0.5."""
    if settings.factory:
        return BoardConfig(second_node=1) if legacy else BoardConfig(AxisConfig(node=63))
    factory = AxisConfig()
    axis = AxisConfig(
        velocity_limit_rev_s=settings.speed_limit_rev_s or factory.velocity_limit_rev_s,
        current_limit_A=settings.current_limit_A or factory.current_limit_A,
        torque_constant_Nm_A=settings.torque_constant_Nm_A,
        back_emf_feedforward=settings.back_emf_feedforward,
        watchdog_enabled=settings.watchdog_s > 0,
        watchdog_timeout_s=settings.watchdog_s,
        node=settings.node,
        heartbeat_ms=1000 * settings.heartbeat_s,
        motor_calibrated=1,
        direction_found=True,
        absolute_encoder=True,
    )
    return BoardConfig(
        axis, brake_resistor=settings.brake_resistor, max_negative_A=-1e3, bitrate=round(settings.bits_per_s)
    )


INTEGER_FIELDS: Final = {
    "control_mode",
    "input_mode",
    "back_emf_feedforward",
    "watchdog_enabled",
    "brake_resistor",
    "bitrate",
    "node",
    "second_node",
    "motor_calibrated",
    "encoder_direction",
}
_SHARED_PATHS: Final = {
    "axis0.config.enable_watchdog": "watchdog_enabled",
    "axis0.config.watchdog_timeout": "watchdog_timeout_s",
    "axis0.config.can.node_id": "node",
    "axis0.controller.config.control_mode": "control_mode",
    "axis0.controller.config.input_mode": "input_mode",
    "axis0.controller.config.vel_limit": "velocity_limit_rev_s",
    "axis0.controller.config.vel_gain": "velocity_gain_Nm_s_rev",
    "axis0.controller.config.vel_integrator_gain": "integrator_gain_Nm_rev",
    "config.dc_max_negative_current": "max_negative_A",
    "can.config.baud_rate": "bitrate",
}
PATHS: Final = {
    False: _SHARED_PATHS
    | {
        "axis0.config.motor.current_soft_max": "current_limit_A",
        "axis0.config.motor.torque_constant": "torque_constant_Nm_A",
        "axis0.config.motor.bEMF_FF_enable": "back_emf_feedforward",
        "axis0.config.can.heartbeat_msg_rate_ms": "heartbeat_ms",
        "config.brake_resistor0.enable": "brake_resistor",
    },
    True: _SHARED_PATHS
    | {
        "axis0.motor.config.current_lim": "current_limit_A",
        "axis0.motor.config.torque_constant": "torque_constant_Nm_A",
        "axis0.motor.config.bEMF_FF_enable": "back_emf_feedforward",
        "axis0.motor.config.pre_calibrated": "motor_calibrated",
        "axis0.encoder.config.direction": "encoder_direction",
        "axis0.config.can.heartbeat_rate_ms": "heartbeat_ms",
        "axis1.config.can.node_id": "second_node",
        "config.enable_brake_resistor": "brake_resistor",
    },
}
"""The field that holds each property. The outer key is whether the firmware is 0.5.

Here `axis0` stands for any axis that has a motor, and `axis1` for one that has none.
"""
INERT_PATHS: Final = {
    False: {
        *(f"axis0.config.motor.{name}" for name in ("motor_type", "pole_pairs", "current_hard_max")),
        *("axis0.config.load_encoder", "axis0.config.commutation_encoder", "can.config.protocol"),
        *("inc_encoder0.config.cpr", "inc_encoder0.config.enabled", "config.brake_resistor0.resistance"),
        "config.dc_bus_overvoltage_trip_level",
    },
    True: {"axis0.motor.config.pole_pairs", "axis0.encoder.config.cpr", "config.brake_resistance"},
}
"""Properties that exist, but of which the emulated motor takes no notice."""
