"""The elastic line between the reel and the end body, as far as a sampled loop can render it."""

from math import sqrt

from tethercore.keys import NonNegative, Positive, Table

DAMPING_FACTOR = 1.4  # twice the damping ratio of the reel on the capped line


class Tether(Table, frozen=True):
    axial_stiffness_N: Positive = 25997.0
    damping_s: NonNegative = 0.02


class Line:
    """`F = k (l - l_r) + c (l' - l_r')`, and zero when slack.

    The true `k = EA / l_r` has no bound on a short line, and a delayed loop goes unstable on it. With `m` the
    reel's inertia as a mass on the line and `w` the bandwidth that the loop's delay allows:

        k = min(EA / l_r, m w^2)        c = C_t EA / l_r, held between 1.4 k / w and 1.4 m w

    A delay `d` takes `k d` from the damping, so without the floor a lightly damped line rings up.

    Where the drive holds the reel's speed, it is the end mass `M` that bounces on the capped spring. That slow
    mode is the cap's own, and a law can excite it, so it is damped: given `bouncing_kg`, `c = sqrt(k M)`.
    """

    def __init__(self, tether: Tether, bandwidth_rad_s: float, bouncing_kg: float = 0.0) -> None:
        self._bouncing_kg = bouncing_kg
        self._axial_stiffness_N = tether.axial_stiffness_N
        self._damping_s = tether.damping_s
        self._bandwidth_rad_s = bandwidth_rad_s
        self.extra_stretch_m = 0.0
        """How much longer the cap made the line at the last `tension_N`; zero where it was not active."""

    def stiffness_N_m(self, released_m: float, reel_mass_kg: float) -> float:
        return min(self._axial_stiffness_N / max(released_m, 1e-9), reel_mass_kg * self._bandwidth_rad_s**2)

    def tension_N(self, released_m: float, gap_m: float, gap_rate_m_s: float, reel_mass_kg: float) -> float:
        if gap_m <= 0.0:
            self.extra_stretch_m = 0.0
            return 0.0
        w = self._bandwidth_rad_s
        true_k = self._axial_stiffness_N / (released_m if released_m > 1e-9 else 1e-9)
        k = reel_mass_kg * w * w
        c = DAMPING_FACTOR * reel_mass_kg * w
        if true_k < k:
            k = true_k
            c = min(c, k * max(self._damping_s, DAMPING_FACTOR / w))
        elif self._bouncing_kg:
            c = max(c, sqrt(k * self._bouncing_kg))
        self.extra_stretch_m = gap_m * (1.0 - k / true_k)
        tension = k * gap_m + c * gap_rate_m_s
        return tension if tension > 0.0 else 0.0
