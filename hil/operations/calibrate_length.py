"""`calibrate --length`: correcting a spool's size from a taped length of line. It reaches no device."""

from math import isfinite, sqrt
from typing import Any

import tomlkit

from hil.config.faults import Part
from hil.config.rig import ReelKeys
from hil.config.text import edit_text
from hil.errors import Refused
from hil.helpers.rounding import significant
from hil.operations.benches.kind import PREFIXES
from hil.operations.benches.rig import Rig, writable
from hil.operations.session import line_count
from hil.operations.session.line_count import LineCount
from tethercore.dynamics.spool import Spool

MIN_LENGTH_M = 0.5  # a tape is read to a few millimetres, which is up to 1 % of this
MAX_RATIO = 1.4  # of the true radius to the file's, either way. The smallest common gear, 3:2, is beyond it.


def calibrate_length(
    whole: Rig, only: str | None, taped_m: float, counted_m: float | None, write: bool
) -> dict[str, float]:
    """Find the core diameter with which the turns that were counted as `counted_m` give `taped_m`.

    Both lengths start at the rig file's count, and are positive the way that a positive jog goes. `only` is what
    that jog had. With no `counted_m`, it comes from the bench's last count. Returns the keys that follow, in full.
    """
    path = writable(whole) if write else None
    moved = whole.alone(only)
    part = next(each for each in whole.motors if only in (None, each))
    prefix = PREFIXES[part]
    counted_by_host_m = _last_count_m(moved) if counted_m is None else counted_m
    _refuse_impossible_lengths(moved, prefix, taped_m, counted_by_host_m)
    reel = whole.motors[part].keys.reel
    turned_rad = _turned_rad(moved, counted_by_host_m)
    core_m = _core_diameter_m(reel, -taped_m if part == "puller" else taped_m, turned_rad, whole.source, prefix)
    found = {"core_diameter_m": significant(core_m, 5), "taped_m": abs(taped_m)}
    if path:
        edit_text(path, lambda text: _edited(text, part, found, reel.core_diameter_m if whole.emulated else None))
        if counted_m is None:  # or the same command, given again, would correct the spool twice
            line_count.remember(moved, LineCount(moved.kind.counted_m + taped_m, known=True))
    return {f"{prefix}reel.{key}": value for key, value in found.items()}


def _last_count_m(rig: Rig) -> float:
    """Return how far the bench's last count is from the rig file's."""
    count = line_count.recall(rig)
    if not (count and count.known):
        raise Refused(
            f"{rig.source}: no sure count of its last move is kept. Give what was counted as --counted METRES."
        )
    return count.released_m - rig.kind.counted_m


def _refuse_impossible_lengths(rig: Rig, prefix: str, taped_m: float, counted_m: float) -> None:
    lengths = f"{counted_m:.4g} m was counted and {taped_m:.4g} m taped"
    if not (isfinite(taped_m) and isfinite(counted_m) and abs(counted_m) >= MIN_LENGTH_M and taped_m):
        raise Refused(
            f"calibrate: {lengths}. Jog at least {MIN_LENGTH_M:g} m. Give what the jog counted as --counted, and the "
            "taped length as --length."
        )
    if taped_m * counted_m < 0:
        raise Refused(
            f"{rig.source}: {lengths}, so the line went the other way. Change the sign of {prefix}drive.direction. "
            "If it was wound back as asked, give both lengths as negative."
        )
    if not -line_count.AGREES_M <= rig.kind.counted_m + counted_m <= rig.kind.counted_m + rig.kind.room_m:
        raise Refused(
            f"{rig.source}: {rig.kind.count_key}: a move of {counted_m:g} m cannot start from "
            f"{rig.kind.counted_m:g} m. Set it to the count at which the move started."
        )


def _turned_rad(rig: Rig, counted_m: float) -> float:
    """Return how far the reel that counts the line turned, while it counted this length."""
    spool = Spool(rig.keys.reel)
    return abs(spool.angle_rad(rig.kind.lead_released_m(counted_m)) - spool.angle_rad(rig.kind.lead_released_m(0.0)))


def _core_diameter_m(reel: ReelKeys, released_m: float, turned_rad: float, source: str, prefix: str) -> float:
    """Return the core on which this angle releases this length, which is negative if line goes onto the spool.

    The square of the radius grows in step with the line on the spool, and the length over the angle is the mean of
    the first and last radii.
    """
    spool = Spool(reel)
    growth_m = (spool.full_radius_m**2 - spool.core_radius_m**2) / spool.capacity_m
    mean_radius_m = abs(released_m) / turned_rad
    first_radius_m = mean_radius_m + growth_m * released_m / (4 * mean_radius_m)
    ratio = first_radius_m / spool.radius_m(reel.released_m)
    if not 1 / MAX_RATIO <= ratio <= MAX_RATIO:
        raise Refused(
            f"{source}: the taped length needs a spool of {ratio:.3g} times the file's radius, which is too far off to "
            f"be its winding. Check {prefix}drive.gear_ratio, that {prefix}reel.core_diameter_m is a diameter, and "
            "that the lengths are in metres."
        )
    core_radius_m2 = first_radius_m**2 - growth_m * (reel.capacity_m - reel.released_m)
    if core_radius_m2 <= 0:
        raise Refused(
            f"{source}: the taped length leaves no room for a core under the line. Check {prefix}drive.gear_ratio, and "
            f"capacity_m, line_diameter_m, width_m and packing in [{prefix}reel]."
        )
    return 2 * sqrt(core_radius_m2)


def _edited(text: str, part: Part, found: dict[str, float], emulated_core_m: float | None) -> str:
    document: Any = tomlkit.parse(text)
    tables = document["puller"] if part == "puller" else document
    tables["reel"].update(found)
    if emulated_core_m:  # an emulated spool follows the host's unless it has its own size, and must stay the same spool
        if "emulator" in tables:
            tables["emulator"].setdefault("core_diameter_m", emulated_core_m)
        else:
            tables["emulator"] = {"core_diameter_m": emulated_core_m}
    return tomlkit.dumps(document)
