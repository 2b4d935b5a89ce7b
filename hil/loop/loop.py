"""The one loop. Lockstep and real time, emulated and physical, differ only in the clock and link it is given."""

from contextlib import suppress
from time import perf_counter
from typing import Any, Protocol

from hil.drives.base import Drive
from hil.errors import LinkLost
from hil.links.base import Link
from hil.loop import halt as halts
from hil.loop.clock import Clock, RealClock
from hil.loop.histogram import EDGES_US, Histogram
from hil.loop.host import Host
from hil.safety.states import ARMING, DISARMING, DONE, SPIN_UP, TESTING

COLUMNS = (
    *("seq", "bench_time_s", "state", "reel_angle_rad", "reel_rate_rad_s", "reel_radius_m", "released_m"),
    *("torque_cmd_Nm", "velocity_cmd_rev_s", "tick_us", "late_us"),
    # What the host was given, from which a replay works
    *("motor_rev", "motor_rev_s", "positions", "drive_state", "drive_error", "reports", "temperature_C", "halt"),
)
CHORES_S = 0.02
MOST_ERRORS = 3


class Sink(Protocol):
    """Where a run's rows and events go."""

    def sample(self, values: tuple[float, ...]) -> None: ...

    def event(self, time_s: float, kind: str, name: str, text: str) -> None: ...

    def flush(self) -> str | None:
        """Pass on what has gathered. Returns what is wrong, if recording has failed."""


class Loop:
    def __init__(
        self,
        host: Host,
        drive: Drive[Any],
        link: Link,
        clock: Clock,
        sink: Sink,
        halt: halts.Halt,
        stalls: list[tuple[float, float]],
    ) -> None:
        """`stalls` are injected: each a time from the start of spin-up, and a duration."""
        self._host, self._drive, self._link, self._clock, self._sink, self._halt = (
            host,
            drive,
            link,
            clock,
            sink,
            halt,
        )
        self._stalls = sorted(stalls)
        self._real = isinstance(clock, RealClock)
        self._chore_ticks = drive.ticks(CHORES_S if self._real else 5 * CHORES_S)
        self._tick_us, self._late_us = Histogram(), Histogram()
        self._ticks = self._overruns = 0
        self._state, self._state_ticks = ARMING, 0
        self._start_s: float | None = None
        self._spin_up_s: float | None = None
        self._now_s = self._wall_s = self._last_tick_us = 0.0

    def run(self) -> None:
        """Whatever is raised on the way, this ends with the drive told to disarm."""
        supervisor, began_s = self._host.supervisor, perf_counter()
        try:
            for _ in range(MOST_ERRORS):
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

    def _tick(self) -> None:
        host, drive, link, halt, clock = self._host, self._drive, self._link, self._halt, self._clock
        reading, reel, servo = drive.reading, host.reel, host.servo
        clock_s = clock.wait()
        woke_s = perf_counter()
        if self._start_s is None:
            self._start_s, clock.late_s = clock_s, 0.0
        now_s = self._now_s = clock_s - self._start_s

        try:
            drive.take(link.receive())
        except LinkLost as error:
            halt.set(halts.LINK, str(error))
        flags = halt.heeded = halt.flags
        host.tick(now_s, reading, flags)
        state = host.supervisor.state
        try:
            if packets := self._packets(state):
                link.send(packets)
        except LinkLost as error:
            halt.set(halts.LINK, str(error))

        late_us = 1e6 * clock.late_s
        row = (
            self._ticks, now_s, state, reel.angle_rad, reel.speed_rad_s, reel.radius_m, reel.released_m,
            servo.torque_Nm, servo.velocity_rev_s, self._last_tick_us, late_us,
            reading.position_rev, reading.velocity_rev_s, reading.positions, reading.state, reading.error,
            reading.reports, reading.temperature_C, flags,
        )  # fmt: skip
        self._sink.sample(row + host.program.values())
        self._ticks += 1
        if host.supervisor.events or not self._ticks % self._chore_ticks:
            self._chores()

        tick_us = 1e6 * (perf_counter() - woke_s)
        self._tick_us.add(tick_us)
        self._late_us.add(late_us)
        if self._real:  # in lockstep the samples hold no wall time, so that they repeat exactly
            self._last_tick_us = tick_us
        self._overruns += late_us + self._last_tick_us >= 1e6 * clock.period_s
        if self._stalls:
            self._inject_stall(state)

    def _packets(self, state: int) -> list[Any]:
        drive, servo = self._drive, self._host.servo
        self._state_ticks += 1
        if state != self._state or not self._ticks:
            self._state, self._state_ticks = state, 0
            if state == DISARMING and self._host.supervisor.fault:
                self._link.discard()  # so that no old setpoint goes out ahead of the disarm
        if state >= DISARMING:
            return drive.disarm(self._state_ticks)
        if state == TESTING:
            return drive.listen()
        packets = drive.command(servo.torque_Nm, servo.velocity_rev_s)
        return packets + drive.arm(self._state_ticks) if state == ARMING else packets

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
        for tick in range(self._drive.ticks(0.05)):
            with suppress(Exception):
                self._link.send(self._drive.disarm(tick))
                self._clock.wait()
                self._link.receive()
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
