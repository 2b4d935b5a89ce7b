"""A bench with a span as its rig file describes it, and what follows from that."""

from hil.config.faults import Part
from hil.config.span_rig import SpanRigKeys
from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.drives.base import velocity_bandwidth_rad_s
from tethercore.coupling.span_line import LOOP_RAD

SPIN_UP_SHARE = 0.2  # of the braking, so that the two reels keep together while the line is barely taut
JERK_SHARE = 0.1  # of the tension limit: what it may take to accelerate a deployer that we do not command
PASSIVE_M_S2 = 2.0  # the most for such a deployer, which overruns if it is stopped faster than its brake can
# of the tension limit, and of the cell's noise: what keeps the line taut
HOLD_SHARE = 0.04
HOLD_SIGMAS = 10
SLACK_SIGMAS = 3  # a reading within this of zero is no tension
SETTLING_DELAYS = 12  # for the tension loop, which takes out an error in about three


class SpanParams:
    def __init__(self, rig: SpanRigKeys) -> None:
        self.rig = rig
        self.stiffness_N_m = rig.span.stiffness_N_m
        self.max_N = rig.span.max_tension_N
        self.motors: dict[Part, AxisParams] = {part: AxisParams(keys) for part, keys in rig.motors().items()}
        self.deployer = self.motors.get("deployer")
        self.puller = self.motors["puller"]
        self.puller.empty_m = rig.puller.reel.capacity_m
        bounds_m_s2 = [each.ramp_rad_s2 * each.radius_m for each in self.motors.values()]
        if not self.deployer:
            bounds_m_s2.append(PASSIVE_M_S2)
            if reel := rig.reel:
                bounds_m_s2.append(JERK_SHARE * self.max_N * (reel.core_diameter_m / 2) ** 2 / reel.inertia_kg_m2)
                left_m = reel.capacity_m - reel.released_m  # the puller may take no more than the deployer has
                self.puller.model.min_m = max(0.0, self.puller.rig.reel.released_m - left_m)
        self.brake_m_s2 = min(bounds_m_s2)
        self.spin_up_m_s2 = self.brake_m_s2 * (SPIN_UP_SHARE if self.deployer else 1.0)
        for each in self.motors.values():
            each.brake_rad_s2 = self.brake_m_s2 / each.radius_m
            each.on_span = True


class TensionLoop:
    """The puller's loop on the load cell, as the measured links and cell allow it."""

    def __init__(self, mechanics: SpanParams, tuning: Tuning) -> None:
        assert tuning.puller and tuning.cell
        self.cell = tuning.cell
        rig = mechanics.puller.rig
        self.cell_delay_s = mechanics.rig.load_cell.believed_lag_s + tuning.cell.period_s / 2
        self.puller_delay_s = tuning.puller.round_trip_s + 0.5 / rig.rate_hz + 1 / velocity_bandwidth_rad_s(rig)
        self.delay_s = self.cell_delay_s + self.puller_delay_s
        self.damping_N_s_m = mechanics.stiffness_N_m * self.delay_s / LOOP_RAD
        self.prompt_damping_N_s_m = mechanics.stiffness_N_m * self.puller_delay_s / LOOP_RAD
        """An error in the tension, over the speed that the puller answers it with: by the cell, and by the estimate."""
        self.settling_s = SETTLING_DELAYS * self.delay_s
        self.slack_N = SLACK_SIGMAS * tuning.cell.noise_N
        self.hold_N = max(HOLD_SHARE * mechanics.max_N, HOLD_SIGMAS * tuning.cell.noise_N)
