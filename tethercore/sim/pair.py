"""Measuring an adaptive flight's error, by flying it beside one whose steps are twice as long.

Halving the steps takes away three quarters of the error where the flight is smooth, and half where it is not. Either
way, what is left is no more than the gap between the two.
"""

from collections.abc import Callable
from math import degrees
from typing import Final

from tethercore.sim import track
from tethercore.sim.adaptive import AdaptiveFlight
from tethercore.sim.flight import Flight

MAX_GAP_PERCENT: Final = 0.01
"""Of the length at that moment. This and the next are half of what the manual promises."""
MAX_GAP_DEG: Final = 0.01


class Pair:
    """`fine` is the flight that counts, and `track` has its rows."""

    def __init__(self, new_flight: Callable[[], Flight], division: int, fixed_s: float, spacing_s: float) -> None:
        self.division = division
        self.coarse = AdaptiveFlight(new_flight(), division, fixed_s)
        self.fine = AdaptiveFlight(new_flight(), 2 * division, fixed_s)
        self.track = track.Track(self.fine.flight.columns, self.fine.flight.values(), spacing_s)
        self.gap_percent = 0.0
        self.gap_deg = 0.0

    @property
    def is_close(self) -> bool:
        return self.gap_percent <= MAX_GAP_PERCENT and self.gap_deg <= MAX_GAP_DEG

    @property
    def finished(self) -> bool:
        return self.coarse.flight.finished and self.fine.flight.finished

    def fly(self, max_steps: int, is_stopped: Callable[[], object]) -> bool:
        """Fly both until they end, part company or are stopped. Returns False if shorter steps would be of no use."""
        coarse = self.coarse
        fine = self.fine
        while self.is_close and not (self.finished or is_stopped()):
            if not coarse.flight.finished:
                coarse.step()
            time_s = coarse.flight.plant.body.time_s
            while not fine.flight.finished and (fine.flight.plant.body.time_s < time_s or coarse.flight.finished):
                fine.step()
                self.track.add(fine.flight.values())
                if fine.is_rough or fine.steps + coarse.steps > max_steps:
                    return False
            if fine.steps and fine.flight.plant.body.time_s >= time_s:
                self._measure_gap(time_s)
        return not fine.peak_is_a_jolt

    def _measure_gap(self, time_s: float) -> None:
        body = self.coarse.flight.plant.body
        if self.coarse.flight.finished:
            return  # the other may have gone on, and their last figures are compared apart from this
        percent = 100.0 * abs(self.track.cubic(time_s, track.LENGTH, track.RATE) / body.length_m - 1.0)
        pitch_rad = abs(self.track.cubic(time_s, track.PITCH, track.PITCH_RATE) - body.pitch_rad)
        roll_rad = abs(self.track.cubic(time_s, track.ROLL, track.ROLL_RATE) - body.roll_rad)
        if not percent + pitch_rad + roll_rad >= 0.0:
            raise OverflowError
        self.gap_percent = max(self.gap_percent, percent)
        self.gap_deg = max(self.gap_deg, degrees(max(pitch_rad, roll_rad)))
