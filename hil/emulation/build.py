"""Building the emulated drive that a rig file describes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import entry_points
from math import degrees, inf, sqrt, tau
from typing import Any

from msgspec import Struct, field, structs

from firmware_sim.drives.emulator import Emulator
from firmware_sim.drives.firmware import Firmware, Settings
from firmware_sim.drives.odrive import ODriveBoard
from firmware_sim.drives.odrive_two_axes import TwoAxisEmulator
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.power import Supply, Winding
from firmware_sim.plant.schedule import Fault
from firmware_sim.plant.shaft_dynamics import STEP_S
from hil.config.faults import FaultKeys
from hil.config.rig import DriveKeys, EmulatorKeys, ReelKeys, RigKeys
from hil.control.axis.params import ReelModel
from hil.errors import Refused
from hil.helpers.plugins import find

OWN_LIMITS_RATIO = 2.0  # an emulated drive's own limits are this multiple of the rig's, unless they are given
USB_BITS_PER_S = 12_000_000
TWO_AXIS_FIRMWARE = "0.5.6"
BOARD_KEYS = ("supply_capacitance_F", "supply_V", "factory")
"""The keys of `[emulator]` that the second axis of a board takes from the first."""
ENTRY_POINTS = "tether_hil.firmware"
BUILT_IN = {
    "odrive-can": "firmware_sim.drives.odrive_can:ODriveCan",
    "odrive-ascii": "firmware_sim.drives.odrive_ascii:ODriveAscii",
    "moteus": "firmware_sim.drives.moteus:Moteus",
    "cia402": "firmware_sim.drives.cia402:Cia402",
}


class EmulatorConfig(Struct, tag=True):
    """All that it takes to build one emulated drive, here or in another process."""

    rig_keys: RigKeys
    source: str
    """The rig file's name, for messages."""
    faults: list[Fault]
    seed: int


class GroundTruth(Struct, omit_defaults=True):
    """What really became of the emulated bench. The host never sees this; it is read after the run.

    Only a bench with a puller has the fields that default to None. There `armed` is whether either motor is.
    """

    armed: bool
    released_m: float
    speed_rev_s: float
    peak_torque_Nm: float
    puller_wound_m: float | None = None
    puller_speed_rev_s: float | None = None
    puller_peak_torque_Nm: float | None = None
    peak_tension_N: float | None = None
    parted: bool | None = None
    pulled_on_s: float | None = None
    """How long a motor went on pulling after the load cell first read over the limit."""
    waiting_faults: list[str] = field(default_factory=list)
    """The kind of each injected fault whose time or place never came."""


def emulator_fault(
    fault: FaultKeys, reel: ReelKeys, turns_per_rad: float, released_m: Callable[[float], float]
) -> Fault:
    """Return the fault as the emulator takes it, with any length as turns of the motor on this reel.

    `released_m` turns an orbital length into the bench's.
    """
    at_rev = None
    spool = ReelModel(reel).spool
    if fault.at_length_m:
        at_rev = turns_per_rad * (spool.angle_rad(released_m(fault.at_length_m)) - spool.angle_rad(reel.released_m))
    return Fault(fault.kind, fault.amount, fault.at_s, at_rev, fault.for_s)


def emulator_config(
    rig: RigKeys, source: str, seed: int, faults: Sequence[FaultKeys] = (), released_m: Callable[[float], float] = float
) -> EmulatorConfig:
    """Describe the emulator of a one-motor rig. `released_m` turns a fault's orbital length into the bench's."""
    reel = true_reel(rig.reel, rig.emulator)
    turns_per_rad = rig.drive.direction * rig.drive.gear_ratio / tau
    return EmulatorConfig(
        rig, source, [emulator_fault(fault, reel, turns_per_rad, released_m) for fault in faults], seed
    )


def has_firmware(protocol: str) -> bool:
    """Return whether a drive with this protocol can be emulated."""
    return protocol in BUILT_IN or protocol in entry_points(group=ENTRY_POINTS).names


def true_reel(believed: ReelKeys, emulator: EmulatorKeys) -> ReelKeys:
    """Return the reel that is emulated: the rig file's own, with whatever `[emulator]` says differently."""
    given = structs.asdict(emulator)
    true = {key: value for key, value in given.items() if key in ReelKeys.__struct_fields__ and value is not None}
    return structs.replace(believed, travel_m=believed.travel_m or inf, **true)


def true_drive(rig_keys: RigKeys) -> DriveKeys:
    """Return how the emulated motor is wired and geared: as the rig file says, unless `[emulator]` differs."""
    given = {key: getattr(rig_keys.emulator, key) for key in ("node", "direction", "gear_ratio")}
    return structs.replace(rig_keys.drive, **{key: value for key, value in given.items() if value is not None})


def raw_noise_deg(motor_noise_rad_s: float, bandwidth_rad_s: float) -> float:
    """Return the noise in each sample that gives the speed this noise, through an estimator of this bandwidth."""
    return degrees(motor_noise_rad_s / sqrt(STEP_S * bandwidth_rad_s**3 / 4))


def _encoder_noise_deg(rig_keys: RigKeys) -> float:
    """Return the encoder's noise. Unless it is given, the speed gets the noise that the host believes it has."""
    emulator_keys = rig_keys.emulator
    if emulator_keys.encoder_noise_deg is not None:
        return emulator_keys.encoder_noise_deg
    motor_noise_rad_s = rig_keys.reel.speed_noise_rad_s * rig_keys.drive.gear_ratio
    return raw_noise_deg(motor_noise_rad_s, emulator_keys.encoder_bandwidth_rad_s)


def _mechanics(rig_keys: RigKeys, seed: int) -> Mechanics:
    """Refer the true reel to the motor's shaft."""
    emulator_keys = rig_keys.emulator
    reel = true_reel(rig_keys.reel, emulator_keys)
    drive = true_drive(rig_keys)
    gear_ratio = drive.gear_ratio
    model = ReelModel(reel)
    radius_m = model.spool.radius_m(reel.released_m)
    winding = None
    if emulator_keys.phase_resistance_ohm:
        winding = Winding(emulator_keys.phase_resistance_ohm, rig_keys.drive.torque_constant_Nm_A)
    supply = None
    if emulator_keys.supply_capacitance_F:
        supply = Supply(emulator_keys.supply_V, emulator_keys.supply_capacitance_F)
    return Mechanics(
        inertia_kg_m2=model.inertia_kg_m2(radius_m) / gear_ratio**2,
        viscous_Nm_s=reel.viscous_Nm_s / gear_ratio**2,
        friction_Nm=reel.friction_Nm / gear_ratio,
        load_Nm=drive.direction * model.load_Nm(radius_m) / gear_ratio,
        load_travel_rev=gear_ratio * (reel.travel_m or inf) / (tau * radius_m),
        counts_per_rev=emulator_keys.counts_per_rev or rig_keys.drive.encoder_counts,
        current_lag_s=emulator_keys.current_lag_s,
        encoder_bandwidth_rad_s=emulator_keys.encoder_bandwidth_rad_s,
        start_rev=emulator_keys.start_rev,
        stiction_Nm=reel.stiction_Nm / gear_ratio,
        cogging_Nm=reel.cogging_Nm / gear_ratio,
        cogging_per_rev=reel.cogging_per_rev,
        encoder_noise_deg=_encoder_noise_deg(rig_keys),
        encoder_runout_deg=emulator_keys.encoder_runout_deg,
        torque_gain=emulator_keys.torque_gain,
        winding=winding,
        supply=supply,
        seed=seed,
    )


def _settings(rig_keys: RigKeys, medium: str) -> Settings:
    """Return what is saved in the emulated drive. By default it has been set up to suit the rig file."""
    emulator_keys = rig_keys.emulator
    limits = rig_keys.limits
    torque_constant_Nm_A = rig_keys.drive.torque_constant_Nm_A
    bits_per_s = rig_keys.link.bitrate
    if medium == "serial":
        bits_per_s = USB_BITS_PER_S if emulator_keys.usb else rig_keys.link.baud
    return Settings(
        node=true_drive(rig_keys).node,
        version=emulator_keys.firmware,
        watchdog_s=limits.watchdog_s if emulator_keys.watchdog_s is None else emulator_keys.watchdog_s,
        torque_constant_Nm_A=torque_constant_Nm_A,
        heartbeat_s=emulator_keys.heartbeat_s,
        arming_s=emulator_keys.arming_s,
        current_limit_A=emulator_keys.current_limit_A or OWN_LIMITS_RATIO * limits.torque_Nm / torque_constant_Nm_A,
        speed_limit_rev_s=emulator_keys.speed_limit_rev_s or OWN_LIMITS_RATIO * limits.speed_rev_s,
        brake_resistor=emulator_keys.brake_resistor,
        back_emf_feedforward=emulator_keys.back_emf_feedforward,
        usb=emulator_keys.usb,
        bits_per_s=bits_per_s,
        factory=emulator_keys.factory,
    )


def _true_axis(config: EmulatorConfig) -> int:
    """Return the axis that the motor is wired to. Only an ODrive's ASCII protocol addresses an axis by its number."""
    rig_keys = config.rig_keys
    if rig_keys.drive.protocol != "odrive-ascii":
        return 0
    axis: int = rig_keys.drive.options.get("axis", 0) if rig_keys.emulator.node is None else rig_keys.emulator.node
    if axis > 1:
        raise Refused(f"{config.source}: emulator.node: is the motor's true axis on odrive-ascii. Give 0 or 1.")
    return axis


def _firmware(config: EmulatorConfig, second: tuple[Motor, Settings] | None = None) -> Firmware[Any]:
    """Build a drive's firmware with its motor, and with any `second` motor on the other axis of an ODrive."""
    rig_keys = config.rig_keys
    mechanics = _mechanics(rig_keys, config.seed)
    firmware_class = find(rig_keys.drive.protocol, BUILT_IN, ENTRY_POINTS, f"{config.source}: drive.protocol")
    settings = _settings(rig_keys, firmware_class.medium)
    on_axis_1 = _true_axis(config) == 1
    if on_axis_1 or second:
        settings = replace(settings, version=settings.version or TWO_AXIS_FIRMWARE)
    try:
        firmware: Firmware[Any] = firmware_class(Motor(mechanics), settings)
        if isinstance(firmware, ODriveBoard):
            if on_axis_1:
                firmware.move_motor_to_axis_1()
            if second:
                firmware.add_second_motor(*second)
    except ValueError as error:
        raise Refused(f"{config.source}: emulator.firmware: {error}.") from error
    return firmware


def _faults_at_motor(config: EmulatorConfig) -> list[Fault]:
    """Return the faults, with each pull in the direction of the motor's shaft."""
    direction = true_drive(config.rig_keys).direction
    return [
        replace(fault, amount=direction * fault.amount) if fault.kind == "pull" else fault for fault in config.faults
    ]


def build(config: EmulatorConfig, timing_motor: Motor | None = None) -> Emulator:
    """Build one emulated drive. Its faults are timed by `timing_motor`, or else by its own motor."""
    firmware = _firmware(config)
    bits_per_s = firmware.settings.bits_per_s
    latency_s = config.rig_keys.emulator.latency_s
    return Emulator(firmware, bits_per_s, latency_s, _faults_at_motor(config), config.seed, timing_motor)


def build_two_axes(first: EmulatorConfig, second: EmulatorConfig) -> TwoAxisEmulator:
    """Build one ODrive v3.6 with two motors. Its firmware, supply and link are those that `first` describes."""
    protocol = first.rig_keys.drive.protocol
    if protocol == "odrive-ascii" and _true_axis(first) == _true_axis(second):
        raise Refused(f"{second.source}.emulator.node: both motors are on axis {_true_axis(first)}. Swap both nodes.")
    board_keys = first.rig_keys.emulator
    axis_keys = structs.replace(second.rig_keys.emulator, **{key: getattr(board_keys, key) for key in BOARD_KEYS})
    rig_keys = structs.replace(second.rig_keys, emulator=axis_keys)
    motor = Motor(_mechanics(rig_keys, second.seed))
    board = _firmware(first, (motor, _settings(rig_keys, "serial" if protocol == "odrive-ascii" else "can")))
    assert isinstance(board, ODriveBoard)
    faults = _faults_at_motor(first)
    return TwoAxisEmulator(board, motor, board_keys.latency_s, faults, _faults_at_motor(second), first.seed)


def ground_truth(emulator: Emulator, rig_keys: RigKeys) -> GroundTruth:
    """Return the true state of a one-motor bench."""
    dynamics = emulator.motor.shaft_dynamics
    reel = true_reel(rig_keys.reel, rig_keys.emulator)
    drive = true_drive(rig_keys)
    spool = ReelModel(reel).spool
    turned_rad = drive.direction * dynamics.angle_rad / drive.gear_ratio
    released_m, _ = spool.unwound(spool.angle_rad(reel.released_m) + turned_rad)
    return GroundTruth(
        armed=emulator.firmware.armed,
        released_m=released_m,
        speed_rev_s=dynamics.speed_rad_s / tau,
        peak_torque_Nm=dynamics.peak_torque_Nm,
        waiting_faults=emulator.waiting_faults(),
    )
