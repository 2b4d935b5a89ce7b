"""One powered operation of a prepared bench, from arming to the confirmed disarm and the finished log."""

from collections.abc import Callable
from contextlib import ExitStack, closing, nullcontext, suppress
from dataclasses import replace
from statistics import median
from typing import Any

from msgspec import to_builtins

from hil.config.scenario import Expectations
from hil.control.host import Host
from hil.control.programs.base import Program
from hil.control.programs.coupling import Coupling
from hil.control.safety.faults import FAULTS
from hil.control.safety.halts import Halt
from hil.control.safety.outcome import Ending
from hil.control.safety.witnesses import held_tension_N
from hil.control.states import DONE
from hil.errors import Refused
from hil.loop.clock import RealClock
from hil.loop.loop import Loop
from hil.loop.signals import catching_signals
from hil.loop.statistics import LoopStatistics
from hil.loop.stopping import stoppable
from hil.operations.benches.tuning import join_tunings
from hil.operations.results.outcome import BenchOutcome, Outcome
from hil.operations.results.skipped import faults_that_never_came
from hil.operations.session import line_count
from hil.operations.session.connection import Connection
from hil.operations.session.final_count import final_count, followed_to_rest, left_turning
from hil.operations.session.line_count import LineCount
from hil.operations.session.recording import NO_EXTRAS, Extras, Output, Record, conclude
from hil.operations.session.start_signal import StartSignal
from hil.system.realtime import real_time_conditions

ZERO_S = 0.3  # after the disarm, of which the second half gives the load cell's zero
FAR_ZERO_SHARE = 0.02  # of the tension limit: a zero that would have been refused before the run
LINK_ERROR_SHARE = 0.002  # of the ticks, and at least ten: more than that is no longer the odd bad packet


def operate(
    connection: Connection,
    program: Program,
    run_message: dict[str, Any],
    output: Output,
    complete: Callable[[Outcome], Outcome] = lambda outcome: outcome,
    expect: Expectations | None = None,
    extras: Extras = NO_EXTRAS,
) -> Outcome:
    """Run the program in the loop, under a record.

    `complete` adds what only the program knows to the bench's outcome, before that is judged and logged.
    """
    rig = connection.rig
    tuning = join_tunings({axis.part: axis.tuning for axis in program.bench.axes}, program.bench.cell_tuning)
    run_message = run_message | {
        "clock": "realtime" if isinstance(connection.opened.clock, RealClock) else "lockstep",
        "drive": connection.identity,
        "rig": to_builtins(rig.kind.file_keys),
        "tuning": to_builtins(tuning),
    }
    warnings_before = connection.warnings()
    halt = Halt()
    host = Host(program, halt.detail)
    with ExitStack() as stack:
        # Signals stay caught until the log is finished, so that an impatient one cannot cost its end.
        stack.enter_context(catching_signals(halt, output.signals))
        if output.run_id:
            halt.listen_for_stop(stack.enter_context(stoppable(output.run_id, run_message["name"])))
        record = stack.enter_context(closing(output.open(run_message, extras)))
        loop = _run_loop(connection, host, halt, record, output)
        outcome = _finish(connection, host, loop.statistics(), run_message["name"], warnings_before)
        outcome = outcome.warned(faults_that_never_came(connection.faults, outcome, loop.waiting_stalls))
        outcome = conclude(complete(outcome), expect or {}, record)
    if (fault := outcome.ending.fault) and fault.name == "no-watchdog":
        raise Refused(f"{rig.source}: {fault.cause} {FAULTS[fault.name].remedy}")
    return outcome


def _run_loop(connection: Connection, host: Host, halt: Halt, record: Record, output: Output) -> Loop:
    rig = connection.rig
    clock = connection.opened.clock
    # Both are in the order of the parts: deployer, puller, load cell.
    wiring = list(zip(host.program.bench.devices, connection.opened.links.values(), strict=True))
    stalls = [
        (fault.at_s or 0.0, fault.amount) for fault in rig.kind.timed(connection.faults) if fault.kind == "host-stall"
    ]
    unit = connection.opened.brake if isinstance(host.program, Coupling) else None
    loop = Loop(host, wiring, clock, StartSignal(record, unit) if unit else record, halt, stalls)
    line_count.remember(rig, LineCount(rig.kind.counted_m, known=False))  # in case this process is killed
    with real_time_conditions(is_loop=True) if isinstance(clock, RealClock) else nullcontext() as granted:
        if granted:
            output.say(f"Real time: {granted}")
        connection.poller.wait(lambda: False, 0.02)  # take in what gathered while the recorder started
        connection.hand_over_to_loop()
        loop.run()
    return loop


def _finish(
    connection: Connection, host: Host, statistics: LoopStatistics, name: str, warnings_before: dict[str, str]
) -> Outcome:
    """Keep the line count, put the drives' settings back, and gather what became of the bench."""
    rig = connection.rig
    supervisor = host.supervisor
    bench = host.program.bench
    warnings = warnings_before | supervisor.warnings
    warnings |= left_turning(connection.rig, host)
    count = final_count(connection.rig, host, warnings)
    if trouble := line_count.remember(rig, count):
        warnings["line-count"] = trouble
    rejected, unsent = _count_link_errors(connection)
    warnings |= _link_warnings(connection, rejected, unsent, statistics.ticks)
    ending = supervisor.ending()
    if supervisor.disarmed:
        ending = _with_drives_explanation(connection, ending)
        if not ending.faults:
            warnings = _read_zero_again(connection) | warnings
        warnings |= _restore_drives(connection)
    bench_outcome = BenchOutcome(
        rig_name=rig.keys.name,
        disarmed=supervisor.disarmed,
        loop=statistics,
        round_trip_s=bench.lead.tuning.round_trip_s,
        bandwidth_rad_s=bench.lead.tuning.bandwidth_rad_s,
        span=bench.span_summary(),
        released_m=count.released_m,
        released_known=count.known,
        followed_to_rest=followed_to_rest(rig, host),
        checked=not bench.line_monitors or not bench.line_monitors.cross_checking,
        count_key=rig.kind.count_key,
        rejected=rejected,
        unsent=unsent,
        unchecked=rig.kind.unchecked() | bench.unchecked(),
        truth=connection.opened.truth(),
    )
    return Outcome(name, ending, warnings, bench=bench_outcome)


def _count_link_errors(connection: Connection) -> tuple[int, int]:
    """The packets that arrived garbled, and those that could not be sent."""
    links = set(connection.opened.links.values())
    rejected = sum(session.drive.reading.rejected for session in connection.sessions.values())
    rejected += sum(link.rejected for link in links)
    if connection.reader:
        rejected += connection.reader.rejected
    return rejected, sum(link.unsent for link in links)


def _link_warnings(connection: Connection, rejected: int, unsent: int, ticks: int) -> dict[str, str]:
    warnings = {}
    if strangers := sum(session.drive.reading.strangers for session in connection.sessions.values()):
        warnings["shared-link"] = (
            f"Something else sent this drive {strangers} packets during the run. It could have steered the "
            "motor, and it may feed the drive's watchdog. Stop it before the next run."
        )
    if rejected + unsent > max(10, LINK_ERROR_SHARE * ticks):
        warnings["link-errors"] = (
            f"{rejected} packets were garbled and {unsent} could not be sent. Check that no other "
            "program reads the port, the link's true speed and load, and the cable."
        )
    return warnings


def _with_drives_explanation(connection: Connection, ending: Ending) -> Ending:
    """Ask the drive that ended the run what lay behind its error, and add that to the cause."""
    fault = ending.fault
    if fault and fault.axis and fault.name in ("drive-error", "arming"):
        session = connection.sessions[fault.axis]
        with suppress(Exception):  # the log comes first
            cause = " ".join(filter(None, [fault.cause, session.drive.explain(session)]))
            return replace(ending, faults=(replace(fault, cause=cause), *ending.faults[1:]))
    return ending


def _read_zero_again(connection: Connection) -> dict[str, str]:
    """With the line let go, the load cell should be back at zero. Returns a warning if it is far from that."""
    cell = connection.cell
    if not cell:
        return {}
    readings_N: list[float] = []
    link = connection.opened.links["load_cell"]
    with suppress(Exception):  # the log comes first
        for tick in range(round(ZERO_S / connection.opened.clock.period_s)):
            if packets := cell.packets(DONE, tick):
                link.send(packets)
            connection.poller.wait(lambda: True, 0)
            readings_N.append(cell.tension_N)
    zero_N = median(readings_N[len(readings_N) // 2 :] or [0.0])
    held_N = min(held_tension_N(motor) for motor in connection.rig.motors.values())
    if -FAR_ZERO_SHARE * cell.max_N <= zero_N <= FAR_ZERO_SHARE * cell.max_N + held_N:
        return {}
    return {
        "tension-uncertain": f"After the run, with the line let go, the load cell read {zero_N:.3g} N. It has drifted "
        "or frozen, or a reel has jammed and holds the line. Let it warm up, and run `tether-hil tare`."
    }


def _restore_drives(connection: Connection) -> dict[str, str]:
    """Returns a warning if that fails."""
    warnings = {}
    for session in connection.sessions.values():
        try:
            session.drive.restore(session)
        except Exception as error:
            warnings["not-restored"] = f"The drive keeps some of this run's settings until it reboots: {error}"
    return warnings
