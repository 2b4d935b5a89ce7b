"""One powered operation of a connected bench, from the user's consent to the confirmed disarm."""

from collections.abc import Callable
from contextlib import ExitStack, closing, nullcontext, suppress
from typing import Any

from msgspec import structs, to_builtins

from hil.control.assembly import assemble
from hil.control.axis.tuning import Tuning
from hil.control.bench import Bench
from hil.control.host import Host, Program
from hil.control.safety.faults import FAULTS, KEEP_COUNT
from hil.control.safety.halts import Halt
from hil.errors import Refused
from hil.loop.clock import RealClock
from hil.loop.loop import Loop
from hil.loop.realtime import real_time_conditions
from hil.loop.signals import catching_signals
from hil.loop.stopping import stoppable
from hil.operations.benches.rig import Rig
from hil.operations.benches.tuning import joined, split
from hil.operations.results.result import Result
from hil.operations.session import line_count
from hil.operations.session.connection import Connection, about, latched_error
from hil.operations.session.drive_session import DriveSession
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import Output, Record

WEIGHT_WARNING = "A weight hangs on the line. Hold it until the motor takes it; any disarm drops it."
CLEAR_REMEDY = "Mend its cause, and then pass --clear-errors (clear_errors=True in Python)."
LINK_ERRORS = 0.002  # of the ticks, and at least ten: more is no longer the odd bad packet


def cautions(connection: Connection) -> dict[str, str]:
    """What to know before the motor moves, by the name of its warning."""
    rig = connection.rig
    found = {"hanging-weight": WEIGHT_WARNING if rig.keys.reel.hanging_kg else None}
    found |= {"line-count": line_count.disagreement(rig)} | connection.warnings
    return {name: text for name, text in found.items() if text}


def line_off(whole: Rig, part: Rig) -> dict[str, str]:
    """The caution for moving one physical motor of a bench with a span."""
    text = "Take the line off first. This motor will turn alone, and nothing will watch the tension."
    return {"line-off": text} if whole.span and not part.span and not whole.emulated else {}


def prepare(connection: Connection, tuning: Tuning, consent: RunPermissions, rewinding: bool = False) -> Bench:
    """Get consent, then set the drives' limits and learn about their watchdogs. They stay disarmed."""
    rig = connection.rig
    talks = connection.talks
    tunings = split(rig, tuning)
    for part, talk in talks.items():
        with about(rig, part):
            if reason := talk.drive.lacks(mode := tunings[part].mode):
                raise Refused(
                    reason + " Without it, only `jog` and laws that command a rate can run." * (mode == "torque")
                )
            if not consent.clear_errors and (latched := latched_error(talk)):
                raise Refused(f"{latched} {CLEAR_REMEDY}")
    connection.warnings = cautions(connection)
    _ask(connection, consent)
    for part, talk in talks.items():
        with about(rig, part):
            talk.drain()
            cleared = consent.clear_errors and talk.drive.clear_errors(talk)
            tunings[part] = _configure(talk, tunings[part], consent.clear_errors, cleared)
    drives = {part: talk.drive for part, talk in talks.items()}
    return assemble(rig.file_keys, joined(tunings, tuning.cell), drives, connection.cell, connection.faults, rewinding)


def _configure(talk: DriveSession, tuning: Tuning, asked_to_clear: bool, cleared: bool) -> Tuning:
    drive = talk.drive
    drive.mode = tuning.mode
    watchdog_s = drive.configure(talk)
    max_s = drive.rig.limits.watchdog_s
    if not talk.disarm(2.0):
        raise Refused(
            "the drive does not confirm that it is idle. Check that it hears the host, and reports its state."
        )
    if (cleared or not asked_to_clear) and (latched := latched_error(talk)):
        raise Refused(f"{latched} {'Clearing it did not help.' if cleared else CLEAR_REMEDY}")
    if watchdog_s is not None and not 0 < watchdog_s <= 1.01 * max_s:
        found = f"is set to {watchdog_s:g} s, over limits.watchdog_s = {max_s:g}" if watchdog_s else "is off"
        raise Refused(f"the drive's watchdog {found}. {FAULTS['no-watchdog'].remedy}")
    return structs.replace(tuning, test_watchdog=watchdog_s is None, prove_units=drive.doubtful_units)


def _ask(connection: Connection, consent: RunPermissions) -> None:
    rig = connection.rig
    notes = list(connection.warnings.values())
    if not rig.emulated:
        moving = f"This will move the motor{'s' * (len(rig.motors) > 1)} of {rig.keys.name} ({connection.identity})."
        notes = [moving, *connection.notices(), *notes]
        if callable(consent.move) and consent.move(" ".join(notes)):
            return
        if consent.move is not True:
            told = "" if callable(consent.move) else f" {' '.join(notes)}"
            raise Refused(
                f"{rig.source}: moving a physical motor needs confirmation. Pass --yes (confirm=True in Python).{told}"
            )
    for note in notes:
        consent.say(note)


def operate(
    connection: Connection,
    program: Program,
    message: dict[str, Any],
    output: Output,
    finish: Callable[[dict[str, Any], Record], Result],
) -> Result:
    """Run the loop under a record. `finish` takes the bench's part of the summary, and closes the record."""
    rig = connection.rig
    opened = connection.opened
    bench = program.bench
    halt = Halt()
    real = isinstance(opened.clock, RealClock)
    tuning = joined(
        {part: axis.tuning for part, axis in zip(rig.motors, bench.axes, strict=True)}, connection.cell_tuning
    )
    stalls = [(fault.at_s or 0.0, fault.amount) for fault in connection.faults if fault.kind == "host-stall"]
    message |= {"clock": "realtime" if real else "lockstep", "drive": connection.identity}
    message |= to_builtins({"rig": rig.file_keys, "tuning": tuning})
    host = Host(program, halt.detail)
    with ExitStack() as stack:
        # Signals stay caught until the log is finished, so that an impatient one cannot cost its end.
        stack.enter_context(catching_signals(halt, output.signals))
        if output.run_id:
            halt.requested = stack.enter_context(stoppable(output.run_id, message["name"]))
        record = stack.enter_context(closing(output.open(message)))
        loop = Loop(
            host, list(zip(bench.devices, opened.links.values(), strict=True)), opened.clock, record, halt, stalls
        )
        line_count.remember(rig, line_count.Count(rig.counted_m, known=False))  # in case we are killed
        with real_time_conditions(is_loop=True) if real else nullcontext() as granted:
            if granted:
                output.say(f"Real time: {granted}")
            connection.exchange.wait(lambda: False, 0.02)  # take in what gathered while the recorder started
            connection.may_be_armed = True
            loop.run()
        summary: dict[str, Any] = host.supervisor.outcome() | {"rig": rig.keys.name} | loop.statistics()
        summary |= {"round_trip_s": tuning.round_trip_s, "bandwidth_rad_s": tuning.bandwidth_rad_s} | bench.summary()
        summary["warnings"] = connection.warnings | summary["warnings"]
        _count_line(connection, host, summary)
        _judge_links(connection, summary)
        _tidy_drives(connection, summary)
        result = finish(summary | {"emulator": to_builtins(opened.truth())}, record)
    if result["fault"] == "no-watchdog":
        raise Refused(f"{rig.source}: {result['cause']} {result['remedy']}")
    return result


def _count_line(connection: Connection, host: Host, summary: dict[str, Any]) -> None:
    fault = summary["fault"]
    rig = connection.rig
    trusted = fault is None or fault in KEEP_COUNT
    doubts = "coasting" in summary["warnings"]
    known = not host.moved or (trusted and summary["disarmed"] and not doubts and not rig.keys.reel.hanging_kg)
    released_m = host.program.bench.counted_m
    if not (trusted and summary["disarmed"]) and host.counted_m is not None:
        released_m = host.counted_m
    summary |= {"released_m": released_m, "released_known": bool(known), "count_key": rig.count_key}
    if trouble := line_count.remember(rig, line_count.Count(released_m, bool(known))):
        summary["warnings"]["line-count"] = trouble


def _judge_links(connection: Connection, summary: dict[str, Any]) -> None:
    readings = [talk.drive.reading for talk in connection.talks.values()]
    links = set(connection.opened.links.values())
    rejected = sum(each.rejected for each in readings) + sum(link.rejected for link in links)
    rejected += connection.reader.rejected if connection.reader else 0
    unsent = sum(link.unsent for link in links)
    summary |= {"rejected": rejected, "unsent": unsent}
    if strangers := sum(each.strangers for each in readings):
        summary["warnings"]["shared-link"] = (
            f"Something else sent this drive {strangers} packets during the run. It could have steered the "
            "motor, and it may feed the drive's watchdog. Stop it before the next run."
        )
    if rejected + unsent > max(10, LINK_ERRORS * summary["ticks"]):
        summary["warnings"]["link-errors"] = (
            f"{rejected} packets were garbled and {unsent} could not be sent. Check that no other "
            "program reads the port, the link's true speed and load, and the cable."
        )


def _tidy_drives(connection: Connection, summary: dict[str, Any]) -> None:
    for part, talk in connection.talks.items() if summary["disarmed"] else ():
        at_fault = not connection.rig.span or str(summary["cause"]).startswith(part.capitalize())
        if at_fault and summary["fault"] in ("drive-error", "arming"):
            with suppress(Exception):  # the log comes first
                summary["cause"] = " ".join(filter(None, [summary["cause"], talk.drive.explain(talk)]))
        try:
            talk.drive.restore(talk)
        except Exception as error:
            summary["warnings"]["not-restored"] = (
                f"The drive keeps some of this run's settings until it reboots: {error}"
            )
