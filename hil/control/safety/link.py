"""Monitors of time and traffic: is the drive heard, and does the host keep up?"""

from typing import Final

from hil.control.safety.faults import Alarm
from hil.drives.base import Reading

UNREPORTED_S: Final = 1.0  # ten of an ODrive's factory heartbeats, the slowest usual reports
UNREPORTED_WATCHDOGS: Final = 2  # added to that, because a serial driver waits one watchdog's time before it asks again
HEARD_SHARE: Final = 0.5  # a report in the later half of a gap in the positions shows that the link itself is alive
LATE_PERIODS: Final = 1.2  # between two ticks; ordinary jitter stays well within a fifth of a period


class LinkMonitor:
    """`link-lost` and `stale`: what is new from the drive this tick, and how long it has been silent."""

    def __init__(self, watchdog_s: float) -> None:
        self._watchdog_s = watchdog_s
        self._max_unreported_s = UNREPORTED_S + UNREPORTED_WATCHDOGS * watchdog_s
        self._positions = 0
        self._reports = 0
        self.seen = False
        """Whether a position came in this tick."""
        self.reported = False
        """Whether a report of the state came in this tick."""
        self.unseen_s = 0.0
        self.unreported_s = 0.0

    def check(self, dt_s: float, reading: Reading) -> Alarm | None:
        seen = reading.positions != self._positions
        self.seen = seen
        reported = reading.reports != self._reports
        self.reported = reported
        self._positions = reading.positions
        self._reports = reading.reports
        self.unseen_s = 0.0 if seen else self.unseen_s + dt_s
        self.unreported_s = 0.0 if reported else self.unreported_s + dt_s
        if self.unseen_s > self._watchdog_s:
            if self.unreported_s < HEARD_SHARE * self.unseen_s:
                return Alarm("stale", f"The drive reports its state, but no position for {self.unseen_s:.2g} s.")
            return Alarm("link-lost", f"Nothing came from the drive for {self.unseen_s:.2g} s.")
        if self.unreported_s > self._max_unreported_s:
            return Alarm("stale", f"The drive has not reported its state for {self.unreported_s:.2g} s.")
        return None


class BurstyLink:
    """`stale`: no one gap is long enough to lose the link, but the reel is unseen for more time than it is seen."""

    def __init__(self, watchdog_s: float) -> None:
        self._watchdog_s = watchdog_s
        self.blind_s = 0.0
        """Blind time that seen time has yet to make up for."""

    def check(self, dt_s: float, blind: bool) -> Alarm | None:
        if blind:
            self.blind_s += dt_s
        elif self.blind_s > 0.0:
            self.blind_s -= dt_s
            if self.blind_s > self._watchdog_s:
                return Alarm("stale", "Readings come in bursts, with long gaps between them.")
        return None


class Overrun:
    """`overrun`: too many late ticks in a row."""

    def __init__(self, period_s: float, max_ticks: int) -> None:
        self._late_s = LATE_PERIODS * period_s
        self._max_ticks = max_ticks
        self._ticks = 0

    def check(self, dt_s: float) -> Alarm | None:
        ticks = self._ticks + 1 if dt_s > self._late_s else 0
        self._ticks = ticks
        return Alarm("overrun", f"{ticks} ticks in a row were late.") if ticks >= self._max_ticks else None
