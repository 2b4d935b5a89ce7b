"""The two clocks. Lockstep and real time differ in nothing else but the link."""

import time
from time import perf_counter
from typing import Final, Protocol

SPIN_S: Final = 250e-6  # a sleep ends a little late, so the last stretch is spent awake


class Clock(Protocol):
    """What paces the loop."""

    period_s: float
    """The time from one tick to the next."""
    late_s: float
    """How long after its deadline the last wait ended."""

    def wait(self) -> float:
        """Wait for the next tick, and return the time in seconds."""

    def stall(self, duration_s: float) -> None:
        """Lose this much time, as a busy computer would. It serves the injected fault `host-stall`."""


class LockstepClock:
    """A simulated clock. Each wait moves time on by one period at once, so a run repeats exactly."""

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self.late_s = 0.0
        self.now_s = 0.0
        self._ticks = 0
        self._stalled_ticks = 0

    def wait(self) -> float:
        self.late_s = self._stalled_ticks * self.period_s
        self._ticks += 1 + self._stalled_ticks
        self._stalled_ticks = 0
        self.now_s = self._ticks * self.period_s
        return self.now_s

    def stall(self, duration_s: float) -> None:
        self._stalled_ticks += round(duration_s / self.period_s)


class RealClock:
    """The wall clock. Deadlines are absolute, so lateness never adds up. Missed ticks are skipped, not bunched."""

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self.late_s = 0.0
        # A thread with FIFO priority that never sleeps is throttled by the kernel, 50 ms at a time.
        self._spin_s = min(SPIN_S, period_s / 4)
        self._deadline_s = perf_counter() + period_s

    def wait(self) -> float:
        deadline_s = self._deadline_s
        if (sleep_s := deadline_s - self._spin_s - perf_counter()) > 0:
            time.sleep(sleep_s)
        while (now_s := perf_counter()) < deadline_s:
            pass
        self.late_s = now_s - deadline_s
        self._deadline_s = deadline_s + self.period_s * (1 + int(self.late_s / self.period_s + 0.5))
        return now_s

    def stall(self, duration_s: float) -> None:
        time.sleep(duration_s)
