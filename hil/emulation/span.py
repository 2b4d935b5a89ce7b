"""Building the emulated bench that a rig file with a puller describes."""

from collections.abc import Callable, Sequence
from math import tau

from msgspec import Struct

from firmware_sim import load_cell
from firmware_sim.bench import Bench
from firmware_sim.drives.emulator import Emulator
from firmware_sim.plant.motor import Mechanics, Motor
from firmware_sim.plant.schedule import Fault, Schedule
from firmware_sim.plant.span import Shaft, Span
from firmware_sim.transport.device import Device
from hil.config.faults import FaultKeys, Part
from hil.config.rig import ReelKeys, RigKeys
from hil.config.span_rig import SpanRigKeys
from hil.emulation.build import EmulatorConfig, GroundTruth, build, placed, true_reel
from hil.errors import Refused
from hil.sensors.registry import BUILT_IN, new_reader
from tethercore.dynamics.spool import Spool

# times the tension limit, for a line and a cell that state none
BREAKING = 4.0
RANGE = 4.0
OF_THE_LINE = ("over-tension", "line-parted")


class SpanEmulatorConfig(Struct, tag=True):
    rig: SpanRigKeys
    source: str
    ports: dict[str, list[Part]]
    """The parts on each link, by the name of its table."""
    faults: dict[str, list[Fault]]
    """Of each part, and of the "line"."""
    seed: int
    hung_N: float = 0.0


def span_emulator_config(
    rig: SpanRigKeys,
    source: str,
    ports: dict[str, list[Part]],
    seed: int,
    faults: Sequence[FaultKeys],
    released_m: Callable[[float], float],
) -> SpanEmulatorConfig:
    turns = (rig.drive.direction * rig.drive.gear_ratio if rig.drive else 1.0) / tau
    sorted_faults: dict[str, list[Fault]] = {"line": [], "deployer": [], "puller": [], "load_cell": []}
    for fault in faults:
        on_line = fault.kind in OF_THE_LINE or (fault.part == "deployer" and not rig.drive)
        sorted_faults["line" if on_line else fault.part].append(placed(fault, _deployer_reel(rig), turns, released_m))
    return SpanEmulatorConfig(rig, source, ports, sorted_faults, seed)


def _deployer_reel(rig: SpanRigKeys) -> ReelKeys:
    if not rig.reel:
        raise Refused("reel: is missing, and the emulator needs it for the deployer and its brake.")
    return true_reel(rig.reel, rig.emulator)


def _shaft(rig: RigKeys, motor: Motor) -> Shaft:
    reel = true_reel(rig.reel, rig.emulator)
    return Shaft(motor, Spool(reel), reel.released_m, rig.drive.direction / rig.drive.gear_ratio)


def _braked_shaft(reel: ReelKeys) -> Shaft:
    """A deployer that we do not command is a reel whose friction is its brake."""
    mechanics = Mechanics(reel.inertia_kg_m2, reel.viscous_Nm_s, reel.friction_Nm, stiction_Nm=reel.stiction_Nm)
    return Shaft(Motor(mechanics), Spool(reel), reel.released_m, 1.0)


def _front_end(order: SpanEmulatorConfig) -> load_cell.FrontEnd:
    keys = order.rig.load_cell
    truth = order.rig.load_cell.emulator
    if keys.protocol not in BUILT_IN:
        raise Refused(f"{order.source}: load_cell.protocol: only {' and '.join(BUILT_IN)} can be emulated.")
    options = new_reader(keys, order.source).options
    unit_N = (truth.sign or keys.sign) * (truth.scale or keys.scale or 1.0)
    zero = keys.offset if truth.offset is None else truth.offset
    if keys.protocol == "can":
        layout = (options.id, keys.field, options.type, options.big_endian)
        return load_cell.ProcessValue(*layout, unit_N, zero, options.start_node)
    if truth.make == "sketch":
        return load_cell.Sketch(keys.field, unit_N, zero, options.prefix.encode())
    return load_cell.OpenScale() if truth.make == "openscale" else load_cell.Mark10()


def _cell(order: SpanEmulatorConfig, lead: Motor) -> load_cell.LoadCell:
    keys = order.rig.load_cell
    truth = order.rig.load_cell.emulator
    front_end = _front_end(order)
    gauge = load_cell.Gauge(
        rate_hz=truth.rate_hz or keys.rate_hz,
        lag_s=keys.believed_lag_s if truth.lag_s is None else truth.lag_s,
        range_N=truth.range_N or keys.range_N or RANGE * order.rig.span.max_tension_N,
        gain=truth.gain,
        offset_N=truth.offset_N,
        drift_N_s=truth.drift_N_s,
        noise_N=keys.noise_N if truth.noise_N is None else truth.noise_N,
    )
    link = keys.link or order.rig.puller_link
    bits_per_s = link.bitrate if front_end.adapter else link.baud
    schedule = Schedule(order.faults["load_cell"], lead)
    return load_cell.LoadCell(gauge, front_end, bits_per_s, truth.latency_s, schedule, order.seed + 2)


class EmulatedSpan:
    def __init__(self, order: SpanEmulatorConfig) -> None:
        rig = order.rig
        self._rig = rig
        motors = rig.motors()
        keys = rig.span
        self._drives: dict[Part, Emulator] = {}
        if own := motors.get("deployer"):
            self._drives["deployer"] = build(EmulatorConfig(own, order.source, order.faults["deployer"], order.seed))
            deployer = _shaft(own, self._drives["deployer"].motor)
        else:
            deployer = _braked_shaft(_deployer_reel(rig))
        wanted = EmulatorConfig(motors["puller"], f"{order.source}: puller", order.faults["puller"], order.seed + 1)
        self._drives["puller"] = build(wanted, deployer.motor)
        span = Span(
            deployer,
            _shaft(motors["puller"], self._drives["puller"].motor),
            keys.emulator.stiffness_N_m or keys.stiffness_N_m,
            keys.emulator.damping_s,
            keys.emulator.breaking_N or BREAKING * keys.max_tension_N,
            keys.emulator.slack_m,
        )
        cell = _cell(order, deployer.motor)
        schedule = Schedule(order.faults["line"], deployer.motor)
        self._bench = Bench(span, cell, schedule, bool(own), keys.max_tension_N)
        self._bench.hung_N = order.hung_N
        devices: dict[Part, Device] = {**self._drives, "load_cell": cell}
        self.ports = {name: self._bench.plug([devices[part] for part in parts]) for name, parts in order.ports.items()}

    def truth(self) -> GroundTruth:
        span = self._bench.span
        puller = self._bench.span.puller
        return GroundTruth(
            armed=any(drive.firmware.armed for drive in self._drives.values()),
            released_m=span.deployer.released_m,
            speed_rev_s=span.deployer.motor.speed_rad_s / tau,
            peak_torque_Nm=span.deployer.motor.peak_torque_Nm,
            puller_wound_m=self._rig.puller.reel.capacity_m - puller.released_m,
            puller_speed_rev_s=puller.motor.speed_rad_s / tau,
            puller_peak_torque_Nm=puller.motor.peak_torque_Nm,
            peak_tension_N=span.peak_N,
            parted=span.parted,
            pulled_on_s=self._bench.pulled_on_s,
        )
