"""A whole bench's tuning, from what was measured of its links or is assumed of them."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec import structs

from hil.config.faults import Part
from hil.control.axis.tuning import CellTuning, Tuning, tune
from hil.drives.base import Mode
from hil.operations.benches.bus_load import bus_load
from hil.operations.benches.rig import Rig

ASSUMED_LATENCY_S = 0.001  # of a physical link, until it is measured


class LinkMeasurement(NamedTuple):
    round_trip_s: float
    noise_rad_s: float
    """The rms noise in the reel's speed."""


def drive_modes(rig: Rig, mode: Mode) -> dict[Part, Mode]:
    """`mode` is what the law asks of the deployer. A puller always holds a speed."""
    return {part: "velocity" if part == "puller" else mode for part in rig.motors}


def tune_bench(rig: Rig, mode: Mode, links: Mapping[Part, LinkMeasurement], cell: CellTuning | None) -> Tuning:
    modes = drive_modes(rig, mode)
    cell = cell and structs.replace(cell, cross_check=True)
    return join_tunings({part: tune(motor, modes[part], *links[part]) for part, motor in rig.motors.items()}, cell)


def assumed_tuning(rig: Rig, mode: Mode) -> Tuning:
    """From the rig file alone, with nothing measured."""
    links = {}
    for part, motor in rig.motors.items():
        latency_s = motor.keys.emulator.latency_s if rig.emulated else ASSUMED_LATENCY_S
        links[part] = LinkMeasurement(latency_s + bus_load(rig, part).predicted / 100 / rig.keys.rate_hz, 0.0)
    cell = None
    if keys := rig.kind.load_cell:
        cell = CellTuning(max(1 / keys.rate_hz, rig.kind.lead.period_s), keys.noise_N)
    return tune_bench(rig, mode, links, cell)


def retune(rig: Rig, tuning: Tuning) -> Tuning:
    """Apply the measurements behind a tuning to a rig that differs in its rate or its limits."""
    axes = split_tuning(rig, tuning)
    links = {part: LinkMeasurement(own.round_trip_s, own.noise_rad_s) for part, own in axes.items()}
    return tune_bench(rig, tuning.mode, links, tuning.cell)


def join_tunings(axes: Mapping[Part, Tuning], cell: CellTuning | None) -> Tuning:
    """The whole bench's tuning, from that of each axis."""
    return structs.replace(next(iter(axes.values())), puller=axes.get("puller"), cell=cell)


def split_tuning(rig: Rig, tuning: Tuning) -> dict[Part, Tuning]:
    """Each axis's tuning, from the whole bench's."""
    return {part: tuning.puller if part == "puller" and tuning.puller else tuning for part in rig.motors}
