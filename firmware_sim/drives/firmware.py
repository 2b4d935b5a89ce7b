"""What every emulated drive has in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf
from struct import pack, unpack
from typing import ClassVar, Final, Generic, Literal, TypeVar

from mypy_extensions import mypyc_attr

from firmware_sim.plant.motor import Motor
from firmware_sim.transport.adapter import Adapter, Frame
from firmware_sim.transport.slcan import Slcan

Packet = TypeVar("Packet", Frame, bytes)
TRIP_TEMPERATURE_C: Final = 110.0


@dataclass(frozen=True)
class Settings:
    """What is saved in the drive, and so outlasts a reboot."""

    node: int = 1
    version: str | None = None
    watchdog_s: float = 0.1
    """Zero is off."""
    torque_constant_Nm_A: float = 0.04
    heartbeat_s: float = 0.1
    arming_s: float = 0.002
    current_limit_A: float | None = None
    speed_limit_rev_s: float | None = None
    """The drive's own limits. None is the factory's."""
    brake_resistor: bool = False
    back_emf_feedforward: bool = False
    usb: bool = False
    bits_per_s: float = 1e6
    """Of the link that it is plugged into."""
    factory: bool = False
    """An ODrive that has never been set up or calibrated. It ignores the rest of what is saved."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Firmware(ABC, Generic[Packet]):
    """Packets in by `receive`, packets out through `outbox`. The motor has been brought to `now_s` first."""

    medium: ClassVar[Literal["can", "serial"]]
    adapter: ClassVar[type[Adapter]] = Slcan

    def __init__(self, motor: Motor, settings: Settings) -> None:
        self.motor = motor
        self.settings = settings
        self.outbox: list[Packet] = []
        self.wake_s = inf
        """When `service` is next due. It also runs every few milliseconds."""
        self.wants_reboot = False
        motor.bus.brake_resistor = settings.brake_resistor
        motor.back_emf_feedforward = settings.back_emf_feedforward
        self.boot(0.0)

    @property
    def armed(self) -> bool:
        """Whether the motor follows the host's setpoints."""
        return bool(self.motor.energised)

    @abstractmethod
    def boot(self, now_s: float) -> None:
        """Start as from power-up: idle, with every unsaved setting lost."""

    @abstractmethod
    def receive(self, packet: Packet, now_s: float) -> None: ...

    @abstractmethod
    def service(self, now_s: float) -> None:
        """Check the watchdog and the limits, and send what is periodic."""

    @abstractmethod
    def trip(self) -> None:
        """Disarm with an error, as when the supply fails."""

    def emergency_stop(self) -> None:
        self.trip()


def float32(value: float) -> float:
    return float(unpack("<f", pack("<f", max(min(value, 3e38), -3e38)))[0])
