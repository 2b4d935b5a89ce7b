"""Controlling the span's tension through the puller's speed."""

from typing import Final

from hil.control.axis.axis import Axis
from hil.control.axis.speed_controller import LINE_FILTER_S
from hil.control.span.estimator import TensionEstimator
from hil.control.span.params import SpanParams, TensionTuning

CREEP_M_S: Final = 0.1
CREEP_SHARE: Final = 0.1  # of the puller's top speed, if that is less
OVERSHOOT_SHARE: Final = 0.05  # of the tension limit: what creeping may add while the cell is still to show it


class TensionController:
    """A proportional loop, with the line's speed and pull fed forward. Speeds are positive toward the puller."""

    def __init__(self, params: SpanParams, tuning: TensionTuning, estimator: TensionEstimator, puller: Axis) -> None:
        self.params = params
        self.tuning = tuning
        self.estimator = estimator
        self.puller = puller
        self.creep_m_s = min(
            CREEP_M_S,
            CREEP_SHARE * puller.params.max_rad_s * puller.params.radius_m,
            OVERSHOOT_SHARE * params.max_N / (params.stiffness_N_m * tuning.delay_s),
        )
        """The speed at which slack can safely be taken up."""
        self.setpoint_N = 0.0
        """What the tension should be. The monitors judge the cell by it."""
        self.releasing = False
        """Whether a stop is still giving back the span's stretch, so that the motors must stay armed."""

    def set_setpoint(self, tension_N: float) -> None:
        self.setpoint_N = tension_N

    def set_releasing(self, releasing: bool) -> None:
        self.releasing = releasing

    def wind(self, speed_m_s: float, tension_N: float, dt_s: float) -> None:
        """Take line at this speed with no feedback, expecting this tension."""
        servo = self.puller.servo
        radius_m = self.puller.reel.radius_m
        expected_Nm = tension_N * radius_m if tension_N > 0.0 else 0.0
        servo.set_line_torque(servo.line_Nm + (expected_Nm - servo.line_Nm) * dt_s / (LINE_FILTER_S + dt_s))
        servo.command_speed(-speed_m_s / radius_m, dt_s)

    def regulate_by_cell(self, speed_m_s: float, tension_N: float, dt_s: float) -> None:
        """Take line at this speed, and faster or slower until the cell reads this tension."""
        correction_m_s = (tension_N - self.estimator.feedback_N) / self.tuning.damping_N_s_m
        self.wind(self.estimator.travel.ratio * speed_m_s + correction_m_s, tension_N, dt_s)

    def regulate_by_estimate(self, speed_m_s: float, tension_N: float, dt_s: float) -> None:
        """Do that by the encoders' estimate. This is quicker, and stable only if the deployer holds its speed."""
        correction_m_s = (tension_N - self.estimator.estimate_N) / self.tuning.prompt_damping_N_s_m
        self.wind(self.estimator.travel.ratio * speed_m_s + correction_m_s, tension_N, dt_s)
