"""Building the emulated bench that a rig file with a puller describes."""

from collections.abc import Callable, Sequence
from math import inf, tau
from typing import Any

from msgspec import Struct, structs

from firmware_sim.bench import Bench
from firmware_sim.brake_unit import BrakeUnit
from firmware_sim.drives.emulator import Emulator
from firmware_sim.drives.odrive_two_axes import TwoAxisEmulator
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.post_brake import PostBrake, PostParams
from firmware_sim.plant.schedule import Fault, Schedule
from firmware_sim.plant.span import Shaft, Span
from firmware_sim.transport.device import Device
from hil.config.brake import BrakeRigKeys
from hil.config.faults import FaultKeys, Part
from hil.config.rig import ReelKeys, RigKeys
from hil.config.span_rig import SpanKeys, SpanRigKeys
from hil.emulation.build import (
    EmulatorConfig,
    GroundTruth,
    build,
    build_two_axes,
    emulator_fault,
    true_drive,
    true_reel,
)
from hil.emulation.flight_unit import FlightUnit, FlightUnitConfig
from hil.emulation.load_cell import build_load_cell
from hil.errors import Refused
from tethercore.dynamics.spool import Spool

BREAKING_RATIO = 4.0  # a line's strength over the tension limit, unless the rig file gives it
OF_THE_LINE = ("over-tension", "line-parted")
"""The kinds of fault that strike the line itself, and no drive or cell."""
BRAKE_PORT = "brake.link"


class SpanEmulatorConfig(Struct, tag=True):
    """All that it takes to build an emulated bench with a span, here or in another process."""

    rig_keys: SpanRigKeys
    source: str
    """The rig file's name, for messages."""
    ports: dict[str, list[Part]]
    """The parts on each link, by the name of its table."""
    faults: dict[str, list[Fault]]
    """The faults of each part, and under "line" those of the line and of a deployer with no drive."""
    seed: int
    flight_unit: FlightUnitConfig | None = None
    """The flight that the deployer's own computer flies, once it is told to start."""


def span_emulator_config(
    rig: SpanRigKeys,
    source: str,
    ports: dict[str, list[Part]],
    seed: int,
    faults: Sequence[FaultKeys],
    released_m: Callable[[float], float],
) -> SpanEmulatorConfig:
    """Describe the emulator of a rig with a puller. `released_m` turns a fault's orbital length into the bench's."""
    turns_per_rad = (rig.drive.direction * rig.drive.gear_ratio if rig.drive else 1.0) / tau
    faults_by_part: dict[str, list[Fault]] = {"line": [], "deployer": [], "puller": [], "load_cell": []}
    for fault in faults:
        on_line = fault.kind in OF_THE_LINE or (fault.part == "deployer" and not rig.drive)
        part = "line" if on_line else fault.part
        faults_by_part[part].append(emulator_fault(fault, _deployer_reel(rig), turns_per_rad, released_m))
    return SpanEmulatorConfig(rig, source, ports, faults_by_part, seed)


def _deployer_reel(rig_keys: SpanRigKeys) -> ReelKeys:
    if not rig_keys.reel:
        raise Refused("reel: is missing, and the emulator needs it for the deployer and its brake.")
    return true_reel(rig_keys.reel, rig_keys.emulator)


def _driven_shaft(rig_keys: RigKeys, motor: Motor) -> Shaft:
    reel = true_reel(rig_keys.reel, rig_keys.emulator)
    drive = true_drive(rig_keys)
    return Shaft(motor, Spool(reel), reel.released_m, drive.direction / drive.gear_ratio)


def _braked_shaft(reel: ReelKeys) -> Shaft:
    """Return a deployer that the host does not command. It is a reel whose friction is its brake."""
    mechanics = Mechanics(reel.inertia_kg_m2, reel.viscous_Nm_s, reel.friction_Nm, stiction_Nm=reel.stiction_Nm)
    return Shaft(Motor(mechanics), Spool(reel), reel.released_m, 1.0)


def _span(keys: SpanKeys, deployer: Shaft, puller: Shaft) -> Span:
    true = keys.emulator
    return Span(
        deployer,
        puller,
        true.stiffness_N_m or keys.stiffness_N_m,
        true.damping_s,
        true.breaking_N or keys.breaking_N or BREAKING_RATIO * keys.max_tension_N,
        true.slack_m,
        true.travel_m or keys.travel_m or inf,
        keys.line_stiffness_N_m,
    )


def _post_brake(keys: BrakeRigKeys, unit: FlightUnit | None, seed: int) -> PostBrake:
    true: dict[str, Any] = structs.asdict(keys.emulator) | {"turns_s": keys.emulator.turns_s or keys.turns_s}
    if unit:
        true["turns"] = min(unit.first_turns, keys.max_turns)
    return PostBrake(PostParams(**true, max_turns=keys.max_turns, seed=seed))


def _on_one_board(config: SpanEmulatorConfig) -> bool:
    """Return whether the deployer and the puller are the two axes of one ODrive."""
    motors = config.rig_keys.motors().values()
    protocols = {keys.drive.protocol for keys in motors}
    on_one_link = any("deployer" in parts and "puller" in parts for parts in config.ports.values())
    if on_one_link and protocols == {"odrive-ascii"}:
        return True
    if not any(keys.emulator.same_board for keys in motors):
        return False
    if not on_one_link or protocols != {"odrive-can"}:
        raise Refused(
            f"{config.source}: puller.emulator.same_board: needs a deployer and a puller with the same ODrive "
            "protocol, on one link. Make them so, or remove this key."
        )
    return True


class EmulatedSpan:
    """An emulated bench with a puller. Every fault on it is timed by the deployer's motor."""

    def __init__(self, config: SpanEmulatorConfig) -> None:
        self._rig_keys = config.rig_keys
        motors = config.rig_keys.motors()
        span_keys = config.rig_keys.span
        faults = config.faults
        self._drives: dict[Part, Emulator] = {}
        """The drive of each motor. A board with two axes is here once, as the deployer's."""
        puller_config = EmulatorConfig(motors["puller"], f"{config.source}: puller", faults["puller"], config.seed + 1)
        one_board = _on_one_board(config)
        if deployer_keys := motors.get("deployer"):
            deployer_config = EmulatorConfig(deployer_keys, config.source, faults["deployer"], config.seed)
            drive = build_two_axes(deployer_config, puller_config) if one_board else build(deployer_config)
            self._drives["deployer"] = drive
            deployer = _driven_shaft(deployer_keys, drive.motor)
        else:
            deployer = _braked_shaft(_deployer_reel(config.rig_keys))
        if isinstance(board := self._drives.get("deployer"), TwoAxisEmulator):
            puller_motor = board.second_motor
        else:
            self._drives["puller"] = build(puller_config, deployer.motor)
            puller_motor = self._drives["puller"].motor
        span = _span(span_keys, deployer, _driven_shaft(motors["puller"], puller_motor))
        cell = build_load_cell(config.rig_keys, config.source, faults["load_cell"], config.seed, deployer.motor)
        schedule = Schedule(faults["line"], deployer.motor)
        self._bench = Bench(span, cell, schedule, "deployer" in self._drives)
        devices: dict[Part, Device] = {**self._drives, "load_cell": cell}
        self.ports = {
            name: self._bench.add_port([devices[part] for part in parts if part in devices])
            for name, parts in config.ports.items()
        }
        """What each link is plugged into, by the name of the link's table."""
        self._unit = FlightUnit(config.flight_unit) if config.flight_unit else None
        if brake_keys := config.rig_keys.brake:
            brake = _post_brake(brake_keys, self._unit, config.seed)
            self.ports[BRAKE_PORT] = self._bench.add_brake(BrakeUnit(brake, deployer, self._unit))

    def close(self) -> None:
        if self._unit:
            self._unit.close()

    def truth(self) -> GroundTruth:
        """Return the true state of the bench."""
        span = self._bench.span
        deployer = span.deployer.motor.shaft_dynamics
        puller = span.puller.motor.shaft_dynamics
        waiting = [kind for drive in self._drives.values() for kind in drive.waiting_faults()]
        return GroundTruth(
            armed=any(drive.firmware.armed for drive in self._drives.values()),
            released_m=span.deployer.released_m,
            speed_rev_s=deployer.speed_rad_s / tau,
            peak_torque_Nm=deployer.peak_torque_Nm,
            puller_wound_m=self._rig_keys.puller.reel.capacity_m - span.puller.released_m,
            puller_speed_rev_s=puller.speed_rad_s / tau,
            puller_peak_torque_Nm=puller.peak_torque_Nm,
            peak_tension_N=span.peak_N,
            parted=span.parted,
            pulled_on_s=self._bench.pulled_on_s,
            waiting_faults=waiting + self._bench.waiting_faults(),
        )
