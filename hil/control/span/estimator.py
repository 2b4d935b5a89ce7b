"""What is known of the line between the deployer and the puller."""

from typing import Final

from hil.control.axis.estimator import ReelEstimator
from hil.control.span.cell import Cell
from hil.control.span.params import SpanParams, TensionLoop

CORRECTION_RAD: Final = 0.25  # the rate at which the cell corrects the estimate, times its delay: critically damped
MAX_CORRECTION_1_S: Final = 8.0  # slow enough that a parted line shows before it is explained away
# On the quick part of what the cell is yet to show, so that the puller damps the deployer's bounce on the span. The
# slow part is left out, since it would delay the tension and so undamp the end body's bounce.
PROMPT_GAIN: Final = 2.0
UNSURE_S: Final = 0.06  # after a gap in a reel's readings, for its estimate to catch up
OLD_PERIODS: Final = 3  # of the cell, after which its last reading corrects nothing


class TensionEstimator:
    """The cell is late, and the encoders are not. So their difference, times the span's stiffness, carries the
    tension forward from what the cell last saw. That estimate serves safety and the puller, and never moves the model.
    """

    def __init__(
        self,
        mechanics: SpanParams,
        loop: TensionLoop,
        cell: Cell,
        deployer: ReelEstimator | None,
        puller: ReelEstimator,
    ) -> None:
        self._cell = cell
        self._deployer = deployer
        self._puller = puller
        self._stiffness_N_m = mechanics.stiffness_N_m
        self._slack_N = loop.slack_N
        self._delay_s = loop.cell_delay_s
        self._old_s = OLD_PERIODS * loop.cell.period_s + mechanics.puller.period_s
        self.correction_1_s = min(MAX_CORRECTION_1_S, CORRECTION_RAD / loop.cell_delay_s)
        self.anchored = False
        self.taken_up = False
        """Whether the first slack is out, so that the encoders can tell the stretch."""
        self.cell_trusted = True
        self.stiffness_known = True
        self.letting_go = False
        """Whether a stop is still giving back the stretch."""
        self.wanted_N = 0.0
        """What the tension should be."""
        self.fresh = False
        self.silent_s = 0.0
        self.read_N = 0.0
        self.tension_N = 0.0
        """The cell's last reading; and that, or zero if it is no more than noise."""
        self.estimate_N = 0.0
        """Now. Below zero, it is the loose line times the stiffness."""
        self.due_N = 0.0
        """What the cell should read if the estimate is right."""
        self.wound_m = 0.0
        self.released_m = 0.0
        self.speed_m_s = 0.0
        """Since the start, onto the puller and off the deployer; and the puller's speed."""
        self.unsure_s = 0.0
        self._readings = 0
        self._slow_N = 0.0
        self._quick_N = 0.0

    def anchor(self) -> None:
        self.anchored = True
        self._wound_zero_m = self._puller.released_m
        self._released_zero_m = self._deployer.released_m if self._deployer else 0.0

    @property
    def felt_N(self) -> float:
        """For the puller's loop: the tension, or how slack the line is."""
        if not self.cell_trusted or self.silent_s > self._old_s:
            return self.estimate_N
        if self.tension_N or self.estimate_N > 0.0:
            return self.read_N + PROMPT_GAIN * self._quick_N
        return self.estimate_N

    def update(self, dt_s: float, awake_s: float) -> None:
        """`awake_s` leaves out a stall of the host, which is no silence of the cell."""
        cell = self._cell
        deployer = self._deployer
        puller = self._puller
        self.fresh = cell.readings != self._readings
        self._readings = cell.readings
        self.silent_s = 0.0 if self.fresh else self.silent_s + awake_s
        self.read_N = cell.tension_N
        self.tension_N = cell.tension_N if cell.tension_N > self._slack_N else 0.0
        if not self.anchored:
            return
        stretch_m = self.wound_m - self.released_m
        self.wound_m = self._wound_zero_m - puller.released_m
        self.speed_m_s = -puller.speed_rad_s * puller.radius_m
        gap = puller.interrupted or (deployer is not None and deployer.interrupted)
        self.unsure_s = UNSURE_S if gap else self.unsure_s - dt_s
        if deployer:
            self.released_m = deployer.released_m - self._released_zero_m
        if not (deployer and self.taken_up and self.stiffness_known) or self.unsure_s > 0.0:
            self.estimate_N = self.read_N
            self.due_N = self.estimate_N
            self._slow_N = 0.0
            self._quick_N = 0.0
            return
        self.estimate_N += self._stiffness_N_m * (self.wound_m - self.released_m - stretch_m)
        taut_N = self.estimate_N if self.estimate_N > 0.0 else 0.0
        share = dt_s / (self._delay_s + dt_s)
        self.due_N += share * (taut_N - self.due_N)
        self._slow_N += share * (taut_N - self.due_N - self._slow_N)
        self._quick_N = taut_N - self.due_N - self._slow_N
        if self.cell_trusted and self.silent_s <= self._old_s:
            self.estimate_N += self.correction_1_s * dt_s * (self.tension_N - self.due_N)
