"""The flight's elastic line, as far as a puller can render it through a real span and a load cell."""

from math import sqrt
from typing import Final

from tethercore.config.tether import Tether

LOOP_RAD: Final = 0.3  # the bandwidth of the puller's tension loop, times its delay
SPAN_SHARE: Final = 0.5  # of the span's stiffness
MAX_DAMPING: Final = 0.15  # over the end mass, times the delay: half the tension loop's bandwidth
MAX_STIFFNESS: Final = 0.013  # over the end mass, times the delay squared
HELD_DAMPING: Final = 0.6  # these two are the same with the whole lag, for a phase margin of about 45 degrees
HELD_STIFFNESS: Final = 0.08
TAKE_UP: Final = 0.1  # of the end body's bounce
# The most for `sqrt(k_span / M)` times the delay. A loop through the cell alone loses its damping near 0.45. A
# deployer that holds its speed takes the cell out of the puller's loop, and so allows more.
MAX_BOUNCE_RAD: Final = 0.3
MAX_BOUNCE_HELD_RAD: Final = 0.5


def rendered(span_N_m: float, puller_s: float, cell_s: float, mass_kg: float, held: bool) -> tuple[float, float]:
    """The greatest stiffness, and the damping, of a line that stays stable on a deployer that does not give way.

    `puller_s` and `cell_s` are their delays. If the deployer is known to be `held` at its speed, the puller's loop
    runs on the encoders' estimate of the tension, and the cell's delay is only on the way to the model.
    """
    if held:
        lag_s = cell_s + puller_s / LOOP_RAD
        return min(SPAN_SHARE * span_N_m, HELD_STIFFNESS * mass_kg / lag_s**2), HELD_DAMPING * mass_kg / lag_s
    delay_s = puller_s + cell_s
    stiffness_N_m = min(SPAN_SHARE * span_N_m, MAX_STIFFNESS * mass_kg / delay_s**2)
    return stiffness_N_m, min(span_N_m * delay_s / LOOP_RAD, MAX_DAMPING * mass_kg / delay_s)


class SpanLine:
    """`F = k (gap + s) + c gap'`, which is below zero when slack. `gap` is the model's length less the reel's.

    The puller follows the deployer, and works the measured tension `T` toward `F`. The end mass `M` feels `T`
    late, so `k` and `c` are held within what `rendered` allows. The integral term `s` takes out the stretch that
    this adds, and is held while the line is slack:

        s' = 0.1 sqrt(k / M) (gap - T l_r / EA)
    """

    def __init__(self, tether: Tether, max_N_m: float, damping_N_s_m: float, mass_kg: float) -> None:
        self._axial_stiffness_N = tether.axial_stiffness_N
        self._mass_kg = mass_kg
        self._max_N_m = max_N_m
        self.damping_N_s_m = damping_N_s_m
        self._taken_m = 0.0
        self.capped = False
        self.extra_stretch_m = 0.0

    def preload(self, length_m: float, tension_N: float) -> float:
        """Start at rest under this tension. Returns the gap, which is a true line's stretch."""
        gap_m = length_m * tension_N / (self._axial_stiffness_N + tension_N)
        self._taken_m = max(0.0, tension_N / self._max_N_m - gap_m)
        return gap_m

    def change(self, max_N_m: float, damping_N_s_m: float, released_m: float, gap_m: float, tension_N: float) -> None:
        """Go on from this gap and tension with other bounds."""
        self._max_N_m = max_N_m
        self.damping_N_s_m = damping_N_s_m
        self._taken_m = tension_N / min(max_N_m, self._axial_stiffness_N / released_m) - gap_m

    def tension_N(self, released_m: float, gap_m: float, gap_rate_m_s: float, measured_N: float, dt_s: float) -> float:
        true_k = self._axial_stiffness_N / (released_m if released_m > 1e-9 else 1e-9)
        self.capped = self._max_N_m < true_k
        k = self._max_N_m if self.capped else true_k
        self.extra_stretch_m = gap_m - measured_N / true_k if measured_N else 0.0
        self._taken_m += TAKE_UP * sqrt(k / self._mass_kg) * self.extra_stretch_m * dt_s
        return k * (gap_m + self._taken_m) + self.damping_N_s_m * gap_rate_m_s
