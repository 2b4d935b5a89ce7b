"""Watching whether the reel moves as its torque says it should. Thresholds are shares of the rig's limits."""

from math import tau

from hil.bench.mechanics import Limits, Tuning
from hil.config.rig import RigKeys
from hil.loop.reel import Reel
from hil.loop.servo import Servo

JAM_TORQUE, JAM_RAD_S, JAM_S = 0.1, 0.5, 0.01
SATURATED_S = 0.25
OPPOSING_TORQUE, MODEST_LOAD, RUNAWAY_RAD_S = 0.01, 0.15, 8.0
SWING_TORQUE, SWINGS = 0.05, 8
OBSERVER_RAD_S, MISMATCH_S, SHORTFALL_S, SHORTFALL_RAD_S = 10.0, 0.01, 0.2, 5.0
END_MARGIN_RAD = 1.5
REPEATS = 3  # ticks in a row that a bad speed must last
MISFITS = 10


class MotionWatch:
    def __init__(self, rig: RigKeys, tuning: Tuning, reel: Reel, servo: Servo) -> None:
        self._reel, self._servo = reel, servo
        self._limits = limits = Limits(rig)
        self._gear = rig.drive.gear_ratio
        self._delay_s = tuning.delay_s
        self._torque_mode = tuning.mode == "torque"
        friction, radius_m = rig.reel.friction_Nm, reel.radius_m
        self._inertia = reel.model.inertia_kg_m2(radius_m)
        self._jam_Nm = min(max(JAM_TORQUE * limits.spare_Nm, 5 * friction), 0.8 * limits.spare_Nm)
        # A heavy reel needs time to pick up speed, so the push must also have been long enough to move it.
        self._jam_s = JAM_S + self._delay_s + 4 * JAM_RAD_S * self._inertia / self._jam_Nm
        self._opposing_Nm = OPPOSING_TORQUE * limits.spare_Nm + 2 * friction
        # A soft loop lets a modest load gain more speed before it is caught.
        caught_rad_s = 0.5 * MODEST_LOAD * limits.spare_Nm / (self._inertia * tuning.bandwidth_rad_s)
        self._runaway_rad_s = max(RUNAWAY_RAD_S, min(caught_rad_s, 0.15 * limits.speed_rad_s))
        self._swing_Nm = SWING_TORQUE * limits.torque_Nm
        self._doubt_Nm = 3 * friction + 0.1 * abs(reel.model.load_Nm(radius_m)) + OBSERVER_RAD_S * self._inertia
        self._least_rad = reel.model.spool.angle_rad(reel.model.least_m) - END_MARGIN_RAD
        self._most_rad = reel.model.spool.angle_rad(reel.model.most_m)
        self._stuck_s = self._saturated_s = self._opposed_s = self._since_swing_s = 0.0
        self._opposed_rad_s = self._mean_Nm = self._recent_Nm = self._mismatched_s = 0.0
        self._momentum: float | None = None
        self._too_fast = self._running_away = self._swings = 0
        self._swing_sign = 1.0

    def fault(self, dt_s: float) -> tuple[str, str] | None:
        """The name and cause of a fault, if there is one."""
        reel, effort = self._reel, self._servo.effort_Nm
        speed = abs(reel.speed_rad_s)
        if reel.misfits >= MISFITS:
            return "encoder", f"The position is {reel.miss_rad / tau:.3g} turns from where its speed says it is."

        stuck = speed < JAM_RAD_S and abs(effort) > self._jam_Nm
        if stuck and self._servo.move_rad_s is not None:  # holding a load still is no jam
            stuck = abs(self._servo.move_rad_s) > JAM_RAD_S
        self._stuck_s = self._stuck_s + dt_s if stuck else 0.0
        if self._stuck_s > self._jam_s:
            return "jam", f"The reel does not turn under {abs(effort):.3g} Nm."

        self._too_fast = self._too_fast + 1 if speed > self._limits.speed_rad_s else 0
        if self._too_fast >= REPEATS:
            return "overspeed", f"The motor reached {speed * self._gear / tau:.3g} rev/s."

        rest_rad = reel.angle_rad + reel.speed_rad_s * (self._delay_s + 0.5 * speed / self._limits.acceleration_rad_s2)
        if not self._least_rad < rest_rad < self._most_rad:
            return "spool-end", f"With {reel.released_m:.4g} m off the spool, the line was about to reach its end."

        self._saturated_s = self._saturated_s + dt_s if self._servo.saturated else 0.0
        if self._saturated_s > SATURATED_S:
            return "torque", f"The torque was at its limit for {SATURATED_S} s."

        swing = effort - self._mean_Nm
        self._mean_Nm += swing * 0.1 * dt_s / self._delay_s
        self._since_swing_s += dt_s
        if swing * self._swing_sign < -self._swing_Nm:
            # An oscillation caused by delay turns round every few delays.
            self._swings = self._swings + 1 if self._since_swing_s < 0.1 + 8 * self._delay_s else 1
            self._swing_sign, self._since_swing_s = -self._swing_sign, 0.0
            if self._swings >= SWINGS:
                return ("unstable", f"The torque swung by more than {self._swing_Nm:.2g} Nm {SWINGS} times in a row.")
        return None

    @property
    def _swinging(self) -> bool:
        """Whether the torque has just swung both ways, as it does when the loop's delay has grown."""
        return self._swings >= 2 and self._since_swing_s < 0.1

    def runaway(self, dt_s: float) -> tuple[str, str] | None:
        """The name and cause of a fault, if the reel gains speed against the torque."""
        speed, effort = self._reel.speed_rad_s, self._servo.effort_Nm
        if effort * speed >= 0.0 or abs(effort) < self._opposing_Nm or self._servo.lag_rad_s * speed > 0.0:
            self._opposed_s, self._running_away = 0.0, 0
            return None
        if self._opposed_s < (8.0 if self._swinging else 1.5) * self._delay_s:  # the torque has yet to arrive
            self._opposed_rad_s = abs(speed)
        self._opposed_s += dt_s
        self._running_away = self._running_away + 1 if abs(speed) > self._opposed_rad_s + self._runaway_rad_s else 0
        if self._running_away < REPEATS:
            return None
        backwards = speed * (self._servo.move_rad_s or 0.0) < 0.0
        return (
            "reversed" if backwards else "runaway",
            f"The reel sped up to {speed / tau:.3g} rev/s against {abs(effort):.3g} Nm.",
        )

    def warning(self, dt_s: float) -> tuple[str, str] | None:
        """The name and text of a warning, if motion and torque disagree."""
        reel, servo = self._reel, self._servo
        if not self._torque_mode:
            if servo.speed_was_limited:
                servo.speed_was_limited = False
                return "speed-limited", "The law asked for more speed than the rig allows, and got less."
            self._mismatched_s = self._mismatched_s + dt_s if abs(servo.lag_rad_s) > SHORTFALL_RAD_S else 0.0
            if self._mismatched_s > SHORTFALL_S:
                return ("torque-shortfall", "The drive does not hold the speed asked of it: look for a limit or drag.")
            return None

        # A momentum observer: what it must add to follow the measured speed is torque that nobody commanded.
        momentum = self._inertia * reel.speed_rad_s
        if self._momentum is None:
            self._momentum = momentum
        share, effort = OBSERVER_RAD_S * dt_s, abs(servo.effort_Nm)
        unexplained = OBSERVER_RAD_S * (momentum - self._momentum)
        self._momentum += servo.effort_Nm * dt_s + share * (momentum - self._momentum)
        self._recent_Nm += share * (effort - self._recent_Nm)
        late_Nm = OBSERVER_RAD_S * self._delay_s * effort
        if abs(unexplained) < self._doubt_Nm + 0.3 * self._recent_Nm + late_Nm:
            self._mismatched_s = 0.0
            return None
        self._mismatched_s += dt_s
        if self._mismatched_s > SHORTFALL_S and unexplained * servo.effort_Nm < 0.0:
            return "torque-shortfall", (
                f"The reel gets {abs(unexplained):.2g} Nm less than is asked: a limit in the drive cuts the "
                "torque, or the reel drags. The tension is off by as much; run identify."
            )
        if self._mismatched_s > MISMATCH_S:
            return "motion-mismatch", (
                f"At {reel.released_m:.4g} m off the spool, the motion disagreed with the torque. The encoder may "
                "miscount, the line may have snagged, or the rig file is wrong: check the length by hand."
            )
        return None

    def lose_sight(self) -> None:
        """Readings had a gap, over which the torque that acted is unknown."""
        self._momentum, self._opposed_s, self._stuck_s, self._swings = None, 0.0, 0.0, 0
