"""The one loop. Lockstep and real time, emulated and physical, differ only in the clock and links it is given."""

from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import Any, Final, Protocol

from hil.control.host import Host
from hil.control.safety import halts
from hil.control.states import ARMING, DISARMING, DONE, SPIN_UP
from hil.errors import LinkLost
from hil.loop.clock import Clock, RealClock
from hil.loop.devices import Wiring, by_link
from hil.loop.histogram import EDGES_US, Histogram

CHORES_S: Final = 0.02
MAX_CHORE_TICKS: Final = 20  # more rows than this take longer to pass on than a tick of a fast loop lasts
LOCKSTEP_CHORES_S: Final = 0.25  # which passes in a few milliseconds
MAX_ERRORS: Final = 3
BLIND_DISARM_S: Final = 0.05


class Sink(Protocol):
    """Where a run's rows and events go."""

    @property
    def sample(self) -> Callable[[tuple[float, ...]], None]: ...

    def event(self, time_s: float, kind: str, name: str, text: str) -> None: ...

    def flush(self) -> str | None:
        """Pass on what has gathered. Returns what is wrong, if recording has failed."""


class Loop:
    def __init__(
        self, host: Host, wiring: Wiring, clock: Clock, sink: Sink, halt: halts.Halt, stalls: list[tuple[float, float]]
    ) -> None:
        """`stalls` are injected: each a time from the start of spin-up, and a duration."""
        self._host = host
        self._clock = clock
        self._sink = sink
        self._halt = halt
        self._devices = [device for device, _ in wiring]
        self._links = by_link(wiring)
        self._stalls = sorted(stalls)
        self._period_us = 1e6 * clock.period_s
        self._real = isinstance(clock, RealClock)
        paced_ticks = min(self._ticks_in(CHORES_S), MAX_CHORE_TICKS)
        self._chore_ticks = paced_ticks if self._real else self._ticks_in(LOCKSTEP_CHORES_S)
        self._tick_us = Histogram()
        self._late_us = Histogram()
        self._ticks = 0
        self._overruns = 0
        self._state = ARMING
        self._state_ticks = -1
        self._start_s: float | None = None
        self._spin_up_s: float | None = None
        self._now_s = 0.0
        self._wall_s = 0.0
        self._last_tick_us = 0.0

    def run(self) -> None:
        """Whatever is raised on the way, this ends with each drive told to disarm."""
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

    def _ticks_in(self, duration_s: float) -> int:
        return max(1, round(duration_s / self._clock.period_s))

    def _tick(self) -> None:
        host = self._host
        halt = self._halt
        clock = self._clock
        clock_s = clock.wait()
        woke_s = perf_counter()
        if self._start_s is None:
            self._start_s = clock_s
            clock.late_s = 0.0
        now_s = clock_s - self._start_s
        self._now_s = now_s

        for link, devices in self._links:
            try:
                arrived = link.receive()
                for device in devices:
                    device.take(arrived)
            except LinkLost as error:
                halt.set(halts.LINK, str(error))
        flags = halt.flags
        halt.heeded = flags
        host.tick(now_s, flags)
        state = host.supervisor.state
        self._state_ticks += 1
        if state != self._state:
            self._enter(state)
        for link, devices in self._links:
            packets: list[Any] = []
            for device in devices:
                own = device.packets(state, self._state_ticks)
                # What two devices both broadcast, such as CANopen's SYNC, goes once, after both their setpoints.
                packets = [packet for packet in packets if packet not in own] + own if packets else own
            try:
                if packets:
                    link.send(packets)
            except LinkLost as error:
                halt.set(halts.LINK, str(error))

        late_us = 1e6 * clock.late_s
        row: tuple[float, ...] = (self._ticks, now_s, state)
        given: tuple[float, ...] = (self._last_tick_us, late_us)
        for device in self._devices:
            row += device.outputs()
            given += device.inputs()
        self._sink.sample(row + given + (flags,) + host.program.values())
        self._ticks += 1
        if host.supervisor.events or not self._ticks % self._chore_ticks:
            self._chores()

        tick_us = 1e6 * (perf_counter() - woke_s)
        self._tick_us.add(tick_us)
        self._late_us.add(late_us)
        if self._real:  # in lockstep the samples hold no wall time, so that they repeat exactly
            self._last_tick_us = tick_us
        if late_us + self._last_tick_us >= self._period_us:
            self._overruns += 1
        if self._stalls:
            self._inject_stall(state)

    def _enter(self, state: int) -> None:
        self._state = state
        self._state_ticks = 0
        if state == DISARMING and self._host.supervisor.fault:
            for link, _ in self._links:
                with suppress(LinkLost):  # which the send that follows meets too
                    link.discard()  # so that no old setpoint goes out ahead of the disarm

    def _chores(self) -> None:
        events = self._host.supervisor.events
        while events:
            self._sink.event(self._now_s, *events.pop(0))
        if trouble := self._sink.flush():
            self._halt.set(halts.RECORDER, trouble)
        if self._halt.requested():
            self._halt.set(halts.STOP, "a stop request")

    def _inject_stall(self, state: int) -> None:
        if self._spin_up_s is None:
            self._spin_up_s = self._now_s if state >= SPIN_UP else None
        elif self._now_s - self._spin_up_s >= self._stalls[0][0]:
            self._clock.stall(self._stalls.pop(0)[1])

    def _disarm_blind(self) -> None:
        """The tick itself is broken. If even this fails, the silence trips the drive's watchdog."""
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
            self._chores()

    def statistics(self) -> dict[str, Any]:
        return {
            "ticks": self._ticks,
            "overruns": self._overruns,
            "bench_time_s": self._now_s,
            "realtime_factor": self._now_s / self._wall_s if self._wall_s else 0.0,
            "tick_us": self._tick_us.summary(),
            "late_us": self._late_us.summary(),
            "histograms": {"edges_us": EDGES_US, "tick_us": self._tick_us.coarse(), "late_us": self._late_us.coarse()},
        }
