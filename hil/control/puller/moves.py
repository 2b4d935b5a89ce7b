"""Moving a line that runs between two reels."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from hil.control.axis.axis import Axis
from hil.control.bench import MovePlan
from hil.control.puller.cross_check import CrossCheck
from hil.control.span.tension_controller import TensionController


class TensionedMove(ABC):
    """The puller creeps until the line is taut. Then the leading reel makes its move, which ends at `last_N`."""

    def __init__(self, tension: TensionController, plan: MovePlan, last_N: float) -> None:
        self._tension = tension
        self._plan = plan
        self._last_N = last_N
        self._dt_s = 0.0
        self._steps = self._script()

    def tick(self, dt_s: float) -> bool:
        self._dt_s = dt_s
        return next(self._steps)

    @abstractmethod
    def _script(self) -> Iterator[bool]:
        """Sets the servos once for each tick, and yields whether the move is done. It never ends."""

    def _take_up_slack(self, taut_N: float, deployer: Axis | None) -> Iterator[bool]:
        tension = self._tension
        if tension.tuning.cell.cross_check:
            cross_check = CrossCheck(tension, deployer, taut_N)
            while not cross_check.tick(self._dt_s):
                yield False
            return
        holding = deployer.move([deployer.ramp_to_rest()]) if deployer else None
        while tension.estimator.cell.reading_N < taut_N:
            if holding:
                holding.tick(self._dt_s)
            tension.wind(tension.creep_m_s, 0.0, self._dt_s)
            yield False
        tension.estimator.mark_taken_up()
