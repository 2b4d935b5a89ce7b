"""Building the emulated drive that a rig file describes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import entry_points
from math import degrees, inf, sqrt, tau

from msgspec import Struct, structs

from firmware_sim.drives.emulator import Emulator
from firmware_sim.drives.firmware import Settings
from firmware_sim.plant.motor import STEP_S, Mechanics, Motor
from firmware_sim.plant.power import Supply, Winding
from firmware_sim.plant.schedule import Fault
from hil.config.faults import FaultKeys
from hil.config.rig import EmulatorKeys, ReelKeys, RigKeys
from hil.control.axis.params import ReelModel
from hil.errors import Refused
from hil.helpers.plugins import find

OWN_LIMITS = 2.0  # an emulated drive's own limits over the rig's, unless they are given
USB_BITS_PER_S = 12_000_000
ENTRY_POINTS = "tether_hil.firmware"
BUILT_IN = {
    "odrive-can": "firmware_sim.drives.odrive_can:ODriveCan",
    "odrive-ascii": "firmware_sim.drives.odrive_ascii:ODriveAscii",
    "moteus": "firmware_sim.drives.moteus:Moteus",
    "cia402": "firmware_sim.drives.cia402:Cia402",
}


class EmulatorConfig(Struct, tag=True):
    """All that it takes to build one, here or in another process."""

    rig: RigKeys
    source: str
    faults: list[Fault]
    seed: int


class GroundTruth(Struct, omit_defaults=True):
    """What really became of the emulated bench. The host never sees this; it is read after the run."""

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
    """These are of a bench with a puller, where `armed` is of either motor."""


def placed(fault: FaultKeys, reel: ReelKeys, turns_per_rad: float, released_m: Callable[[float], float]) -> Fault:
    """Timed by the motor on this reel. `released_m` turns an orbital length into the bench's."""
    at_rev = None
    spool = ReelModel(reel).spool
    if fault.at_length_m:
        at_rev = turns_per_rad * (spool.angle_rad(released_m(fault.at_length_m)) - spool.angle_rad(reel.released_m))
    return Fault(fault.kind, fault.amount, fault.at_s, at_rev, fault.for_s)


def order(
    rig: RigKeys, source: str, seed: int, faults: Sequence[FaultKeys] = (), released_m: Callable[[float], float] = float
) -> EmulatorConfig:
    reel = true_reel(rig.reel, rig.emulator)
    turns = rig.drive.direction * rig.drive.gear_ratio / tau
    return EmulatorConfig(rig, source, [placed(fault, reel, turns, released_m) for fault in faults], seed)


def has_firmware(protocol: str) -> bool:
    return protocol in BUILT_IN or protocol in entry_points(group=ENTRY_POINTS).names


def true_reel(believed: ReelKeys, emulator: EmulatorKeys) -> ReelKeys:
    given = structs.asdict(emulator)
    true = {key: value for key, value in given.items() if key in ReelKeys.__struct_fields__ and value is not None}
    return structs.replace(believed, travel_m=believed.travel_m or inf, **true)


def raw_noise_deg(motor_noise_rad_s: float, bandwidth_rad_s: float) -> float:
    """The noise in each sample that gives the speed this noise, through an estimator of this bandwidth."""
    return degrees(motor_noise_rad_s / sqrt(STEP_S * bandwidth_rad_s**3 / 4))


def _encoder_noise_deg(rig: RigKeys) -> float:
    """Unless it is given, what gives the speed the noise that the host believes it has."""
    if rig.emulator.encoder_noise_deg is not None:
        return rig.emulator.encoder_noise_deg
    return raw_noise_deg(rig.reel.speed_noise_rad_s * rig.drive.gear_ratio, rig.emulator.encoder_bandwidth_rad_s)


def build(order: EmulatorConfig, lead: Motor | None = None) -> Emulator:
    """Its faults are timed by `lead`, or else by its own motor."""
    rig = order.rig
    keys = order.rig.emulator
    reel = true_reel(rig.reel, keys)
    gear = rig.drive.gear_ratio
    model = ReelModel(reel)
    radius_m = model.spool.radius_m(reel.released_m)
    mechanics = Mechanics(
        inertia_kg_m2=model.inertia_kg_m2(radius_m) / gear**2,
        viscous_Nm_s=reel.viscous_Nm_s / gear**2,
        friction_Nm=reel.friction_Nm / gear,
        load_Nm=rig.drive.direction * model.load_Nm(radius_m) / gear,
        load_travel_rev=gear * (reel.travel_m or inf) / (tau * radius_m),
        counts_per_rev=keys.counts_per_rev or rig.drive.encoder_counts,
        current_lag_s=keys.current_lag_s,
        encoder_bandwidth_rad_s=keys.encoder_bandwidth_rad_s,
        start_rev=keys.start_rev,
        stiction_Nm=reel.stiction_Nm / gear,
        cogging_Nm=reel.cogging_Nm / gear,
        cogging_per_rev=reel.cogging_per_rev,
        encoder_noise_deg=_encoder_noise_deg(rig),
        encoder_runout_deg=keys.encoder_runout_deg,
        torque_gain=keys.torque_gain,
        winding=Winding(keys.phase_resistance_ohm, rig.drive.torque_constant_Nm_A)
        if keys.phase_resistance_ohm
        else None,
        supply=Supply(keys.supply_V, keys.supply_capacitance_F) if keys.supply_capacitance_F else None,
        seed=order.seed,
    )
    firmware_class = find(rig.drive.protocol, BUILT_IN, ENTRY_POINTS, f"{order.source}: drive.protocol")
    bits_per_s = rig.link.baud if firmware_class.medium == "serial" else rig.link.bitrate
    if keys.usb and firmware_class.medium == "serial":
        bits_per_s = USB_BITS_PER_S
    settings = Settings(
        node=rig.drive.node,
        version=keys.firmware,
        watchdog_s=rig.limits.watchdog_s if keys.watchdog_s is None else keys.watchdog_s,
        torque_constant_Nm_A=rig.drive.torque_constant_Nm_A,
        heartbeat_s=keys.heartbeat_s,
        arming_s=keys.arming_s,
        current_limit_A=keys.current_limit_A or OWN_LIMITS * rig.limits.torque_Nm / rig.drive.torque_constant_Nm_A,
        speed_limit_rev_s=keys.speed_limit_rev_s or OWN_LIMITS * rig.limits.speed_rev_s,
        brake_resistor=keys.brake_resistor,
        back_emf_feedforward=keys.back_emf_feedforward,
        usb=keys.usb,
        bits_per_s=bits_per_s,
        factory=keys.factory,
    )
    try:
        firmware = firmware_class(Motor(mechanics), settings)
    except ValueError as error:
        raise Refused(f"{order.source}: emulator.firmware: {error}.") from error
    faults = [replace(f, amount=rig.drive.direction * f.amount) if f.kind == "pull" else f for f in order.faults]
    return Emulator(firmware, bits_per_s, keys.latency_s, faults, order.seed, lead)


def truth(emulator: Emulator, rig: RigKeys) -> GroundTruth:
    motor = emulator.motor
    spool = ReelModel(true_reel(rig.reel, rig.emulator)).spool
    angle_rad = spool.angle_rad(rig.reel.released_m) + rig.drive.direction * motor.angle_rad / rig.drive.gear_ratio
    return GroundTruth(
        emulator.firmware.armed, spool.unwound(angle_rad)[0], motor.speed_rad_s / tau, motor.peak_torque_Nm
    )
