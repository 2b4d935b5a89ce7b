"""Keeping a reel that cogs and sticks from holding the flight where it is."""

from math import sqrt
from typing import Final

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning

RATE_SHARE: Final = 0.15  # of the coupling's bandwidth
MARGIN: Final = 1.5  # times the torque with which the rig file says that the reel can stick
FREE_ESCAPE_SPEEDS: Final = 3  # the compensation fades at this many times the speed that carries a reel out of a cog


class StictionCompensator:
    """An integral term on the torque that a stuck reel leaves unbalanced.

    At a crawl, a reel stays in a cog until the line's pull differs from the brake's by enough to drag it out. A
    tension law then rests far from its target. So that difference is integrated into a torque of its own, which is
    bounded by what the reel can hold, and fades at speeds where inertia carries the reel through the cogs.
    """

    def __init__(self, params: AxisParams, tuning: Tuning) -> None:
        self._max_Nm = MARGIN * params.sticking_Nm
        self._rate_1_s = RATE_SHARE * tuning.bandwidth_rad_s
        cog_rad = 1 / (params.keys.reel.cogging_per_rev * params.keys.drive.gear_ratio)
        self._free_rad_s = FREE_ESCAPE_SPEEDS * sqrt(4 * params.sticking_Nm * cog_rad / params.inertia_kg_m2)
        self._torque_Nm = 0.0

    def torque_Nm(self, unbalanced_Nm: float, speed_rad_s: float, dt_s: float) -> float:
        max_Nm = self._max_Nm / (1.0 + (speed_rad_s / self._free_rad_s) ** 4)
        self._torque_Nm = max(-max_Nm, min(max_Nm, self._torque_Nm + self._rate_1_s * unbalanced_Nm * dt_s))
        return self._torque_Nm
