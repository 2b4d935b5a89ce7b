"""The rest of a flight whose line has run out."""

from collections.abc import Sequence
from typing import Final

from hil.control.axis.moves import Motion
from tethercore.sim.elastic import fly_step, perfect_reel
from tethercore.sim.flight import Flight

LEAD_TICKS: Final = 2.0  # it begins this far ahead of the end, so that the model finds the very moment
NOTE: Final = " The bench stopped gently there, and the model alone worked out the jolt and what followed."


def is_running_out(flight: Flight, step_s: float) -> bool:
    line_end = flight.actuator.line_end
    return line_end is not None and line_end.is_near(LEAD_TICKS * step_s) and flight.end_is_final


class RunOut:
    """The line is then tied to the mother, so no deployer has a part in it.

    A bench could render the jolt only on a line far too soft, and at a risk to its own. So the model goes on with its
    true line, while the bench comes to rest and waits.
    """

    def __init__(self, flight: Flight, motions: Sequence[Motion]) -> None:
        self._flight = flight
        self._reel = perfect_reel(flight)
        self._motions = motions

    def fly(self, step_s: float) -> None:
        fly_step(self._flight, self._reel, step_s)

    def hold_bench(self, dt_s: float) -> None:
        for motion in self._motions:
            motion.tick(dt_s)
