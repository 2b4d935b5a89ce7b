"""A bench with a span as its rig file describes it, and what follows from that."""

from typing import Final

from hil.config.span_rig import SpanRigKeys
from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.drives.base import velocity_bandwidth_rad_s
from tethercore.coupling.span_line import BANDWIDTH_DELAY_RAD

# The tension that keeps the line taut is this share of the limit, or this many times the cell's noise if that is more.
HOLD_SHARE: Final = 0.04
HOLD_SIGMAS: Final = 10
SLACK_SIGMAS: Final = 3  # a reading within this many times the noise of zero is no tension
ZERO_DRIFT_SHARE: Final = 0.0005  # of the tension limit: what a load cell's zero is taken to wander by
SETTLING_DELAYS: Final = 12  # allowed for the tension loop, which takes out an error in about three


class SpanParams:
    """The span and the puller. It never changes."""

    def __init__(self, keys: SpanRigKeys, puller: AxisParams, brake_m_s2: float, spin_up_m_s2: float) -> None:
        self.keys = keys
        self.puller = puller
        self.stiffness_N_m = keys.span.stiffness_N_m
        self.max_N = keys.span.max_tension_N
        self.brake_m_s2 = brake_m_s2
        """The line's deceleration in a stop."""
        self.spin_up_m_s2 = spin_up_m_s2
        """Its acceleration on the way to a flight's start."""


class TensionTuning:
    """The gains and thresholds of the puller's tension loop, as the measured links and load cell allow them."""

    def __init__(self, params: SpanParams, tuning: Tuning) -> None:
        assert tuning.puller and tuning.cell
        puller = params.puller.keys
        self.cell = tuning.cell
        self.cell_delay_s = params.keys.load_cell.believed_lag_s + tuning.cell.period_s / 2
        self.puller_delay_s = tuning.puller.round_trip_s + 0.5 / puller.rate_hz + 1 / velocity_bandwidth_rad_s(puller)
        self.delay_s = self.cell_delay_s + self.puller_delay_s
        self.damping_N_s_m = params.stiffness_N_m * self.delay_s / BANDWIDTH_DELAY_RAD
        """An error in the cell's tension, over the speed with which the puller answers it."""
        self.prompt_damping_N_s_m = params.stiffness_N_m * self.puller_delay_s / BANDWIDTH_DELAY_RAD
        """The same for an error in the encoders' estimate, which comes sooner."""
        self.settling_s = SETTLING_DELAYS * self.delay_s
        self.slack_N = SLACK_SIGMAS * tuning.cell.noise_N
        """A reading up to this is no tension."""
        self.hold_N = max(HOLD_SHARE * params.max_N, HOLD_SIGMAS * tuning.cell.noise_N)
        """The tension that keeps the line taut outside a flight."""
