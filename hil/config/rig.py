"""The keys of a rig file. Their values are in the bench's units, not the orbit's. docs/files.md explains each."""

from typing import Annotated, Any, Literal

from msgspec import Meta, field

from hil.config.faults import FaultKeys
from hil.config.version import FORMAT
from tethercore.config.keys import NonNegative, Positive, Table
from tethercore.config.spool import SpoolKeys

Direction = Literal[1, -1]
ShortTime = Annotated[float, Meta(ge=0, le=1)]
Cogs = Annotated[int, Meta(ge=1, le=2000)]
Angle = Annotated[float, Meta(ge=0, le=30)]
Rate = Annotated[float, Meta(ge=20, le=20_000)]
Inertia = Annotated[float, Meta(ge=1e-9, le=1e3)]
Node = Annotated[int, Meta(ge=0, le=127)]
GearRatio = Annotated[float, Meta(ge=0.01, le=1000)]
Counts = Annotated[int, Meta(ge=4, le=2**24)]

QUANTISATION_NOISE_RAD_S = 819.2
"""Divided by an encoder's counts in a turn, this is the noise that they put into a turning shaft's speed."""


class DriveKeys(Table, frozen=True):
    """The `[drive]` table: the motor's drive, its gear and its encoder."""

    protocol: str
    node: Node = 1
    gear_ratio: GearRatio = 1.0
    direction: Direction = 1
    torque_constant_Nm_A: Positive = 0.04
    lag_s: ShortTime = 0.003
    """The delay of the current loop and the velocity estimator together, which is all of the delay but the link's."""
    encoder_counts: Counts = 8192
    options: dict[str, Any] = field(default_factory=dict)


class LinkKeys(Table, frozen=True):
    """The `[link]` table: the port or bus by which a device is reached."""

    kind: Literal["emulated", "can", "serial"]
    interface: str | None = None
    channel: str | int | None = None
    bitrate: Annotated[int, Meta(ge=10_000)] = 1_000_000
    port: str | None = None
    baud: Annotated[int, Meta(ge=1200, le=100_000_000)] = 921_600
    options: dict[str, Any] = field(default_factory=dict)
    """These options are passed on to python-can or pyserial."""

    def __post_init__(self) -> None:
        if self.kind == "can" and (not self.interface or self.channel in (None, "")):
            raise ValueError('a CAN link needs interface and channel, such as "socketcan" and "can0"')
        if self.kind == "serial" and not self.port:
            raise ValueError('a serial link needs a port, such as "/dev/ttyACM0"')


class ReelKeys(SpoolKeys, frozen=True, kw_only=True):
    """The `[reel]` table. Its values are those at the reel's shaft, with the motor's share included."""

    inertia_kg_m2: Inertia
    viscous_Nm_s: NonNegative = 0.0
    friction_Nm: NonNegative = 0.0
    stiction_Nm: NonNegative = 0.0
    cogging_Nm: NonNegative = 0.0
    cogging_per_rev: Cogs = 84
    """The number of cycles of cogging in one turn of the motor's shaft, not the reel's."""
    speed_noise_rad_s: NonNegative = 0.0
    load_Nm: float = 0.0
    released_m: NonNegative = 0.0
    hanging_kg: NonNegative = 0.0
    travel_m: Positive | None = None
    taped_m: Positive | None = None
    """The length of line against which `calibrate --length` has checked the spool's sizes."""

    def __post_init__(self) -> None:
        if self.released_m >= self.capacity_m:
            raise ValueError("released_m must be less than capacity_m")
        if self.hanging_kg and not self.travel_m:
            raise ValueError("with hanging_kg, give travel_m: how far the weight can go down from its start")


class LimitKeys(Table, frozen=True):
    """The `[limits]` table. Its torque, speed and acceleration are those at the motor's shaft."""

    torque_Nm: Annotated[float, Meta(ge=1e-4, le=1e4)]
    speed_rev_s: Annotated[float, Meta(ge=0.01, le=1e4)]
    acceleration_rev_s2: Positive | None = None
    watchdog_s: Annotated[float, Meta(ge=0.01, le=5)] = 0.1
    temperature_C: Positive = 80.0
    overruns: Annotated[int, Meta(ge=1)] = 50


class CouplingKeys(Table, frozen=True):
    """The `[coupling]` table: how the motor follows the orbit model."""

    bandwidth_rad_s: Annotated[float, Meta(ge=1, le=1e4)] | None = None
    """If given, this takes the place of the bandwidth that the measured delay allows."""


class EmulatorKeys(Table, frozen=True):
    """The `[emulator]` table: what is true of the emulated bench. None stands for what the host believes."""

    node: Node | None = None
    """The node that truly drives this motor. Over an ODrive's ASCII protocol, it is the number of the axis."""
    direction: Direction | None = None
    gear_ratio: GearRatio | None = None
    released_m: NonNegative | None = None
    counts_per_rev: Counts | None = None
    latency_s: ShortTime = 0.001
    current_lag_s: ShortTime = 0.001
    encoder_bandwidth_rad_s: Annotated[float, Meta(ge=10, le=3500)] = 1000.0
    start_rev: Annotated[float, Meta(ge=-1e7, le=1e7)] = 0.0
    firmware: str | None = None
    heartbeat_s: Annotated[float, Meta(ge=0.001)] = 0.1
    arming_s: NonNegative = 0.002
    watchdog_s: NonNegative | None = None
    inertia_kg_m2: Inertia | None = None
    viscous_Nm_s: NonNegative | None = None
    friction_Nm: NonNegative | None = None
    load_Nm: float | None = None
    hanging_kg: NonNegative | None = None
    core_diameter_m: Positive | None = None
    width_m: Positive | None = None
    line_diameter_m: Positive | None = None
    capacity_m: Positive | None = None
    packing: Annotated[float, Meta(ge=0.01, le=1)] | None = None
    stiction_Nm: NonNegative | None = None
    cogging_Nm: NonNegative | None = None
    cogging_per_rev: Cogs | None = None
    encoder_noise_deg: Angle | None = None
    encoder_runout_deg: Angle = 0.0
    torque_gain: Annotated[float, Meta(ge=0.1, le=10)] = 1.0
    phase_resistance_ohm: Annotated[float, Meta(ge=1e-4)] | None = None
    """If this is given, the motor has a back-EMF."""
    back_emf_feedforward: bool = False
    supply_capacitance_F: Positive | None = None
    """If this is given, the supply takes no current back."""
    supply_V: Positive = 24.0
    brake_resistor: bool = False
    current_limit_A: Annotated[float, Meta(gt=0, le=1e4)] | None = None
    speed_limit_rev_s: Annotated[float, Meta(gt=0, le=1e5)] | None = None
    usb: bool = False
    factory: bool = False
    same_board: bool = False
    """Whether the puller and the deployer are the two axes of one ODrive v3.6. On one serial port they always are."""


class RigKeys(Table, frozen=True, kw_only=True):
    """The keys of a rig with one motor, or of one motor of a rig with two."""

    format: int = FORMAT
    name: str = "rig"
    rate_hz: Rate = 1000.0
    drive: DriveKeys
    link: LinkKeys
    reel: ReelKeys
    limits: LimitKeys
    coupling: CouplingKeys = field(default_factory=CouplingKeys)
    emulator: EmulatorKeys = field(default_factory=EmulatorKeys)
    faults: tuple[FaultKeys, ...] = ()

    def __post_init__(self) -> None:
        if self.limits.watchdog_s * self.rate_hz < 4:
            raise ValueError("limits.watchdog_s: is under four ticks. Raise it, or raise rate_hz")
        if any(fault.at_length_m for fault in self.faults):
            raise ValueError("faults: at_length_m is an orbital length. Move that fault to the scenario")

    @property
    def turning_noise_rad_s(self) -> float:
        """The noise in the speed of a turning reel. A reel at rest does not show the part from the encoder's counts."""
        return max(
            QUANTISATION_NOISE_RAD_S / self.drive.encoder_counts / self.drive.gear_ratio, self.reel.speed_noise_rad_s
        )
