"""A bench's tuning, from what was measured of its links or is assumed of them."""

from collections.abc import Mapping

from msgspec import structs

from hil.config.faults import Part
from hil.control.axis.tuning import CellTuning, Tuning, tune
from hil.drives.base import Mode
from hil.operations.benches.rig import Rig


def modes(rig: Rig, mode: Mode) -> dict[Part, Mode]:
    """`mode` is what the law asks of the deployer. A puller always holds a speed."""
    return {part: "velocity" if part == "puller" else mode for part in rig.motors}


def tuned(rig: Rig, mode: Mode, links: Mapping[Part, tuple[float, float]], cell: CellTuning | None) -> Tuning:
    """`links` has each drive's round trip, and the noise in its reel's speed."""
    return joined({part: tune(rig.motors[part].rig, own, *links[part]) for part, own in modes(rig, mode).items()}, cell)


def joined(parts: Mapping[Part, Tuning], cell: CellTuning | None) -> Tuning:
    return structs.replace(next(iter(parts.values())), puller=parts.get("puller"), cell=cell)


def split(rig: Rig, tuning: Tuning) -> dict[Part, Tuning]:
    return {part: tuning.puller if part == "puller" and tuning.puller else tuning for part in rig.motors}


def retuned(rig: Rig, tuning: Tuning) -> Tuning:
    """The same measurements, for a rig that differs in its rate or its limits."""
    links = {part: (own.round_trip_s, own.noise_rad_s) for part, own in split(rig, tuning).items()}
    return tuned(rig, tuning.mode, links, tuning.cell)
