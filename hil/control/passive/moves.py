"""Drawing line off a deployer that we do not command."""

from collections.abc import Iterator
from math import inf

from hil.control.puller.moves import TensionedMove


class PullerLedMove(TensionedMove):
    """The puller makes the move, and the deployer's own brake sets the tension. `last_N` is what that should be."""

    def _script(self) -> Iterator[bool]:
        tension = self._tension
        taut_N = 0.5 * min(tension.tuning.hold_N, self._last_N)
        if taut_N <= tension.tuning.slack_N:
            taut_N = -inf  # the cell cannot show so small a tension, so none is waited for
        yield from self._take_up_slack(taut_N, None)
        tension.set_setpoint(self._last_N)
        move = tension.puller.move(self._plan(tension.puller))
        while True:
            yield move.tick(self._dt_s)
