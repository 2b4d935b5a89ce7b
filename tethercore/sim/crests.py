"""The crests of a flight's tension, which may be far briefer than the time between two rows of its log."""


class Crests:
    """The highest tension in each of many equal spans of time, and when that came."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._span_ends_s = 0.0
        self._highest_N = 0.0
        self.points: list[tuple[float, float]] = []

    def add(self, time_s: float, tension_N: float) -> None:
        if time_s >= self._span_ends_s:
            self._span_ends_s = (time_s // self._span_s + 1.0) * self._span_s
            self._highest_N = tension_N
            self.points.append((time_s, tension_N))
        elif tension_N > self._highest_N:
            self._highest_N = tension_N
            self.points[-1] = (time_s, tension_N)
