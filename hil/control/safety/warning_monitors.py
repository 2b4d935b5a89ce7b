"""Monitors that only warn: the motion disagrees with the setpoint, so the flight's numbers are in doubt."""

from typing import Final

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.safety.faults import Alarm

SHORTFALL_S: Final = 0.2  # longer than any transient of the drive's own loops
SHORTFALL_RAD_S: Final = 5.0  # ten times the speed that counts as standing still, and beyond a ramp's lag


class SpeedShortfall:
    """`speed-limited` and `torque-shortfall`, in velocity mode."""

    def __init__(self) -> None:
        self._behind_s = 0.0

    def check(self, dt_s: float, lag_rad_s: float, limited: bool) -> Alarm | None:
        if limited:
            return Alarm("speed-limited", "The law asked for more speed than the rig allows, and got less.")
        self._behind_s = self._behind_s + dt_s if abs(lag_rad_s) > SHORTFALL_RAD_S else 0.0
        if self._behind_s > SHORTFALL_S:
            return Alarm("torque-shortfall", "The drive does not hold the speed asked of it: look for a limit or drag.")
        return None


OBSERVER_1_S: Final = 10.0  # well below the coupling's bandwidth, so that the encoder's noise averages out
MISMATCH_S: Final = 0.01  # several readings, so that one wrong one raises nothing
# What may go unexplained on a sound bench:
TOLERATED_FRICTIONS: Final = 3  # friction changes with wear and warmth
TOLERATED_LOAD_SHARE: Final = 0.1  # a weight's arm changes as the line layers
TOLERATED_RAD_S: Final = 1.0  # the noise in the speed, which the observer passes straight on
TOLERATED_SIGMAS: Final = 4  # of that noise, where it was measured and is more
STICKY_SHARE: Final = 0.03  # of the torque limit: cogging and stiction that an ordinary motor has, measured or not
STICKY_RAD_S: Final = 6.0  # faster than this, the reel's inertia carries it through those
TOLERATED_EFFORT_SHARE: Final = 0.3  # of the recent torque, for an error in the inertia or the torque constant


class TorqueMismatch:
    """`motion-mismatch` and `torque-shortfall`, in torque mode.

    It is a momentum observer: what it must add to follow the measured speed is torque that nobody commanded.
    """

    def __init__(self, params: AxisParams, tuning: Tuning) -> None:
        self._inertia_kg_m2 = params.inertia_kg_m2
        self._late_share = OBSERVER_1_S * tuning.delay_s  # of the torque, which is still on its way
        self._tolerance_Nm = (
            TOLERATED_FRICTIONS * params.keys.reel.friction_Nm
            + TOLERATED_LOAD_SHARE * abs(params.load_Nm)
            + OBSERVER_1_S * max(TOLERATED_RAD_S, TOLERATED_SIGMAS * tuning.noise_rad_s) * params.inertia_kg_m2
        )
        self._sticky_Nm = max(STICKY_SHARE * params.max_Nm, params.sticking_Nm)
        self._slow_share = 0.0
        self._momentum_Nm_s: float | None = None
        self._recent_Nm = 0.0
        self._mismatched_s = 0.0

    def reset(self) -> None:
        self._momentum_Nm_s = None

    def check(self, dt_s: float, speed_rad_s: float, effort_Nm: float, released_m: float) -> Alarm | None:
        momentum = self._inertia_kg_m2 * speed_rad_s
        expected = momentum if self._momentum_Nm_s is None else self._momentum_Nm_s
        unexplained_Nm = OBSERVER_1_S * (momentum - expected)
        size_Nm = abs(effort_Nm)
        self._momentum_Nm_s = expected + (effort_Nm + unexplained_Nm) * dt_s
        self._recent_Nm += OBSERVER_1_S * dt_s * (size_Nm - self._recent_Nm)
        # What sticking did to the observer fades as the observer forgets it.
        slow = -STICKY_RAD_S < speed_rad_s < STICKY_RAD_S
        self._slow_share = 1.0 if slow else self._slow_share * (1.0 - OBSERVER_1_S * dt_s)
        tolerance_Nm = (
            self._tolerance_Nm + self._slow_share * self._sticky_Nm + TOLERATED_EFFORT_SHARE * self._recent_Nm
        )
        if abs(unexplained_Nm) < tolerance_Nm + self._late_share * size_Nm:
            self._mismatched_s = 0.0
            return None
        self._mismatched_s += dt_s
        if self._mismatched_s > SHORTFALL_S and unexplained_Nm * effort_Nm < 0.0:
            return Alarm(
                "torque-shortfall",
                f"The reel gets {abs(unexplained_Nm):.2g} Nm less than is asked: a limit in the drive cuts the "
                "torque, or the reel drags. The tension is off by as much; run identify.",
            )
        if self._mismatched_s > MISMATCH_S:
            return Alarm(
                "motion-mismatch",
                f"At {released_m:.4g} m off the spool, the motion disagreed with the torque. The encoder may "
                "miscount, or the line or the reel may have snagged: check the length by hand.",
            )
        return None


def locked(released_m: float) -> Alarm:
    """`deployer-locked`: a jam, where the motor is only a brake."""
    return Alarm(
        "deployer-locked",
        f"With {released_m:.4g} m off its spool, it stood still under a pull that differed from its brake's.",
    )
