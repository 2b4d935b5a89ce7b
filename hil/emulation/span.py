"""Building the emulated bench that a rig file with a puller describes."""

from collections.abc import Callable, Sequence
from math import tau

from msgspec import Struct

from firmware_sim import front_ends
from firmware_sim.bench import Bench
from firmware_sim.drives.emulator import Emulator
from firmware_sim.load_cell import LoadCell
from firmware_sim.plant.gauge import Gauge, GaugeParams
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.schedule import Fault, Schedule
from firmware_sim.plant.span import Shaft, Span
from firmware_sim.transport.device import Device
from hil.config.faults import FaultKeys, Part
from hil.config.rig import ReelKeys, RigKeys
from hil.config.span_rig import SpanRigKeys
from hil.emulation.build import EmulatorConfig, GroundTruth, build, emulator_fault, true_reel
from hil.errors import Refused
from hil.sensors.registry import new_reader
from tethercore.dynamics.spool import Spool

# A line's strength and a cell's range are these multiples of the tension limit, unless the rig file gives them.
BREAKING_RATIO = 4.0
RANGE_RATIO = 4.0
CELL_PROTOCOLS = ("text", "can")
"""The protocols of load cells that have an emulated front end."""
OF_THE_LINE = ("over-tension", "line-parted")
"""The kinds of fault that strike the line itself, and no drive or cell."""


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
    hung_N: float = 0.0
    """A known weight on the load cell, as during a calibration."""


def span_emulator_config(
    rig: SpanRigKeys,
    source: str,
    ports: dict[str, list[Part]],
    seed: int,
    faults: Sequence[FaultKeys],
    released_m: Callable[[float], float],
    hung_N: float = 0.0,
) -> SpanEmulatorConfig:
    """Describe the emulator of a rig with a puller. `released_m` turns a fault's orbital length into the bench's."""
    turns_per_rad = (rig.drive.direction * rig.drive.gear_ratio if rig.drive else 1.0) / tau
    faults_by_part: dict[str, list[Fault]] = {"line": [], "deployer": [], "puller": [], "load_cell": []}
    for fault in faults:
        on_line = fault.kind in OF_THE_LINE or (fault.part == "deployer" and not rig.drive)
        part = "line" if on_line else fault.part
        faults_by_part[part].append(emulator_fault(fault, _deployer_reel(rig), turns_per_rad, released_m))
    return SpanEmulatorConfig(rig, source, ports, faults_by_part, seed, hung_N)


def _deployer_reel(rig_keys: SpanRigKeys) -> ReelKeys:
    if not rig_keys.reel:
        raise Refused("reel: is missing, and the emulator needs it for the deployer and its brake.")
    return true_reel(rig_keys.reel, rig_keys.emulator)


def _driven_shaft(rig_keys: RigKeys, motor: Motor) -> Shaft:
    reel = true_reel(rig_keys.reel, rig_keys.emulator)
    return Shaft(motor, Spool(reel), reel.released_m, rig_keys.drive.direction / rig_keys.drive.gear_ratio)


def _braked_shaft(reel: ReelKeys) -> Shaft:
    """Return a deployer that the host does not command. It is a reel whose friction is its brake."""
    mechanics = Mechanics(reel.inertia_kg_m2, reel.viscous_Nm_s, reel.friction_Nm, stiction_Nm=reel.stiction_Nm)
    return Shaft(Motor(mechanics), Spool(reel), reel.released_m, 1.0)


def _front_end(config: SpanEmulatorConfig) -> front_ends.FrontEnd:
    believed = config.rig_keys.load_cell
    true = believed.emulator
    if believed.protocol not in CELL_PROTOCOLS:
        raise Refused(f"{config.source}: load_cell.protocol: only {' and '.join(CELL_PROTOCOLS)} can be emulated.")
    options = new_reader(believed, config.source).options
    unit_N = (true.sign or believed.sign) * (true.scale or believed.scale or 1.0)
    zero = believed.offset if true.offset is None else true.offset
    if believed.protocol == "can":
        layout = (options.id, believed.field, options.type, options.big_endian)
        return front_ends.CanAmplifier(*layout, unit_N, zero, options.start_node)
    if true.make == "sketch":
        return front_ends.Sketch(believed.field, unit_N, zero, options.prefix.encode())
    return front_ends.OpenScale() if true.make == "openscale" else front_ends.Mark10()


def _load_cell(config: SpanEmulatorConfig, timing_motor: Motor) -> LoadCell:
    believed = config.rig_keys.load_cell
    true = believed.emulator
    limit_N = config.rig_keys.span.max_tension_N
    front_end = _front_end(config)
    params = GaugeParams(
        rate_hz=true.rate_hz or believed.rate_hz,
        lag_s=believed.believed_lag_s if true.lag_s is None else true.lag_s,
        range_N=true.range_N or believed.range_N or RANGE_RATIO * limit_N,
        gain=true.gain,
        offset_N=true.offset_N,
        drift_N_s=true.drift_N_s,
        noise_N=believed.noise_N if true.noise_N is None else true.noise_N,
    )
    link = believed.link or config.rig_keys.puller_link
    bits_per_s = link.bitrate if front_end.adapter else link.baud
    schedule = Schedule(config.faults["load_cell"], timing_motor)
    gauge = Gauge(params, config.seed + 3)
    return LoadCell(gauge, front_end, bits_per_s, true.latency_s, schedule, config.seed + 2, limit_N)


class EmulatedSpan:
    """An emulated bench with a puller. Every fault on it is timed by the deployer's motor."""

    def __init__(self, config: SpanEmulatorConfig) -> None:
        self._rig_keys = config.rig_keys
        motors = config.rig_keys.motors()
        span_keys = config.rig_keys.span
        faults = config.faults
        self._drives: dict[Part, Emulator] = {}
        if deployer_keys := motors.get("deployer"):
            deployer_config = EmulatorConfig(deployer_keys, config.source, faults["deployer"], config.seed)
            self._drives["deployer"] = build(deployer_config)
            deployer = _driven_shaft(deployer_keys, self._drives["deployer"].motor)
        else:
            deployer = _braked_shaft(_deployer_reel(config.rig_keys))
        puller_config = EmulatorConfig(motors["puller"], f"{config.source}: puller", faults["puller"], config.seed + 1)
        self._drives["puller"] = build(puller_config, deployer.motor)
        span = Span(
            deployer,
            _driven_shaft(motors["puller"], self._drives["puller"].motor),
            span_keys.emulator.stiffness_N_m or span_keys.stiffness_N_m,
            span_keys.emulator.damping_s,
            span_keys.emulator.breaking_N or BREAKING_RATIO * span_keys.max_tension_N,
            span_keys.emulator.slack_m,
        )
        cell = _load_cell(config, deployer.motor)
        schedule = Schedule(faults["line"], deployer.motor)
        self._bench = Bench(span, cell, schedule, "deployer" in self._drives, config.hung_N)
        devices: dict[Part, Device] = {**self._drives, "load_cell": cell}
        self.ports = {
            name: self._bench.add_port([devices[part] for part in parts]) for name, parts in config.ports.items()
        }
        """What each link is plugged into, by the name of the link's table."""

    def truth(self) -> GroundTruth:
        """Return the true state of the bench."""
        span = self._bench.span
        deployer = span.deployer.motor.shaft_dynamics
        puller = span.puller.motor.shaft_dynamics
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
        )
