"""Requests and answers between the host and a bench's devices, outside the loop."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

from hil.drives.base import ARMED, Drive
from hil.links.base import Link
from hil.loop.clock import Clock

ANSWER_S = 0.12  # the least time that a request waits for its answer


class LinkPoller:
    """Waits at the loop's pace, and meanwhile gives every device what arrives for it."""

    def __init__(self, clock: Clock, receivers: Iterable[tuple[Link, Callable[[list[Any]], None]]]) -> None:
        self.clock = clock
        self.now_s = 0.0
        self._receivers: dict[Link, list[Callable[[list[Any]], None]]] = {}
        for link, take in receivers:
            self._receivers.setdefault(link, []).append(take)

    def wait(self, done: Callable[[], object], timeout_s: float) -> bool:
        # Counting ticks, not seconds, keeps a stall of the host from looking like a silent device.
        for _ in range(max(1, int(timeout_s / self.clock.period_s + 1e-9))):
            self.now_s = self.clock.wait()
            for link, receivers in self._receivers.items():
                arrived = link.receive()
                for take in receivers:
                    take(arrived)
            if done():
                return True
        return False


class DriveSession:
    """Requests and answers with one drive, for set-up. To the driver it is a `Talk`."""

    def __init__(self, drive: Drive[Any], link: Link, poller: LinkPoller) -> None:
        self.drive = drive
        self.link = link
        self.clock = poller.clock
        self.poller = poller

    def send(self, packets: Sequence[Any]) -> None:
        self.link.send(list(packets))

    def wait(self, done: Callable[[], object], timeout_s: float) -> bool:
        return self.poller.wait(done, timeout_s)

    def ask(self, packets: Sequence[Any], done: Callable[[], object], tries: int = 4) -> bool:
        for _ in range(tries):
            self.send(packets)
            if self.wait(done, max(ANSWER_S, self.drive.rig.limits.watchdog_s)):
                return True
        return False

    def drain(self) -> None:
        """Throw away what was waiting, which may be old enough to say that the drive is armed."""
        for _ in range(1000):
            if not self.link.receive():
                break
        for _ in range(self.drive.ticks(0.02)):
            self.clock.wait()
            self.link.receive()

    def disarm(self, timeout_s: float) -> bool:
        """Ask the drive to disarm. Returns whether a new report confirms that it has."""
        reading = self.drive.reading
        ticks = count()
        reports = reading.reports

        def confirmed() -> bool:
            self.send(self.drive.disarm(next(ticks)))
            return reading.reports > reports and reading.state != ARMED

        return self.wait(confirmed, timeout_s)
