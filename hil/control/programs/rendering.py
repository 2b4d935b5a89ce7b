"""How truly a bench renders the flight's line and tension."""


class RenderingErrors:
    """Gathered tick by tick, in orbital units."""

    def __init__(self) -> None:
        self.capped_s = 0.0
        """For how long the bench's line was softer than the true one."""
        self.extra_stretch_m = 0.0
        """How much longer than the true line it is now."""
        self.max_extra_stretch_m = 0.0
        self.unasked_slack_s = 0.0
        """For how long the line was slack although the law asked for tension."""
        self._asked_N_s = 0.0
        self._given_N_s = 0.0

    def add_stretch(self, capped: bool, extra_stretch_m: float, dt_s: float) -> None:
        self.extra_stretch_m = extra_stretch_m
        if capped:
            self.capped_s += dt_s
            if abs(extra_stretch_m) > self.max_extra_stretch_m:
                self.max_extra_stretch_m = abs(extra_stretch_m)

    def add_tension(self, asked_N: float, given_N: float, dt_s: float) -> None:
        """Call this only while the law commands a tension."""
        self._asked_N_s += asked_N * dt_s
        self._given_N_s += given_N * dt_s
        if asked_N and not given_N:
            self.unasked_slack_s += dt_s

    def tension_bias(self, tolerance: float) -> float | None:
        """The share by which the mean tension differed from its command, if that is beyond the tolerance."""
        if abs(self._given_N_s - self._asked_N_s) > tolerance * self._asked_N_s > 0.0:
            return self._given_N_s / self._asked_N_s - 1
        return None
