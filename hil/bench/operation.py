"""One powered operation of a connected bench, from the user's consent to the confirmed disarm."""

from collections.abc import Callable
from contextlib import ExitStack, closing, nullcontext
from typing import Any

from msgspec import structs, to_builtins

from hil.bench.connection import Connection
from hil.bench.mechanics import Tuning
from hil.config.rig import Rig
from hil.errors import Refused
from hil.loop.clock import RealClock
from hil.loop.halt import Halt, catching_signals
from hil.loop.host import Host, Program
from hil.loop.loop import Loop
from hil.loop.realtime import real_time_conditions
from hil.recording import Output, Record
from hil.safety.faults import FAULTS
from hil.stopping import stoppable
from hil.verdict import Result

Confirm = bool | Callable[[str], bool]
WEIGHT_WARNING = "A weight hangs on the line. Hold it until the motor takes it; any disarm drops it."


def prepare(rig: Rig, bench: Connection, tuning: Tuning, confirm: Confirm) -> Tuning:
    """Get consent, then set the drive's limits and learn about its watchdog. It stays disarmed."""
    if not rig.emulated:
        question = f"This will move the motor of {rig.keys.name} ({bench.identity})."
        question += f" {WEIGHT_WARNING}" if rig.keys.reel.hanging_kg else ""
        if not (confirm(question) if callable(confirm) else confirm):
            raise Refused(
                f"{rig.source}: moving a physical motor needs confirmation. Pass --yes (confirm=True in Python)."
            )
    talk, most_s = bench.talk, rig.keys.limits.watchdog_s
    talk.drive.mode = tuning.mode
    try:
        talk.drain()
        watchdog_s = talk.drive.configure(talk)
        if not talk.disarm(2.0):
            raise Refused(
                "the drive does not confirm that it is idle. Check that it hears the host, and reports its state."
            )
    except Refused as error:
        raise Refused(f"{rig.source}: {error}") from error
    if watchdog_s is not None and not 0 < watchdog_s <= 1.01 * most_s:
        found = f"is set to {watchdog_s:g} s, over limits.watchdog_s = {most_s:g}" if watchdog_s else "is off"
        raise Refused(f"{rig.source}: the drive's watchdog {found}. {FAULTS['no-watchdog'].remedy}")
    return structs.replace(tuning, test_watchdog=watchdog_s is None)


def operate(
    rig: Rig,
    bench: Connection,
    tuning: Tuning,
    program: Program,
    message: dict[str, Any],
    stalls: list[tuple[float, float]],
    output: Output,
    finish: Callable[[dict[str, Any], Record], Result],
) -> Result:
    """Run the loop under a record. `finish` takes the bench's part of the summary, and closes the record."""
    talk, halt = bench.talk, Halt()
    real = isinstance(talk.clock, RealClock)
    message |= {"clock": "realtime" if real else "lockstep", "drive": bench.identity}
    message |= to_builtins({"rig": rig.keys, "tuning": tuning})
    host = Host(rig.keys, tuning, program, talk.drive.describe, halt.detail)
    if rig.keys.reel.hanging_kg:
        output.say(WEIGHT_WARNING)
    with ExitStack() as stack:
        # Signals stay caught until the log is finished, so that an impatient one cannot cost its end.
        stack.enter_context(catching_signals(halt, output.signals))
        if output.run_id:
            halt.requested = stack.enter_context(stoppable(output.run_id))
        record = stack.enter_context(closing(output.open(message)))
        loop = Loop(host, talk.drive, talk.link, talk.clock, record, halt, stalls)
        with real_time_conditions(is_loop=True) if real else nullcontext() as granted:
            if granted:
                output.say(f"Real time: {granted}")
            talk.wait(lambda: False, 0.02)  # take in what gathered while the recorder started
            loop.run()
        summary = {
            **host.supervisor.outcome(),
            "rig": rig.keys.name,
            **loop.statistics(),
            "round_trip_s": tuning.round_trip_s,
            "bandwidth_rad_s": tuning.bandwidth_rad_s,
            "released_m": host.reel.released_m,
            "rejected": talk.drive.reading.rejected + talk.link.rejected,
            "unsent": talk.link.unsent,
            "emulator": to_builtins(bench.truth()),
        }
        result = finish(summary, record)
    if result["fault"] == "no-watchdog":
        raise Refused(f"{rig.source}: {result['cause']} {result['remedy']}")
    return result
