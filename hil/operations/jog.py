"""`jog`: moving a given length of line slowly, to check the direction or to rewind."""

from math import isfinite

from msgspec import structs

from hil.control.programs.jog import BANDWIDTH_SHARE, Jog
from hil.errors import Refused
from hil.loop.devices import columns
from hil.operations.benches.rig import Rig
from hil.operations.feasibility.findings import bus_loads, refuse_any
from hil.operations.results.result import Result
from hil.operations.session import line_count
from hil.operations.session.connection import connect
from hil.operations.session.links import choose_clock
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.powered import line_off, operate, prepare
from hil.operations.session.recording import Output, conclude, run_message

SPEED_SHARE = 0.3  # of the speed limit
MAX_S = 3600.0


def jog_line(
    rig: Rig,
    only: str | None,
    length_m: float,
    speed_m_s: float,
    clock: str | None,
    consent: RunPermissions,
    output: Output,
) -> Result:
    """A positive length pays out. With `only`, that motor turns alone, with the line off."""
    whole = rig
    rig = rig.alone(only)
    from_m = rig.counted_m
    max_m = rig.counted_m + _room_m(rig)
    if not (isfinite(length_m) and speed_m_s > 0 and abs(length_m) < MAX_S * speed_m_s):
        raise Refused(f"jog: give a length, and a --speed above 0 that covers it within {MAX_S:g} s.")
    if not -line_count.AGREES_M <= from_m + length_m < max_m:
        raise Refused(
            f"{rig.source}: {rig.count_key}: with {from_m:g} m off the spool, a jog can wind in {from_m:g} m or pay "
            f"out under {max_m - from_m:g} m. "
            + (line_count.disagreement(rig) or f"If more is off, say so with --set {rig.count_key}=...")
        )
    refuse_any(bus_loads(rig), "jog")
    with connect(rig, choose_clock(rig, clock), rig.faults()) as connection:
        connection.warnings |= line_off(whole, rig)
        first = next(iter(connection.talks.values())).drive
        tuning = connection.tuning("velocity" if first.lacks("torque") else "torque")
        tuning = structs.replace(tuning, bandwidth_rad_s=BANDWIDTH_SHARE * tuning.bandwidth_rad_s)
        for motor in connection.rig.motors.values():
            speed_m_s = min(speed_m_s, SPEED_SHARE * motor.max_rad_s * motor.model.spool.core_radius_m)
        moved_m = max(-from_m, length_m)
        to_m = rig.keys.reel.released_m + (-moved_m if rig.passive else moved_m)
        program = Jog(prepare(connection, tuning, consent, rewinding=True), to_m, speed_m_s)
        message = run_message("jog", f"jog-{rig.keys.name}", columns(program.bench.devices) + program.columns, output)
        return operate(
            connection, program, message, output, lambda summary, record: conclude(message["name"], {}, summary, record)
        )


def _room_m(rig: Rig) -> float:
    """What the deployer can give, and any puller can take."""
    return min(
        motor.rig.reel.released_m - motor.model.min_m if part == "puller" else motor.model.max_m - rig.counted_m
        for part, motor in rig.motors.items()
    )
