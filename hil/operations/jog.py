"""`jog`: moving a given length of line slowly, to check the direction or to rewind."""

from dataclasses import replace
from math import isfinite

from msgspec import structs

from hil.control.programs.jog import BANDWIDTH_SHARE, Jog
from hil.errors import Refused
from hil.loop.devices import columns
from hil.operations.benches.bus_load import bus_loads
from hil.operations.benches.rig import Rig
from hil.operations.results.finding import refuse_any
from hil.operations.results.outcome import Outcome
from hil.operations.results.result import Result
from hil.operations.session import line_count
from hil.operations.session.connection import connect
from hil.operations.session.links import choose_clock
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.powered import operate
from hil.operations.session.preparation import prepare
from hil.operations.session.recording import Output, run_message

SPEED_SHARE = 0.3  # of each motor's speed limit
MIN_CROSS_CHECKED_M = 0.15  # the cross-check draws line that a passive deployer cannot take back
MAX_DURATION_S = 3600.0
REWINDING = "The puller only lets line go. Wind it onto the deployer by hand as it comes, or it will lie loose."


def jog_line(
    whole: Rig,
    only: str | None,
    length_m: float,
    speed_m_s: float,
    clock: str | None,
    permissions: RunPermissions,
    output: Output,
) -> Result:
    """A positive length pays out. With `only`, that motor turns alone, with the line off."""
    rig = whole.alone(only)
    _refuse_impossible_jog(rig, length_m, speed_m_s)
    refuse_any(bus_loads(rig), "jog")
    warnings = {"loose-line": REWINDING} if length_m < 0 and not rig.kind.commands_deployer else {}

    def add_warnings(outcome: Outcome) -> Outcome:
        return replace(outcome, warnings=warnings | outcome.warnings)

    for text in warnings.values():
        permissions.say(text)
    with connect(rig, choose_clock(rig, clock), rig.faults()) as connection:
        connection.warn_if_line_is_off(whole)
        tuning = connection.tuning("torque" if connection.has_torque_mode else "velocity")
        tuning = structs.replace(tuning, bandwidth_rad_s=BANDWIDTH_SHARE * tuning.bandwidth_rad_s)
        if tuning.cell and not rig.kind.commands_deployer and length_m < MIN_CROSS_CHECKED_M:
            tuning = structs.replace(tuning, cell=structs.replace(tuning.cell, cross_check=False))
        for motor in connection.rig.motors.values():
            speed_m_s = min(speed_m_s, SPEED_SHARE * motor.max_rad_s * motor.model.spool.core_radius_m)
        to_m = rig.kind.lead_released_m(max(-rig.kind.counted_m, length_m))
        program = Jog(prepare(connection, tuning, permissions, rewinding=True), to_m, speed_m_s)
        message = run_message("jog", f"jog-{rig.keys.name}", columns(program.bench.devices) + program.columns, output)
        return Result(operate(connection, program, message, output, add_warnings).summary())


def _refuse_impossible_jog(rig: Rig, length_m: float, speed_m_s: float) -> None:
    from_m = rig.kind.counted_m
    room_m = rig.kind.room_m
    key = rig.kind.count_key
    if not (isfinite(length_m) and speed_m_s > 0 and abs(length_m) < MAX_DURATION_S * speed_m_s):
        raise Refused(f"jog: give a length, and a --speed above 0 that covers it within {MAX_DURATION_S:g} s.")
    if not -line_count.AGREES_M <= from_m + length_m < from_m + room_m:
        advice = line_count.disagreement(rig) or f"If more is off, say so with --set {key}=..."
        raise Refused(
            f"{rig.source}: {key}: with {from_m:g} m off the spool, a jog can wind in {from_m:g} m or pay "
            f"out under {room_m:g} m. {advice}"
        )
