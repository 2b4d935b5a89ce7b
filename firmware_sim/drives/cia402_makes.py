"""The dictionaries of emulated CiA 402 drives.

Each make has the objects, units and defaults that its vendor's EDS file lists, as far as they matter here. What a
dictionary cannot say, such as how a lost heartbeat is answered, is assumed from the profile.
"""

from dataclasses import dataclass, field
from math import ceil

from firmware_sim.drives.canopen_pdos import Key, Objects
from firmware_sim.drives.firmware import Settings

RATED_MNM = 500  # the motor's rated torque in mNm. Torques are thousandths of it.


@dataclass(frozen=True)
class Make:
    """What sets one make of drive apart: its objects, its units, and the objects that no PDO may carry."""

    objects: Objects
    position_per_rev: float
    velocity_per_rev_s: float
    unmappable: tuple[Key, ...] = ()
    has_rpdo_timeout: bool = False
    """Whether it faults when its setpoints stop coming."""
    ranges: dict[Key, tuple[int, int]] = field(default_factory=dict)
    """The lowest and the highest value that may be written, for the objects that have such limits."""


def make(settings: Settings, counts: int) -> Make:
    """Return the make that `settings.version` names, with an encoder of this many counts a turn."""
    max_Nm = settings.current_limit_A * settings.torque_constant_Nm_A if settings.current_limit_A else 1.5
    rated_mA = round(RATED_MNM / settings.torque_constant_Nm_A)
    base: Objects = {
        (0x1000, 0): ("I", 0x0002_0192, False),
        (0x1016, 0): ("B", 1, False),
        (0x1016, 1): ("I", 0, True),
        (0x6040, 0): ("H", 0, True),
        (0x6041, 0): ("H", 0x40, False),
        (0x6060, 0): ("b", 0, True),
        (0x6061, 0): ("b", 0, False),
        (0x6064, 0): ("i", 0, False),
        (0x606C, 0): ("i", 0, False),
        (0x60C2, 1): ("B", 1, True),
        (0x60C2, 2): ("b", -3, True),
        (0x60FF, 0): ("i", 0, True),
    }
    torque: Objects = {
        (0x603F, 0): ("H", 0, False),
        (0x6071, 0): ("h", 0, True),
        (0x6077, 0): ("h", 0, False),
        (0x6080, 0): ("I", ceil(60 * (settings.speed_limit_rev_s or 100)), True),
        (0x6502, 0): ("I", 0x300, False),
    }
    limit: Objects = {(0x6072, 0): ("H", min(65535, ceil(1e6 * max_Nm / RATED_MNM)), True)}
    encoder: Objects = {(0x608F, 1): ("I", counts, False), (0x608F, 2): ("I", 1, False)}
    rated: Objects = {(0x6076, 0): ("I", RATED_MNM, True)}

    def vendor(number: int, on_error: int, on_abort: int | None) -> Objects:
        """Return the vendor's id, and what the drive does on an error and on an aborted connection."""
        found: Objects = {(0x1018, 1): ("I", number, False), (0x1029, 1): ("B", on_error, True)}
        found |= {(0x605E, 0): ("h", 2, True)}  # a fault brakes first
        return found if on_abort is None else found | {(0x6007, 0): ("h", on_abort, True)}

    def units(position: int, velocity: int) -> Objects:
        return {(0x60A8, 0): ("I", position, True), (0x60A9, 0): ("I", velocity, True)}

    torque_constant_uNm_A = round(1e6 * settings.torque_constant_Nm_A)
    maxon: Objects = {
        (0x3000, 5): ("I", counts, False),
        (0x3001, 1): ("I", rated_mA, True),
        (0x3001, 2): ("I", min(30_000, ceil(1000 * max_Nm / settings.torque_constant_Nm_A)), True),
        (0x3001, 5): ("I", torque_constant_uNm_A, True),
        (0x6076, 0): ("I", round(rated_mA * torque_constant_uNm_A / 1000), True),  # in uNm, unlike the profile's
        (0x605A, 0): ("h", 6, True),
        (0x1800, 1): ("I", 0x4000_0180 + settings.node, True),  # the flag forbids remote requests
    }
    current: Objects = {(0x6075, 0): ("I", rated_mA, True)}
    elmo: Objects = {(0x6076, 0): ("I", 0, True), (0x6080, 0): ("I", 0xFFFF_FFFF, True)}
    eyou: Objects = {
        (0x1018, 1): ("I", 0x668, False),
        (0x603F, 0): ("H", 0, False),
        (0x6071, 0): ("h", 0, True),
        (0x6072, 0): ("h", 1000, True),
        (0x6077, 0): ("h", 0, False),
        (0x60C2, 2): ("b", -3, False),
        (0x6502, 0): ("I", 0x3CD, False),
    }
    makes = {
        "generic": Make(base | torque | limit | encoder | rated, counts, counts),
        "epos4": Make(
            base | torque | maxon | vendor(0xFB, 0, 3) | units(0xB5_0000, 0xB4_4700),
            counts,
            60,
            has_rpdo_timeout=True,
            ranges={(0x3001, 2): (0, 30_000), (0x6080, 0): (1, 50_000), (0x60C2, 1): (0, 100)},
        ),
        "eyou": Make(base | eyou, counts, counts, ranges={(0x6072, 0): (100, 1000)}),
        "nanotec": Make(
            base | torque | limit | encoder | current | vendor(0x26C, 0, 1) | units(0xFF41_0000, 0xB4_4700), 3600, 60
        ),
        "elmo": Make(
            base | torque | limit | encoder | current | elmo | vendor(0x9A, 1, 1), counts, counts, ((0x603F, 0),)
        ),
        "velocity-only": Make(
            base | encoder | {(0x6502, 0): ("I", 0x1A5, False)} | vendor(0x286, 0, None), counts, counts
        ),
    }
    if (name := settings.version or "generic") not in makes:
        raise ValueError(f'"{name}" is no emulated CiA 402 drive; choose from {", ".join(makes)}')
    return makes[name]
