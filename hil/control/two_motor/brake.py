"""The deployer's motor as the flight's brake."""

from typing import Final

from hil.control.span.tension_controller import TensionController

TRIM_RAD: Final = 0.08  # the trim's rate times the tension loop's delay
TRIM_SHARE: Final = 0.2  # the trim's bound, as a share of the tension limit


class BrakeTension:
    """The tension to brake with: the setpoint, plus an integral trim from the load cell if `load_cell.trim` is on."""

    def __init__(self, tension: TensionController, first_N: float) -> None:
        self._tension = tension
        self._trim_1_s = TRIM_RAD / tension.tuning.delay_s if tension.params.keys.load_cell.trim else 0.0
        self._max_trim_N = TRIM_SHARE * tension.params.max_N
        self._trim_N = 0.0
        self.tension_N = first_N

    def update(self, dt_s: float) -> float:
        setpoint_N = self._tension.setpoint_N
        if self._trim_1_s:
            trim_N = self._trim_N + self._trim_1_s * (setpoint_N - self._tension.estimator.cell.tension_N) * dt_s
            self._trim_N = max(-self._max_trim_N, -setpoint_N, min(self._max_trim_N, trim_N))
        self.tension_N = setpoint_N + self._trim_N
        return self.tension_N
