"""The virtual line of a single motor: the flight's elastic line, as far as a sampled loop can render it."""

from math import sqrt
from typing import Final

from tethercore.config.tether import Tether

DAMPING_FACTOR: Final = 1.4  # twice the damping ratio of the reel on the capped line
INTEGRAL_SHARE: Final = 0.1  # the integral term's rate, as a share of the bandwidth
BOUNCING_INTEGRAL_SHARE: Final = 0.3  # the most for that rate, as a share of the end body's bounce


class SingleMotorLine:
    """`F = k (gap + s) + c gap'`, and zero when slack. `gap` is the model's length less the reel's, `l - l_r`.

    The true `k = EA / l_r` has no bound on a short line, and a delayed loop goes unstable on it. With `m` the
    reel's inertia as a mass on the line and `w` the bandwidth that the loop's delay allows:

        k = min(EA / l_r, m w^2)        c = C_t EA / l_r, held between 1.4 k / w and 1.4 m w

    A delay `d` takes `k d` from the damping, so without the floor a lightly damped line rings up.

    Where the drive holds the reel's speed, it is the end mass `M` that bounces on the capped spring. That slow
    mode is the cap's own, and a law can excite it, so it is damped: given `bouncing_kg`, `c = sqrt(k M)`.

    A capped line would stretch too far. The integral term `s` takes that out, and is held while the line is slack:

        s' = 0.1 w (gap - k (gap + s) l_r / EA)

    It must be slower than whatever bounces, so given `bouncing_kg` its rate is at most `0.3 sqrt(k / M)`.
    """

    def __init__(self, tether: Tether, bandwidth_rad_s: float, bouncing_kg: float = 0.0) -> None:
        self._bouncing_kg = bouncing_kg
        self._axial_stiffness_N = tether.axial_stiffness_N
        self._damping_s = tether.damping_s
        self._bandwidth_rad_s = bandwidth_rad_s
        self._integral_m = 0.0
        self.capped = False
        """Whether the line was softer than the true one, at the last call of `tension_N`."""
        self.extra_stretch_m = 0.0
        """How much longer than the true one it then was."""

    def damp_for(self, bouncing_kg: float) -> None:
        """Give the end mass while the reel's speed is held, and zero while the reel yields."""
        self._bouncing_kg = bouncing_kg

    def preload(self, length_m: float, tension_N: float, reel_mass_kg: float) -> float:
        """Start at rest under this tension. Returns the gap, which is a true line's stretch."""
        gap_m = length_m * tension_N / (self._axial_stiffness_N + tension_N)
        self._integral_m = max(0.0, tension_N / (reel_mass_kg * self._bandwidth_rad_s**2) - gap_m)
        return gap_m

    def resume(self, released_m: float, gap_m: float, tension_N: float, reel_mass_kg: float) -> None:
        """Go on from this gap and tension, after a time in which something else gave the tension."""
        k = min(self._axial_stiffness_N / released_m, reel_mass_kg * self._bandwidth_rad_s**2)
        self._integral_m = tension_N / k - gap_m

    def tension_N(
        self, released_m: float, gap_m: float, gap_rate_m_s: float, reel_mass_kg: float, dt_s: float
    ) -> float:
        pulled_m = gap_m + self._integral_m
        if pulled_m <= 0.0:
            self.capped = False
            self.extra_stretch_m = 0.0
            return 0.0
        w = self._bandwidth_rad_s
        true_k = self._axial_stiffness_N / (released_m if released_m > 1e-9 else 1e-9)
        k = reel_mass_kg * w * w
        c = DAMPING_FACTOR * reel_mass_kg * w
        integral_1_s = INTEGRAL_SHARE * w
        self.capped = k < true_k
        if not self.capped:
            k = true_k
            c = min(c, k * max(self._damping_s, DAMPING_FACTOR / w))
        elif self._bouncing_kg:
            c = max(c, sqrt(k * self._bouncing_kg))
            integral_1_s = min(integral_1_s, BOUNCING_INTEGRAL_SHARE * sqrt(k / self._bouncing_kg))
        tension = k * pulled_m + c * gap_rate_m_s
        self.extra_stretch_m = gap_m - pulled_m * k / true_k
        if tension <= 0.0:
            return 0.0
        self._integral_m += integral_1_s * self.extra_stretch_m * dt_s
        return tension
