"""The flight's elastic line, as far as a puller can render it through a real span and a load cell."""

from math import sqrt
from typing import Final

from tethercore.config.tether import Tether

BANDWIDTH_DELAY_RAD: Final = 0.3  # the bandwidth of the puller's tension loop, times its delay
SPAN_SHARE: Final = 0.5  # the virtual line is at most this share as stiff as the real span
# With the end mass M and the delay d, the damping is at most this times M / d, which is half the tension loop's
# bandwidth, and the stiffness at most this times M / d^2.
MAX_DAMPING: Final = 0.15
MAX_STIFFNESS: Final = 0.013
# These take their place while the deployer holds its speed, for a phase margin of about 45 degrees.
HELD_DAMPING: Final = 0.6
HELD_STIFFNESS: Final = 0.08
INTEGRAL_SHARE: Final = 0.1  # the integral term's rate, as a share of the end body's bounce
# The most for `sqrt(k_span / M)` times the delay. A loop through the cell alone loses its damping near 0.45. A
# deployer that holds its speed takes the cell out of the puller's loop, and so allows more.
MAX_BOUNCE_RAD: Final = 0.3
MAX_BOUNCE_HELD_RAD: Final = 0.5


class LineBounds:
    """The greatest stiffness, and the damping, of a line that stays stable on a deployer that does not give way."""

    def __init__(self, span_N_m: float, puller_s: float, cell_s: float, mass_kg: float, held: bool) -> None:
        """`puller_s` and `cell_s` are their delays.

        If the deployer is known to be `held` at its speed, the puller's loop runs on the encoders' estimate of the
        tension, and the cell's delay is only on the way to the model.
        """
        if held:
            lag_s = cell_s + puller_s / BANDWIDTH_DELAY_RAD
            self.stiffness_N_m = min(SPAN_SHARE * span_N_m, HELD_STIFFNESS * mass_kg / lag_s**2)
            self.damping_N_s_m = HELD_DAMPING * mass_kg / lag_s
        else:
            delay_s = puller_s + cell_s
            self.stiffness_N_m = min(SPAN_SHARE * span_N_m, MAX_STIFFNESS * mass_kg / delay_s**2)
            self.damping_N_s_m = min(span_N_m * delay_s / BANDWIDTH_DELAY_RAD, MAX_DAMPING * mass_kg / delay_s)


class SpanLine:
    """`F = k (gap + s) + c gap'`, which is below zero when slack. `gap` is the model's length less the reel's.

    The puller follows the deployer, and works the measured tension `T` toward `F`. The end mass `M` feels `T`
    late, so `k` and `c` are held within `LineBounds`. The integral term `s` takes out the stretch that
    this adds, and is held while the line is slack:

        s' = 0.1 sqrt(k / M) (gap - T l_r / EA)
    """

    def __init__(self, tether: Tether, yielding: LineBounds, holding: LineBounds, mass_kg: float, held: bool) -> None:
        """The two bounds are for a deployer that gives a tension, and for one that holds its speed."""
        self._axial_stiffness_N = tether.axial_stiffness_N
        self._yielding = yielding
        self._holding = holding
        self._mass_kg = mass_kg
        self.held = held
        """Whether the deployer holds its speed."""
        self._bounds = holding if held else yielding
        self._integral_m = 0.0
        self.capped = False
        """Whether the line was softer than the true one, at the last call of `tension_N`."""
        self.extra_stretch_m = 0.0
        """How much longer than the true one it then was."""

    def preload(self, length_m: float, tension_N: float) -> float:
        """Start at rest under this tension. Returns the gap, which is a true line's stretch."""
        gap_m = length_m * tension_N / (self._axial_stiffness_N + tension_N)
        self._integral_m = max(0.0, tension_N / self._bounds.stiffness_N_m - gap_m)
        return gap_m

    def switch_bounds(self, released_m: float, gap_m: float, tension_N: float) -> None:
        """Go on from this gap and tension, now that the deployer has begun or ceased to hold its speed."""
        self.held = not self.held
        self._bounds = self._holding if self.held else self._yielding
        self._integral_m = tension_N / min(self._bounds.stiffness_N_m, self._axial_stiffness_N / released_m) - gap_m

    def tension_N(self, released_m: float, gap_m: float, gap_rate_m_s: float, measured_N: float, dt_s: float) -> float:
        true_k = self._axial_stiffness_N / (released_m if released_m > 1e-9 else 1e-9)
        self.capped = self._bounds.stiffness_N_m < true_k
        k = self._bounds.stiffness_N_m if self.capped else true_k
        self.extra_stretch_m = gap_m - measured_N / true_k if measured_N else 0.0
        self._integral_m += INTEGRAL_SHARE * sqrt(k / self._mass_kg) * self.extra_stretch_m * dt_s
        return k * (gap_m + self._integral_m) + self._bounds.damping_N_s_m * gap_rate_m_s
