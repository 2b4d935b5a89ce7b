"""The base class of every emulated drive's firmware, and the settings that it starts from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf
from typing import ClassVar, Final, Generic, Literal, TypeVar

from mypy_extensions import mypyc_attr

from firmware_sim.plant.motor import Motor
from firmware_sim.transport.adapter import Adapter, Frame
from firmware_sim.transport.slcan import Slcan

Packet = TypeVar("Packet", Frame, bytes)
TRIP_TEMPERATURE_C: Final = 110.0


@dataclass(frozen=True)
class Settings:
    """What is saved in an emulated drive, and so outlasts a reboot. A run fills it in from the rig file.

    A firmware uses the settings that its drive has, and ignores the others.

    Attributes:
        node: The drive's address on a CAN bus.
        version: The firmware version or make to emulate, from `emulator.firmware`. None asks for the default.
        watchdog_s: How long the drive waits for a setpoint before it stops the motor. Zero turns the watchdog off.
        torque_constant_Nm_A: The motor's torque for each ampere.
        heartbeat_s: The period of the status message that the drive sends unasked.
        arming_s: How long the drive takes from a request to arm until it is armed.
        current_limit_A: The drive's own current limit. None leaves the factory's.
        speed_limit_rev_s: The drive's own speed limit. None leaves the factory's.
        brake_resistor: Whether a resistor takes the power that braking returns.
        back_emf_feedforward: Whether the current loop makes up for the back-EMF.
        usb: Whether a serial drive is reached over its own USB port, and not a UART.
        bits_per_s: The bit rate of the link that the drive is plugged into.
        factory: Whether this is an ODrive that has never been set up or calibrated. It then ignores what is saved.

    Example:
        >>> from firmware_sim import Settings
        >>> settings = Settings(node=3, watchdog_s=0.05)
        >>> settings.node, settings.current_limit_A
        (3, None)
    """

    node: int = 1
    version: str | None = None
    watchdog_s: float = 0.1
    torque_constant_Nm_A: float = 0.04
    heartbeat_s: float = 0.1
    arming_s: float = 0.002
    current_limit_A: float | None = None
    speed_limit_rev_s: float | None = None
    brake_resistor: bool = False
    back_emf_feedforward: bool = False
    usb: bool = False
    bits_per_s: float = 1e6
    factory: bool = False


@mypyc_attr(allow_interpreted_subclasses=True)
class Firmware(ABC, Generic[Packet]):
    """The base class of an emulated drive's firmware, which turns packets into a motor's setpoints and back.

    A subclass sets `medium`, and defines `boot`, `receive`, `service` and `trip`. Offered under the entry point
    `tether_hil.firmware`, with the name of its driver, it lets that driver run with no hardware. The emulator carries
    the packets and injects the faults. It brings the motor up to `now_s` before each call.

    On CAN a packet is a tuple of an id and the data. On a serial port it is a run of bytes, which may end anywhere.

    Args:
        motor: The motor that it drives.
        settings: What is saved in the drive.

    Raises:
        ValueError: A subclass may raise it for a `settings.version` that it cannot emulate. The run is then refused.

    Attributes:
        medium: "can" or "serial". The class sets it.
        adapter: The dongle that carries its CAN frames over a pseudo-terminal in real time. The default is slcan.
        motor: The motor, whose setpoints the firmware sets.
        settings: What is saved in the drive.
        outbox: The packets to send. Append to it, and the emulator takes them after each call.
        wake_s: When `service` is next due, if that is sooner than its regular call every 4 ms.
        wants_reboot: Set it to True to reboot. The drive is then silent for half a second.

    Example:
        This drive takes a torque as text, and answers with its position.

        >>> from firmware_sim import Firmware, Motor, Settings
        >>> from firmware_sim.plant.mechanics import Mechanics
        >>> class Simple(Firmware):
        ...     medium = "serial"
        ...
        ...     def boot(self, now_s):
        ...         self.motor.energised = False
        ...         self.commanded_s = now_s
        ...
        ...     def receive(self, packet, now_s):
        ...         self.motor.energised = True
        ...         self.motor.torque_Nm = float(packet)
        ...         self.commanded_s = now_s
        ...         self.outbox.append(b"%.2f" % self.motor.measured_rev)
        ...
        ...     def service(self, now_s):
        ...         if now_s - self.commanded_s > self.settings.watchdog_s:
        ...             self.trip()
        ...
        ...     def trip(self):
        ...         self.motor.energised = False
        >>> firmware = Simple(Motor(Mechanics(inertia_kg_m2=0.001)), Settings(watchdog_s=0.1))
        >>> firmware.receive(b"0.01", now_s=0.0)
        >>> firmware.armed, firmware.outbox
        (True, [b'0.00'])
        >>> firmware.service(now_s=0.2)
        >>> firmware.armed
        False
    """

    medium: ClassVar[Literal["can", "serial"]]
    adapter: ClassVar[type[Adapter]] = Slcan

    def __init__(self, motor: Motor, settings: Settings) -> None:
        self.motor = motor
        self.settings = settings
        self.outbox: list[Packet] = []
        self.wake_s = inf
        self.wants_reboot = False
        motor.bus.set_brake_resistor(settings.brake_resistor)
        motor.back_emf_feedforward = settings.back_emf_feedforward
        self.boot(0.0)

    @property
    def armed(self) -> bool:
        """Whether the motor follows the host's setpoints. By default, that is whenever it is energised."""
        return bool(self.motor.energised)

    @abstractmethod
    def boot(self, now_s: float) -> None:
        """Start as from power-up: idle, with every unsaved setting lost. The constructor calls it too.

        Args:
            now_s: The time since the emulator started.
        """

    @abstractmethod
    def receive(self, packet: Packet, now_s: float) -> None:
        """Act on one packet from the host, and append any answer to `outbox`.

        Args:
            packet: A CAN frame, which may be for another device, or a run of bytes. It may be malformed.
            now_s: The time at which it arrives.
        """

    @abstractmethod
    def service(self, now_s: float) -> None:
        """Check the watchdog and the limits, and send what is periodic. It is called every 4 ms, and at `wake_s`.

        Args:
            now_s: The time since the emulator started.
        """

    @abstractmethod
    def trip(self) -> None:
        """Disarm with an error, as when the supply fails. The injected fault `drive-error` calls it."""

    def emergency_stop(self) -> None:
        """Disarm as the drive's emergency stop does. The injected fault `estop` calls it. By default it trips."""
        self.trip()

    def hand_outbox_to_emulator(self) -> list[Packet]:
        """Empty the outbox. This is for the emulator, and a subclass need neither call nor override it.

        Returns:
            The packets that were in it.
        """
        packets = self.outbox
        self.outbox = []
        return packets

    def begin_emulated_reboot(self, now_s: float) -> None:
        """Lose all that a reboot loses. This is for the emulator, and a subclass sets `wants_reboot` instead.

        Args:
            now_s: The time at which the drive goes down.
        """
        self.wants_reboot = False
        self.boot(now_s)
        self.outbox.clear()
