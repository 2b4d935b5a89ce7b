"""Which of a log's rows are wanted: those in a span of time, at a lower rate."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import Refused
from hil.helpers.arguments import as_optional_number

ROUNDING = 1e-9  # the share by which a sum of steps may miss the time that it stands for


@dataclass(frozen=True)
class Selection:
    """The span is in the column `time_s`, with both its ends. The rate is by the messages' own times."""

    start_s: float = -inf
    end_s: float = inf
    period_ns: int = 0

    def is_early(self, time_s: Any) -> Any:
        return time_s < self.start_s - ROUNDING * abs(self.start_s)

    def is_late(self, time_s: Any) -> Any:
        return time_s > self.end_s + ROUNDING * abs(self.end_s)

    def holds(self, time_s: Any) -> Any:
        return np.logical_not(self.is_early(time_s) | self.is_late(time_s))

    @property
    def has_span(self) -> bool:
        return self.start_s > -inf or self.end_s < inf

    def describe(self) -> str:
        start = f" from {self.start_s:g}" if self.start_s > -inf else ""
        end = f" up to {self.end_s:g}" if self.end_s < inf else ""
        return f"a time_s{start}{end}" + (f", at {1e9 / self.period_ns:g} Hz" if self.period_ns else "")


WHOLE = Selection()


def selection_of(start_s: object, end_s: object, rate_hz: object) -> Selection:
    """Check a caller's arguments, any of which may be None."""
    start = as_optional_number("start_s", start_s)
    end = as_optional_number("end_s", end_s)
    rate = as_optional_number("rate_hz", rate_hz)
    for name, time_s in (("start_s", start), ("end_s", end)):
        if time_s is not None and time_s < 0:
            raise Refused(f"{name}: is {time_s:g}, but a log's time counts from 0 at its start.")
    if start is not None and end is not None and start > end:
        raise Refused(f"start_s: {start:g} is after end_s, {end:g}. Swap them.")
    if rate is not None and not 1e-9 <= rate <= 1e9:
        raise Refused(f"rate_hz: {rate:g} is no rate. Give how many rows you want for each second.")
    return Selection(-inf if start is None else start, inf if end is None else end, round(1e9 / rate) if rate else 0)


class Thinner:
    """Finds the first row in each period, as the rows go by."""

    def __init__(self, period_ns: int) -> None:
        self._period_ns = period_ns
        self._last = -1

    def is_due(self, time_ns: int) -> bool:
        """Whether any row up to this time could be wanted."""
        return time_ns // self._period_ns > self._last

    def pass_over(self, time_ns: int) -> None:
        self._last = max(self._last, time_ns // self._period_ns)

    def firsts(self, times_ns: Any) -> NDArray[Any]:
        """Return the places of the wanted rows among these."""
        periods = np.asarray(times_ns, np.uint64).astype(np.int64) // self._period_ns
        places = np.flatnonzero(np.diff(periods, prepend=self._last) > 0)
        self._last = int(periods[-1])
        return places
