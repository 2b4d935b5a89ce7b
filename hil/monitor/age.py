"""How old the newest sample on show is. One that has only just been read may have waited long in a queue."""

from math import inf

DRIFT = 1e-4  # of one computer's clock against another's, at most


class Age:
    def __init__(self, now_s: float) -> None:
        self._read_s = now_s
        self._sent_s = self._read_s
        self._idle_s = self._read_s
        self._zero_s = inf

    def idle(self, now_s: float) -> None:
        """The queue was found empty, so whatever is read next arrived later."""
        self._idle_s = now_s

    def read(self, now_s: float, bench_time_s: float | None) -> None:
        """A real-time run's sample has a time, which is set against our clock by the quickest that ever came.
        Any other is taken to have waited since the queue was last empty."""
        if bench_time_s is None:
            self._sent_s = self._idle_s
        else:
            self._zero_s = min(self._zero_s + DRIFT * (now_s - self._read_s), now_s - bench_time_s)
            self._sent_s = self._zero_s + bench_time_s
        self._read_s = now_s

    def of_data_s(self, now_s: float) -> float:
        return now_s - self._sent_s

    def of_silence_s(self, now_s: float) -> float:
        return now_s - self._read_s
