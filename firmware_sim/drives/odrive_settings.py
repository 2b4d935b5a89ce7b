"""An ODrive's settings: their factory values, and their names in firmware 0.6 and 0.5.6."""

from dataclasses import dataclass, field
from typing import Final

from firmware_sim.drives.firmware import Settings

POSITION_MODE: Final = 3
PASSTHROUGH: Final = 1


@dataclass
class Config:
    """As from the factory. Those of 0.5.6 are from its source; 0.6 is taken to be the same."""

    control_mode: int = POSITION_MODE
    input_mode: int = PASSTHROUGH
    velocity_limit_rev_s: float = 2.0
    velocity_gain: float = 1 / 6
    integrator_gain: float = 1 / 3
    current_limit_A: float = 10.0
    torque_constant_Nm_A: float = 0.04
    back_emf_feedforward: int = 0
    watchdog_enabled: int = 0
    watchdog_timeout_s: float = 0.0
    brake_resistor: int = 0
    max_negative_A: float = -0.01
    bitrate: int = 250_000
    node: int = 0
    second_node: int | None = None
    """Of the other axis of a v3.6."""
    heartbeat_ms: float = 100.0
    motor_calibrated: int = 0
    absolute_encoder: bool = False
    """An incremental one must be calibrated again after each boot."""
    inert: dict[str, float] = field(default_factory=dict)

    @classmethod
    def saved(cls, settings: Settings, legacy: bool) -> "Config":
        if settings.factory:
            return cls(second_node=1) if legacy else cls(node=63)
        return cls(
            velocity_limit_rev_s=settings.speed_limit_rev_s or cls().velocity_limit_rev_s,
            current_limit_A=settings.current_limit_A or cls().current_limit_A,
            torque_constant_Nm_A=settings.torque_constant_Nm_A,
            back_emf_feedforward=settings.back_emf_feedforward,
            watchdog_enabled=settings.watchdog_s > 0,
            watchdog_timeout_s=settings.watchdog_s,
            brake_resistor=settings.brake_resistor,
            max_negative_A=-1e3,
            bitrate=round(settings.bits_per_s),
            node=settings.node,
            heartbeat_ms=1000 * settings.heartbeat_s,
            motor_calibrated=1,
            absolute_encoder=True,
        )


WHOLE = {"control_mode", "input_mode", "back_emf_feedforward", "watchdog_enabled", "brake_resistor"}
WHOLE |= {"bitrate", "node", "second_node", "motor_calibrated"}
_SHARED: Final = {
    "axis0.config.enable_watchdog": "watchdog_enabled",
    "axis0.config.watchdog_timeout": "watchdog_timeout_s",
    "axis0.config.can.node_id": "node",
    "axis0.controller.config.control_mode": "control_mode",
    "axis0.controller.config.input_mode": "input_mode",
    "axis0.controller.config.vel_limit": "velocity_limit_rev_s",
    "axis0.controller.config.vel_gain": "velocity_gain",
    "axis0.controller.config.vel_integrator_gain": "integrator_gain",
    "config.dc_max_negative_current": "max_negative_A",
    "can.config.baud_rate": "bitrate",
}
PATHS: Final = {
    False: _SHARED
    | {
        "axis0.config.motor.current_soft_max": "current_limit_A",
        "axis0.config.motor.torque_constant": "torque_constant_Nm_A",
        "axis0.config.motor.bEMF_FF_enable": "back_emf_feedforward",
        "axis0.config.can.heartbeat_msg_rate_ms": "heartbeat_ms",
        "config.brake_resistor0.enable": "brake_resistor",
    },
    True: _SHARED
    | {
        "axis0.motor.config.current_lim": "current_limit_A",
        "axis0.motor.config.torque_constant": "torque_constant_Nm_A",
        "axis0.motor.config.bEMF_FF_enable": "back_emf_feedforward",
        "axis0.motor.config.pre_calibrated": "motor_calibrated",
        "axis0.config.can.heartbeat_rate_ms": "heartbeat_ms",
        "axis1.config.can.node_id": "second_node",
        "config.enable_brake_resistor": "brake_resistor",
    },
}
"""By whether the firmware is 0.5: each property's field of `Config`."""
INERT: Final = {
    False: {
        *(f"axis0.config.motor.{name}" for name in ("motor_type", "pole_pairs", "current_hard_max")),
        *("axis0.config.load_encoder", "axis0.config.commutation_encoder", "can.config.protocol"),
        *("inc_encoder0.config.cpr", "inc_encoder0.config.enabled", "config.brake_resistor0.resistance"),
        "config.dc_bus_overvoltage_trip_level",
    },
    True: {"axis0.motor.config.pole_pairs", "axis0.encoder.config.cpr", "config.brake_resistance"},
}
"""Properties that exist, but of which the emulated motor takes no notice."""
