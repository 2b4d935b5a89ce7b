"""Estimating the span's present tension, from a load cell that is late and two encoders that are not."""

from typing import Final

from hil.control.span.cell import CellSignal
from hil.control.span.params import SpanParams, TensionTuning
from hil.control.span.travel import LineTravel
from hil.control.span.witness import TorqueWitness

CORRECTION_RAD: Final = 0.25  # the rate at which the cell corrects the estimate, times its delay: critically damped
MAX_CORRECTION_1_S: Final = 8.0  # slow enough that a parted line shows before it is explained away
# The gain on the quick part of what the cell is yet to show, with which the puller damps the deployer's bounce on the
# span. The slow part is left out, since it would delay the tension and so undamp the end body's bounce.
PROMPT_GAIN: Final = 2.0


class TensionEstimator:
    """The change in the span's stretch, times its stiffness, carries the tension forward from what the cell last saw.

    The estimate serves safety and the puller, and never moves the orbit model. Where the stretch cannot be told, it
    is simply the cell's reading.
    """

    def __init__(
        self,
        params: SpanParams,
        tuning: TensionTuning,
        cell: CellSignal,
        witness: TorqueWitness,
        travel: LineTravel,
        uses_stretch: bool,
    ) -> None:
        self.cell = cell
        self.witness = witness
        self.travel = travel
        self._stiffness_N_m = params.stiffness_N_m
        self._cell_delay_s = tuning.cell_delay_s
        self.correction_1_s = min(MAX_CORRECTION_1_S, CORRECTION_RAD / tuning.cell_delay_s)
        self.uses_stretch = uses_stretch
        """Whether both reels have encoders, and the span's stiffness is known."""
        self.taken_up = False
        """Whether the first slack is out of the line."""
        self.cross_checking = False
        self.measured_N_m = 0.0
        """The span's stiffness in the cross-check, or zero if that did not measure it."""
        self.estimate_N = 0.0
        """The tension now. Below zero, it is the loose line times the stiffness."""
        self.expected_N = 0.0
        """What the cell should read if the estimate is right."""
        self._slow_N = 0.0
        self._quick_N = 0.0

    @property
    def feedback_N(self) -> float:
        """What the puller's loop feeds back: the tension, or below zero how slack the line is."""
        if self.cell.usable and (self.cell.tension_N or self.estimate_N > 0.0):
            return self.cell.reading_N + PROMPT_GAIN * self._quick_N
        return self.estimate_N

    def ignore_stretch(self) -> None:
        """Go by the cell alone, because the stiffness is yet to be measured."""
        self.uses_stretch = False

    def begin_cross_check(self) -> None:
        self.cross_checking = True

    def end_cross_check(self) -> None:
        self.cross_checking = False

    def note_stiffness(self, measured_N_m: float) -> None:
        self.measured_N_m = measured_N_m

    def mark_taken_up(self) -> None:
        self.taken_up = True

    def update(self, dt_s: float, clamped_dt_s: float) -> None:
        cell = self.cell
        travel = self.travel
        cell.update(clamped_dt_s)
        if not travel.has_origin:
            return
        last_stretch_m = travel.stretch_m
        travel.update(dt_s)
        self.witness.update(dt_s)
        if not (self.uses_stretch and self.taken_up and travel.reliable):
            self.estimate_N = cell.reading_N
            self.expected_N = cell.reading_N
            self._slow_N = 0.0
            self._quick_N = 0.0
            return
        self.estimate_N += self._stiffness_N_m * (travel.stretch_m - last_stretch_m)
        taut_N = self.estimate_N if self.estimate_N > 0.0 else 0.0
        share = dt_s / (self._cell_delay_s + dt_s)
        self.expected_N += share * (taut_N - self.expected_N)
        self._slow_N += share * (taut_N - self.expected_N - self._slow_N)
        self._quick_N = taut_N - self.expected_N - self._slow_N
        if cell.usable:
            self.estimate_N += self.correction_1_s * dt_s * (cell.tension_N - self.expected_N)
