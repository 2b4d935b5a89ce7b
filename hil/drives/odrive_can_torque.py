"""An ODrive's torque, from the current that it reports over CAN."""

from math import isfinite, nan


class TorqueFromCurrent:
    """Firmware 0.5.6 reports the current times `encoder.config.direction`, which cannot be read over CAN.

    So that sign is learnt from the first motion. A motor that starts a reel from rest, against friction and a line,
    gives torque the way that it is told to turn.
    """

    def __init__(self, torque_constant_Nm_A: float, max_Nm: float, period_ticks: int) -> None:
        self.period_ticks = period_ticks
        self._torque_constant_Nm_A = torque_constant_Nm_A
        self._settled_Nm = max_Nm  # once the reports add up to the torque limit, the sign stands
        self._motoring_Nm = 0.0
        self._velocity_rev_s = 0.0

    def note_command(self, velocity_rev_s: float) -> None:
        self._velocity_rev_s = velocity_rev_s

    def torque_Nm(self, current_A: float, sign_is_known: bool) -> float:
        """NaN if the current is no number."""
        if not isfinite(current_A):
            return nan
        torque_Nm = current_A * self._torque_constant_Nm_A
        if not sign_is_known and self._velocity_rev_s and abs(self._motoring_Nm) < self._settled_Nm:
            self._motoring_Nm += torque_Nm if self._velocity_rev_s > 0.0 else -torque_Nm
        return -torque_Nm if self._motoring_Nm < 0.0 else torque_Nm
