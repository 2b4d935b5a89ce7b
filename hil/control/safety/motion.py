"""Monitors of the reel's motion. Everything is at the reel's shaft, positive paying out.

A torque's threshold is a share of the rig's own limit, so that it suits a small bench and a large one alike.
"""

from math import copysign, tau
from typing import Final

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.safety.faults import Alarm
from hil.drives.base import velocity_bandwidth_rad_s
from tethercore.coupling.single_motor_line import DAMPING_FACTOR

REPEAT_TICKS: Final = 3  # a bad speed must last this long, so that one wrong reading ends no run

OUTLIER_READINGS: Final = 10  # in a row; a link without checksums gives a wrong one now and then, but not ten


def encoder_outliers(outliers: int, error_rad: float) -> Alarm | None:
    """`encoder`: the position has left the path that its own speed draws."""
    if outliers < OUTLIER_READINGS:
        return None
    return Alarm("encoder", f"The position is {error_rad / tau:.3g} turns from where its speed says it is.")


JAM_RAD_S: Final = 0.5  # slower is standing still; an 8192-count encoder's speed is noisy to a fifth of this
JAM_SIGMAS: Final = 3.5  # of the speed's noise, where that is more
JAM_STICKINGS: Final = 2  # times what stiction and cogging can hold, since a servo's wanted torque overshoots that
JAM_SHARE: Final = 0.1  # of the spare torque: a free reel never stands still under this, and it harms no line
# The torque must also be this many times the friction, which may well be higher at rest than the rig says
JAM_FRICTIONS: Final = 5
JAM_MOST_SHARE: Final = 0.8  # of the spare torque, so that the servo can reach the threshold on a stiff reel too
JAM_S: Final = 0.01  # it must stand for this long beyond the loop's delay, to ride out a reel that is turning round
# A heavy reel needs time, so the push must also last long enough to gain this many times that speed
JAM_SPEEDS: Final = 4


class Jam:
    """`jam`: the reel stands still under a torque that should move it."""

    def __init__(self, params: AxisParams, tuning: Tuning) -> None:
        spare_Nm = params.spare_Nm
        friction_Nm = params.keys.reel.friction_Nm
        free_Nm = max(JAM_SHARE * spare_Nm, JAM_FRICTIONS * friction_Nm, JAM_STICKINGS * params.sticking_Nm)
        self._min_Nm = min(free_Nm, JAM_MOST_SHARE * spare_Nm)
        self._max_Nm = params.max_Nm
        self._still_rad_s = max(JAM_RAD_S, JAM_SIGMAS * tuning.noise_rad_s)
        self._max_s = JAM_S + tuning.delay_s + JAM_SPEEDS * self._still_rad_s * params.inertia_kg_m2 / self._min_Nm
        self._stuck_s = 0.0

    def reset(self) -> None:
        self._stuck_s = 0.0

    def check(self, dt_s: float, speed_rad_s: float, effort_Nm: float, move_rad_s: float | None) -> Alarm | None:
        """`move_rad_s` is the speed that a move wants. Holding a load still is no jam."""
        if (
            -self._still_rad_s < speed_rad_s < self._still_rad_s
            and abs(effort_Nm) > self._min_Nm
            and (move_rad_s is None or abs(move_rad_s) > JAM_RAD_S)
        ):
            self._stuck_s += dt_s
            if self._stuck_s > self._max_s:
                return Alarm("jam", f"The reel does not turn under {min(abs(effort_Nm), self._max_Nm):.3g} Nm.")
        else:
            self._stuck_s = 0.0
        return None


END_MARGIN_RAD: Final = 1.5  # a run may start with the spool full, and the servo may take it back by this much
SATURATED_S: Final = 0.25  # a jolt saturates the servo for some tens of milliseconds; this long, it has lost the flight


class RigLimits:
    """`overspeed`, `spool-end` and `torque`: the three limits that the rig file sets."""

    def __init__(self, params: AxisParams, tuning: Tuning) -> None:
        model = params.model
        self._max_rad_s = params.max_rad_s
        self._gear = params.keys.drive.gear_ratio
        self._min_rad = model.spool.angle_rad(params.min_m) - END_MARGIN_RAD
        self._max_rad = model.spool.angle_rad(params.max_m)
        self._delay_s = tuning.delay_s
        self._brake_rad_s2 = params.brake_rad_s2
        self._empty_m = params.mount.empty_m if params.mount else None
        self._fast_ticks = 0
        self._saturated_s = 0.0

    def check(
        self, dt_s: float, angle_rad: float, speed_rad_s: float, released_m: float, saturated: bool
    ) -> Alarm | None:
        size_rad_s = abs(speed_rad_s)
        self._fast_ticks = self._fast_ticks + 1 if size_rad_s > self._max_rad_s else 0
        if self._fast_ticks >= REPEAT_TICKS:
            return Alarm("overspeed", f"The motor reached {size_rad_s * self._gear / tau:.3g} rev/s.")

        rest_rad = angle_rad + speed_rad_s * (self._delay_s + 0.5 * size_rad_s / self._brake_rad_s2)  # if braked now
        if not self._min_rad < rest_rad < self._max_rad:
            count = f"{released_m:.4g} m off" if self._empty_m is None else f"{self._empty_m - released_m:.4g} m on"
            return Alarm("spool-end", f"With {count} the spool, the line was about to reach its end.")

        self._saturated_s = self._saturated_s + dt_s if saturated else 0.0
        if self._saturated_s > SATURATED_S:
            return Alarm("torque", f"The torque was at its limit for {SATURATED_S} s.")
        return None


SWING_SHARE: Final = 0.05  # of the torque limit, either side of the mean: well above what a light reel's noise makes
SWING_STICKINGS: Final = 1.5  # a swing must also be this many times the torque with which the reel can stick
# A heavy reel's servo turns its encoder's errors into larger swings. Those that the next two explain are excused.
SWING_SIGMAS: Final = 6  # of the noise in the speed: one count at rest makes three, and a law's gain may double that
RIPPLE_SHARE: Final = 0.015  # of the speed: half a degree of runout gives 0.9 %, and the loop adds to it
EXCUSED_SHARE: Final = 0.4  # of the torque limit, at most. A loop that is unstable grows to the whole of it.
SWINGS: Final = 8  # in a row; the ringing after a jolt dies within three or four
SWING_S: Final = 0.1  # allowed between two swings of one oscillation, for the drive's own lags
SWING_DELAYS: Final = 8  # of the loop's delays are added to that: an oscillation from delay turns round every few
MEAN_RAD: Final = 0.1  # the corner of the mean's filter times the delay, a third of the coupling's own
SWINGING: Final = 2  # two swings, one each way, are the first sign that the loop's delay has grown


class Oscillation:
    """`unstable`: the torque swings quickly to and fro."""

    def __init__(self, params: AxisParams, tuning: Tuning) -> None:
        keys = params.keys
        in_drive = tuning.mode == "velocity"
        gain_1_s = velocity_bandwidth_rad_s(keys) if in_drive else DAMPING_FACTOR * tuning.bandwidth_rad_s
        self._gain_Nm_s = params.inertia_kg_m2 * gain_1_s
        followed_rad_s = params.mount.followed_noise_m_s / params.radius_m if params.mount else 0.0
        self._noise_rad_s = SWING_SIGMAS * max(tuning.noise_rad_s, keys.turning_noise_rad_s, followed_rad_s)
        self._max_excused_Nm = EXCUSED_SHARE * params.max_Nm
        self._min_Nm = max(SWING_SHARE * params.max_Nm, SWING_STICKINGS * params.sticking_Nm)
        self._corner_1_s = MEAN_RAD / tuning.delay_s
        self._max_gap_s = SWING_S + SWING_DELAYS * tuning.delay_s
        self._mean_Nm = 0.0
        self._since_s = 0.0
        self._swings = 0
        self._sign = 1.0

    @property
    def swinging(self) -> bool:
        return self._swings >= SWINGING and self._since_s < SWING_S

    def reset(self) -> None:
        self._swings = 0

    def check(self, dt_s: float, effort_Nm: float, speed_rad_s: float) -> Alarm | None:
        swing_Nm = effort_Nm - self._mean_Nm
        self._mean_Nm += swing_Nm * self._corner_1_s * dt_s
        self._since_s += dt_s
        encoder_Nm = self._gain_Nm_s * (self._noise_rad_s + RIPPLE_SHARE * abs(speed_rad_s))
        min_Nm = max(self._min_Nm, min(encoder_Nm, self._max_excused_Nm))
        if swing_Nm * self._sign < -min_Nm:
            self._swings = self._swings + 1 if self._since_s < self._max_gap_s else 1
            self._sign = -self._sign
            self._since_s = 0.0
            if self._swings >= SWINGS:
                return Alarm("unstable", f"The torque swung by more than {min_Nm:.2g} Nm {SWINGS} times in a row.")
        return None


SATURATIONS: Final = 8  # in a row; a real line's bounces soften within a few, and those of a slowed link do not
SATURATION_GAP_S: Final = 3.0  # between two of them. A heavy reel coasts on a slack line for a second or two.
EASED_SHARE: Final = 0.5  # of the torque limit, under which a saturation is over, so that noise cannot count it twice


class RepeatedSaturation:
    """`unstable` too: the torque reaches its limit again and again, too slowly to count as swinging."""

    def __init__(self, params: AxisParams) -> None:
        self._eased_Nm = EASED_SHARE * params.max_Nm
        self._saturations = 0
        self._since_s = 0.0
        self._eased = True

    def check(self, dt_s: float, effort_Nm: float, saturated: bool) -> Alarm | None:
        self._since_s += dt_s
        if not saturated:
            self._eased = self._eased or abs(effort_Nm) < self._eased_Nm
        elif self._eased:
            self._saturations = self._saturations + 1 if self._since_s < SATURATION_GAP_S else 1
            self._since_s = 0.0
            self._eased = False
            if self._saturations >= SATURATIONS:
                return Alarm("unstable", f"The torque reached its limit {SATURATIONS} times in a row.")
        return None


OPPOSING_SHARE: Final = 0.01  # of the spare torque: less than this against the motion says nothing
OPPOSING_FRICTIONS: Final = 2  # times the friction is added to that, with the cogging, since these could cancel it
RUNAWAY_RAD_S: Final = 8.0  # the least gain in speed that counts, far above the noise and the ringing after a jolt
MODEST_LOAD_SHARE: Final = 0.15  # of the spare torque: a pull that the servo should catch, and that is then no fault
CATCH_SHARE: Final = 0.5  # of `load / (inertia * bandwidth)`: the peak speed that a damped loop lets such a load gain
RUNAWAY_SPEED_SHARE: Final = 0.15  # of the speed limit: the most that is allowed for that, however soft the loop
ARRIVAL_DELAYS: Final = 1.5  # for an opposing torque to reach the motor and show in the speed
SWINGING_DELAYS: Final = 8.0  # takes the place of that while the loop swings, since its real delay has then grown
AHEAD_RAD_S: Final = 4.0  # a real line may draw a reel this far ahead of its wanted speed while the motor holds back


class Runaway:
    """`runaway` and `reversed`: the reel gains speed against the torque."""

    def __init__(self, params: AxisParams, tuning: Tuning, oscillation: Oscillation) -> None:
        spare_Nm = params.spare_Nm
        self._min_Nm = (
            OPPOSING_SHARE * spare_Nm + OPPOSING_FRICTIONS * params.keys.reel.friction_Nm + params.sticking_Nm
        )
        caught_rad_s = CATCH_SHARE * MODEST_LOAD_SHARE * spare_Nm / (params.inertia_kg_m2 * tuning.bandwidth_rad_s)
        self._max_gain_rad_s = max(RUNAWAY_RAD_S, min(caught_rad_s, RUNAWAY_SPEED_SHARE * params.max_rad_s))
        self._delay_s = tuning.delay_s
        self._oscillation = oscillation
        self._ahead_rad_s = AHEAD_RAD_S if params.mount else 0.0
        self._opposed_s = 0.0
        self._from_rad_s = 0.0
        self._ticks = 0

    def reset(self) -> None:
        self._opposed_s = 0.0

    def check(
        self, dt_s: float, speed_rad_s: float, effort_Nm: float, lag_rad_s: float, move_rad_s: float | None
    ) -> Alarm | None:
        """`lag_rad_s` is how far the reel is behind a velocity setpoint. Catching up is not running away."""
        if self._ahead_rad_s:
            lag_rad_s = lag_rad_s if move_rad_s is None else move_rad_s - speed_rad_s
            lag_rad_s += copysign(self._ahead_rad_s, speed_rad_s)
        if effort_Nm * speed_rad_s >= 0.0 or abs(effort_Nm) < self._min_Nm or lag_rad_s * speed_rad_s > 0.0:
            self._opposed_s = 0.0
            self._ticks = 0
            return None
        if self._opposed_s < (SWINGING_DELAYS if self._oscillation.swinging else ARRIVAL_DELAYS) * self._delay_s:
            self._from_rad_s = abs(speed_rad_s)
        self._opposed_s += dt_s
        self._ticks = self._ticks + 1 if abs(speed_rad_s) > self._from_rad_s + self._max_gain_rad_s else 0
        if self._ticks < REPEAT_TICKS:
            return None
        return Alarm(
            "reversed" if move_rad_s and speed_rad_s * move_rad_s < 0.0 else "runaway",
            f"The reel sped up to {speed_rad_s / tau:.3g} rev/s against {abs(effort_Nm):.3g} Nm.",
        )
