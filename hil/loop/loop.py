"""The one loop. Lockstep and real time, emulated and physical, differ only in the clock and links it is given."""

from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import Any, Final, Protocol

from hil.control.host import Host
from hil.control.safety import halts
from hil.control.states import ARMING, DISARMING, DONE
from hil.errors import LinkLost
from hil.loop.clock import Clock, RealClock
from hil.loop.devices import Wiring, by_link
from hil.loop.stalls import StallInjector
from hil.loop.statistics import LoopStatistics, TickTimer

# Housekeeping passes rows and events on to the sink, and looks for a stop request.
HOUSEKEEPING_PERIOD_S: Final = 0.02
MAX_HOUSEKEEPING_TICKS: Final = 20  # more rows than this take longer to pass on than a tick of a fast loop lasts
LOCKSTEP_HOUSEKEEPING_PERIOD_S: Final = 0.25  # in lockstep, this much bench time passes in a few milliseconds
MAX_ERRORS: Final = 3  # after this many exceptions, the tick is not trusted to stop the reel
BLIND_DISARM_S: Final = 0.05


class Sink(Protocol):
    """Where a run's rows and events go."""

    @property
    def sample(self) -> Callable[[tuple[float, ...]], None]:
        """The function that the loop calls with each tick's row."""

    def event(self, time_s: float, kind: str, name: str, text: str) -> None:
        """Record something that happened: a change of state, a warning or a fault."""

    def flush(self) -> str | None:
        """Pass on what has gathered. Returns what is wrong, if recording has failed."""


class Loop:
    """Does the I/O of a run. Each tick it reads the links, lets the host decide, sends the result and logs a row."""

    def __init__(
        self, host: Host, wiring: Wiring, clock: Clock, sink: Sink, halt: halts.Halt, stalls: list[tuple[float, float]]
    ) -> None:
        """`stalls` are faults to inject: each is a time from the start of spin-up and a duration, in seconds."""
        self._host = host
        self._clock = clock
        self._sink = sink
        self._halt = halt
        self._devices = [device for device, _ in wiring]
        self._links = by_link(wiring)
        self._stall_injector = StallInjector(clock, stalls) if stalls else None
        real_time = isinstance(clock, RealClock)
        self._timer = TickTimer(clock.period_s, real_time)
        if real_time:
            self._housekeeping_ticks = min(self._ticks_in(HOUSEKEEPING_PERIOD_S), MAX_HOUSEKEEPING_TICKS)
        else:
            self._housekeeping_ticks = self._ticks_in(LOCKSTEP_HOUSEKEEPING_PERIOD_S)
        self._ticks = 0
        self._state = ARMING
        self._ticks_in_state = -1
        self._start_s: float | None = None
        self._now_s = 0.0
        self._wall_s = 0.0

    def run(self) -> None:
        """Tick until the run is over. Whatever is raised on the way, this ends with each drive told to disarm."""
        supervisor = self._host.supervisor
        began_s = perf_counter()
        try:
            for _ in range(MAX_ERRORS):
                try:
                    while supervisor.state != DONE:
                        self._tick()
                    break
                except BaseException as error:
                    self._halt.set(halts.ERROR, f"{type(error).__name__}: {error}")
        finally:
            if supervisor.state != DONE:
                self._disarm_blind()
            self._wall_s = perf_counter() - began_s

    @property
    def waiting_stalls(self) -> int:
        """How many of the injected stalls have not come."""
        return self._stall_injector.waiting if self._stall_injector else 0

    def statistics(self) -> LoopStatistics:
        """Return the timing of the run, once it has ended."""
        return self._timer.statistics(self._ticks, self._now_s, self._wall_s)

    def _ticks_in(self, duration_s: float) -> int:
        return max(1, round(duration_s / self._clock.period_s))

    def _tick(self) -> None:
        host = self._host
        clock_s = self._clock.wait()
        woke_s = perf_counter()
        late_us = 1e6 * self._clock.late_s
        if self._start_s is None:
            self._start_s = clock_s
            late_us = 0.0  # the run's time starts with its first tick, so that one cannot be late
        self._now_s = clock_s - self._start_s

        self._receive()
        flags = self._halt.acknowledge()
        host.tick(self._now_s, flags)
        state = host.supervisor.state
        self._ticks_in_state += 1
        if state != self._state:
            self._enter(state)
        self._send(state)

        self._log_row(state, flags, late_us)
        self._ticks += 1
        if host.supervisor.events or not self._ticks % self._housekeeping_ticks:
            self._do_housekeeping()
        self._timer.add(1e6 * (perf_counter() - woke_s), late_us)
        if self._stall_injector is not None:
            self._stall_injector.update(self._now_s, state)

    def _receive(self) -> None:
        for link, devices in self._links:
            try:
                arrived = link.receive()
                for device in devices:
                    device.take(arrived)
            except LinkLost as error:
                self._halt.set(halts.LINK, str(error))

    def _send(self, state: int) -> None:
        for link, devices in self._links:
            packets: list[Any] = []
            for device in devices:
                own = device.packets(state, self._ticks_in_state)
                # What two devices both broadcast, such as CANopen's SYNC, goes once, after both their setpoints.
                packets = [packet for packet in packets if packet not in own] + own if packets else own
            try:
                if packets:
                    link.send(packets)
            except LinkLost as error:
                self._halt.set(halts.LINK, str(error))

    def _log_row(self, state: int, flags: int, late_us: float) -> None:
        """Give the sink this tick's values, in the order of `devices.columns` and then of the program's columns."""
        row: list[Any] = [self._ticks, self._now_s, state]
        for device in self._devices:
            row.extend(device.outputs())
        row.append(self._timer.logged_tick_us)
        row.append(late_us)
        for device in self._devices:
            row.extend(device.inputs())
        row.append(flags)
        row.extend(self._host.program.values())
        self._sink.sample(tuple(row))

    def _enter(self, state: int) -> None:
        self._state = state
        self._ticks_in_state = 0
        if state == DISARMING and self._host.supervisor.fault:
            for link, _ in self._links:
                with suppress(LinkLost):  # the send that follows meets the same error, and reports it
                    link.discard()  # so that no old setpoint goes out ahead of the disarm

    def _do_housekeeping(self) -> None:
        events = self._host.supervisor.events
        while events:
            self._sink.event(self._now_s, *events.pop(0))
        if problem := self._sink.flush():
            self._halt.set(halts.RECORDER, problem)
        if self._halt.requested():
            self._halt.set(halts.STOP, "a stop request")

    def _disarm_blind(self) -> None:
        """Send disarm commands without the host, because the tick itself is broken.

        If even this fails, the silence trips the drive's watchdog.
        """
        self._host.supervisor.abandon(self._halt.detail.get(halts.ERROR, "the loop ended early"))
        for tick in range(self._ticks_in(BLIND_DISARM_S)):
            for link, devices in self._links:
                for device in devices:
                    with suppress(Exception):
                        link.send(device.packets(DISARMING, tick))
            with suppress(Exception):
                self._clock.wait()
                for link, _ in self._links:
                    link.receive()
        with suppress(Exception):
            self._do_housekeeping()
