"""The line count at the end of a powered operation, and whether it can be believed."""

from hil.control.host import Host
from hil.control.safety.faults import CELL_FAULTS, KEEPS_LINE_COUNT
from hil.operations.benches.rig import Rig
from hil.operations.session.line_count import LineCount

THROWN_M_S = 0.2  # a reel that is this fast as its disarm is confirmed may coast past what a count allows
LOSES_LINE_COUNT = (
    *("coasting", "loose-line", "line-unwatched", "motion-mismatch"),
    *("length-uncertain", "tension-uncertain", "span-stiffness"),
)
"""After these warnings, the line must be measured."""


def followed_to_rest(rig: Rig, host: Host) -> bool:
    """Whether every fault let the bench brake with its encoders read, and the disarm was confirmed."""
    keeps_count = set(KEEPS_LINE_COUNT)
    if not rig.kind.commands_deployer:  # only the cell shows that the line still reaches the deployer
        keeps_count -= set(CELL_FAULTS)
    return host.supervisor.disarmed and all(fault.name in keeps_count for fault in host.supervisor.ending().faults)


def left_turning(rig: Rig, host: Host) -> dict[str, str]:
    """The warning `coasting`, if a span that was still stretched threw the counting reel as its motor let go."""
    reel = host.program.bench.lead.reel
    speed_m_s = abs(reel.speed_rad_s) * reel.radius_m
    if not (rig.kind.load_cell and followed_to_rest(rig, host) and speed_m_s > THROWN_M_S):
        return {}
    return {
        "coasting": f"The line was still taut when the motors let go, and it threw the reel at {speed_m_s:.2g} m/s. "
        "See that the line runs over the load cell, and check span.stiffness_N_m."
    }


def final_count(rig: Rig, host: Host, warnings: dict[str, str]) -> LineCount:
    """After a fault that hid the reel, it is the count when the reel was last seen."""
    bench = host.program.bench
    followed = followed_to_rest(rig, host)
    in_doubt = bench.count_is_unproved or any(name in warnings for name in LOSES_LINE_COUNT)
    known = not host.moved or (followed and not in_doubt and not rig.keys.reel.hanging_kg)
    if not followed and host.count_at_fault_m is not None:
        return LineCount(host.count_at_fault_m, known)
    return LineCount(bench.counted_m, known)
