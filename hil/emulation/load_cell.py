"""Building the emulated load cell that a rig file describes."""

from firmware_sim import front_ends
from firmware_sim.load_cell import LoadCell, Spikes
from firmware_sim.plant.gauge import Gauge, GaugeParams
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.schedule import Fault, Schedule
from hil.config.load_cell import LoadCellKeys
from hil.config.span_rig import SpanRigKeys
from hil.errors import Refused
from hil.sensors.registry import new_reader

RANGE_RATIO = 4.0  # a cell's range over the tension limit, unless the rig file gives it
CELL_PROTOCOLS = ("text", "can")
"""The protocols of load cells that have an emulated front end."""


def _front_end(rig_keys: SpanRigKeys, source: str) -> front_ends.FrontEnd:
    believed = rig_keys.load_cell
    true = believed.emulator
    if believed.protocol not in CELL_PROTOCOLS:
        raise Refused(f"{source}: load_cell.protocol: only {' and '.join(CELL_PROTOCOLS)} can be emulated.")
    options = new_reader(believed, source).options
    unit_N = (true.sign or believed.sign) * (true.scale or believed.scale or 1.0)
    zero = believed.offset if true.offset is None else true.offset
    if believed.protocol == "can":
        layout = (options.id, believed.field, options.type, options.big_endian)
        return front_ends.CanAmplifier(*layout, unit_N, zero, options.start_node)
    front_end = _text_front_end(believed, unit_N, zero, options.prefix.encode())
    link = believed.link or rig_keys.puller_link
    parity = "none" if link.options.get("bytesize") == 7 else true.parity  # such a port takes the parity bit off
    if true.decimal_mark == "." and parity == "none":
        return front_end
    return front_ends.TextSettings(front_end, true.decimal_mark == ",", parity)


def _text_front_end(keys: LoadCellKeys, unit_N: float, zero: float, prefix: bytes) -> front_ends.FrontEnd:
    make = keys.emulator.make
    if make == "sketch" and keys.emulator.zeroes_itself:
        return front_ends.SelfZeroingSketch(keys.field, unit_N, prefix)
    if make == "sketch":
        return front_ends.Sketch(keys.field, unit_N, zero, prefix)
    if make == "openscale":
        return front_ends.OpenScale()
    return front_ends.Mark10() if make == "mark-10" else front_ends.LaboratoryScale(make)


def build_load_cell(
    rig_keys: SpanRigKeys, source: str, faults: list[Fault], seed: int, timing_motor: Motor
) -> LoadCell:
    """Its faults are timed by `timing_motor`."""
    believed = rig_keys.load_cell
    true = believed.emulator
    limit_N = rig_keys.span.max_tension_N
    front_end = _front_end(rig_keys, source)
    params = GaugeParams(
        rate_hz=true.rate_hz or believed.rate_hz,
        lag_s=believed.believed_lag_s if true.lag_s is None else true.lag_s,
        range_N=true.range_N or believed.range_N or RANGE_RATIO * limit_N,
        gain=true.gain,
        offset_N=true.offset_N,
        drift_N_s=true.drift_N_s,
        noise_N=believed.noise_N if true.noise_N is None else true.noise_N,
        averaged_readings=true.averaged_readings,
    )
    link = believed.link or rig_keys.puller_link
    bits_per_s = link.bitrate if front_end.adapter else link.baud
    schedule = Schedule(faults, timing_motor)
    gauge = Gauge(params, seed + 3)
    return LoadCell(
        gauge, front_end, bits_per_s, true.latency_s, schedule, seed + 2, limit_N, Spikes(true.spike_fraction, seed + 4)
    )
