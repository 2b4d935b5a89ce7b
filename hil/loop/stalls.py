"""The injected fault `host-stall`, in which the loop loses time as it would on a busy computer."""

from hil.control.states import SPIN_UP
from hil.loop.clock import Clock


class StallInjector:
    """Stalls the clock at set times."""

    def __init__(self, clock: Clock, stalls: list[tuple[float, float]]) -> None:
        """Each of `stalls` is a time from the start of spin-up and a duration, both in seconds."""
        self._clock = clock
        self._pending = sorted(stalls)
        self._spin_up_s: float | None = None

    @property
    def waiting(self) -> int:
        """How many of the stalls have not come."""
        return len(self._pending)

    def update(self, now_s: float, state: int) -> None:
        """Stall the clock if the next stall is due. The loop calls this at the end of each tick."""
        if not self._pending:
            return
        if self._spin_up_s is None:
            if state >= SPIN_UP:
                self._spin_up_s = now_s
        elif now_s - self._spin_up_s >= self._pending[0][0]:
            _, duration_s = self._pending.pop(0)
            self._clock.stall(duration_s)
