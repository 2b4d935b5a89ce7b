"""How old the newest sample on show is. One that has only just been read may have waited long in a queue."""

from math import inf

MAX_DRIFT = 1e-4  # two computers' clocks differ in rate by no more than this share


class Age:
    """Estimates when the newest sample was sent. Every `now_s` is on this computer's monotonic clock."""

    def __init__(self, now_s: float) -> None:
        self._read_s = now_s
        self._sent_s = now_s
        self._idle_s = now_s
        self._run_start_s = inf

    def idle(self, now_s: float) -> None:
        """Note that the queue was found empty, so whatever is read next arrived later."""
        self._idle_s = now_s

    def read(self, now_s: float, bench_time_s: float | None) -> None:
        """Note that a sample has been read.

        A real-time run's sample has a `bench_time_s`, which is set against our clock by the quickest sample that
        ever came. Any other is taken to have waited since the queue was last empty.
        """
        if bench_time_s is None:
            self._sent_s = self._idle_s
        else:
            self._run_start_s = min(self._run_start_s + MAX_DRIFT * (now_s - self._read_s), now_s - bench_time_s)
            self._sent_s = self._run_start_s + bench_time_s
        self._read_s = now_s

    def of_data_s(self, now_s: float) -> float:
        """Return how long ago the newest sample was sent."""
        return now_s - self._sent_s

    def of_silence_s(self, now_s: float) -> float:
        """Return how long ago the newest sample was read."""
        return now_s - self._read_s
