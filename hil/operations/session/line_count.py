"""Remembering how much line was off a physical bench's spool when it last stopped."""

import hashlib
from contextlib import suppress
from pathlib import Path

import msgspec

from hil.errors import Refused
from hil.helpers.files import replacing
from hil.operations.benches.rig import Rig
from hil.system.user import state_folder

AGREES_M = 0.05  # a count this near the rig file's agrees with it


class LineCount(msgspec.Struct):
    released_m: float
    known: bool
    """False if the reel may have moved since, unseen."""


def _path(rig: Rig) -> Path:
    """A bench is known by where its drive is plugged in, so that two rig files for it share one count."""
    link = rig.keys.link
    drive = rig.keys.drive
    place = f"{link.port or link.channel} {drive.protocol} {drive.node} {drive.options.get('axis', 0)}"
    return state_folder() / f"line-{hashlib.sha256(place.encode()).hexdigest()[:16]}.json"


def recall(rig: Rig) -> LineCount | None:
    with suppress(OSError, msgspec.DecodeError):
        return None if rig.emulated else msgspec.json.decode(_path(rig).read_bytes(), type=LineCount)
    return None


def remember(rig: Rig, count: LineCount) -> str | None:
    """Keep the count for the next run. Returns a warning if that fails."""
    try:
        if not rig.emulated:
            with replacing(_path(rig)) as new:
                new.write_bytes(msgspec.json.encode(count))
    except Refused as error:
        return f"The line count could not be kept for the next run. {error}"
    return None


def disagreement(rig: Rig) -> str | None:
    """A warning if the rig file does not say what the last run left."""
    count = recall(rig)
    believed_m = rig.kind.counted_m
    if count and not count.known:
        return (
            f"The bench was last seen with {count.released_m:z.2f} m off the spool, but may have moved on. Measure "
            f"the line: the rig file says {believed_m:g} m."
        )
    if count and abs(count.released_m - believed_m) > AGREES_M:
        return (
            f"The bench stopped with {count.released_m:z.2f} m off the spool, but the rig file says {believed_m:g} "
            f"m. Unless you have rewound it by hand, set {rig.kind.count_key} = {max(0.0, count.released_m):.2f}."
        )
    return None
