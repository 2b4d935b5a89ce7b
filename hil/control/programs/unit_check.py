"""Proving a drive's units before a flight: a small, slow move out and back, steered by the position alone."""

from math import copysign, exp, inf, tau

from hil.control.axis.params import AxisParams
from hil.control.axis.servo import Servo
from hil.control.axis.tuning import Tuning
from hil.control.safety.faults import Alarm
from hil.drives.base import Reading

SPEED_RAD_S = 3.0  # at the reel, or a fifth of its limit if that is less
# The speed grows from next to nothing, so that a drive that takes it a thousand times too large is caught early.
GROWING_S = 0.3
GROWTH_S = 0.04
OUT_S = 0.25
TURN_S = 0.06
REST_S = 0.06
TOO_FAST = 3.0  # times the wanted top speed, and more where the reel cogs
LUNGE_SHARE = 0.2  # of the speed limit: in torque mode, a reel that is not yet measured may lunge, or be pulled
GAP_PERIODS = 3.5  # without a reading; the link check accepts three
TORQUE_SHARE = 0.15  # of the spare torque, beyond what the reel needs to break free
BANDWIDTH_SHARE = 0.6  # of the coupling's
MOVED_SHARE = 0.3  # of the planned angle
TOLERANCE = 0.08  # between the two accounts of the move. The nearest wrong unit, 4096 counts for 3600, is 14 % off.
USUAL_UNITS = "drive.options.velocity_units_per_rev_s, which is 60 for rpm"


class UnitCheck:
    def __init__(self, mechanics: AxisParams, tuning: Tuning, servo: Servo, reading: Reading) -> None:
        drive = mechanics.rig.drive
        self._servo = servo
        self._reading = reading
        self._first_rev = reading.position_rev
        self._rad_per_rev = drive.direction * tau / drive.gear_ratio
        self._inertia_kg_m2 = mechanics.inertia_kg_m2
        self._w = BANDWIDTH_SHARE * tuning.bandwidth_rad_s
        self._catch_Nm = mechanics.catch_Nm
        self._max_Nm = TORQUE_SHARE * mechanics.spare_Nm + 2 * mechanics.catch_Nm
        self._top_rad_s = min(SPEED_RAD_S, 0.2 * mechanics.max_rad_s, 0.5 * TURN_S * mechanics.ramp_rad_s2)
        self._max_rad_s = TOO_FAST * self._top_rad_s + mechanics.catch_Nm / (self._inertia_kg_m2 * self._w)
        if not servo.velocity_mode:
            self._max_rad_s = max(self._max_rad_s, LUNGE_SHARE * mechanics.max_rad_s)
        self._gap_s = GAP_PERIODS * mechanics.period_s
        self._calm_s = tuning.round_trip_s + 1.5 * mechanics.period_s
        self._settling_s = self._calm_s
        self._positions = reading.positions
        self._unseen_s = 0.0
        self._time_s = 0.0
        self._wanted_rad = 0.0
        self._angle_rad = 0.0
        self._speed_rad_s = 0.0
        self._claimed_rad = 0.0
        self._held_Nm = 0.0
        self._both = 0.0
        self._squares = 0.0
        self._seen_rad = 0.0
        self._furthest_claimed_rad = 0.0
        self._furthest_rad = 0.0
        self._returned_s: float | None = None
        self.done = False

    def tick(self, dt_s: float) -> Alarm | None:
        self._time_s += dt_s
        fresh = self._measure(dt_s)
        wanted_rad_s = self._wanted_rad_s()
        self._wanted_rad += wanted_rad_s * dt_s
        if abs(self._speed_rad_s) > self._max_rad_s:
            return self._too_fast()
        miss_rad = self._wanted_rad - self._angle_rad
        w = self._w
        if fresh:
            self._held_Nm += 0.2 * w * self._inertia_kg_m2 * w * w * miss_rad * min(dt_s, 0.1 / w)
            self._held_Nm = max(-self._max_Nm, min(self._max_Nm, self._held_Nm))
        torque_Nm = self._inertia_kg_m2 * w * (w * miss_rad + 1.4 * (wanted_rad_s - self._speed_rad_s))
        torque_Nm = self._held_Nm + (torque_Nm if fresh else 0.0)
        if abs(self._speed_rad_s) < 0.3 * abs(wanted_rad_s):
            torque_Nm += copysign(self._catch_Nm, wanted_rad_s)
        self._servo.probe(max(-self._max_Nm, min(self._max_Nm, torque_Nm)), wanted_rad_s)
        self.done = self._returned_s is not None and self._time_s > self._returned_s + REST_S
        return self._verdict() if self.done else None

    def _measure(self, dt_s: float) -> bool:
        """Whether the speed is known. Readings carry no time, so after a gap or a stall it is not for a while."""
        reading = self._reading
        self._unseen_s += dt_s
        self._calm_s = 0.0 if self._unseen_s > self._gap_s else self._calm_s + dt_s
        calm = self._calm_s > self._settling_s
        if reading.positions != self._positions:
            angle_rad = (reading.position_rev - self._first_rev) * self._rad_per_rev
            moved_rad = angle_rad - self._angle_rad
            gap_s = max(self._unseen_s, 1e-6)
            if calm:
                self._speed_rad_s += (moved_rad / gap_s - self._speed_rad_s) * min(1.0, 5 * self._w * gap_s)
                self._seen_rad += moved_rad
                self._claimed_rad += reading.velocity_rev_s * self._rad_per_rev * gap_s
                self._furthest_claimed_rad = max(self._furthest_claimed_rad, abs(self._claimed_rad))
                self._both += self._claimed_rad * self._seen_rad
                self._squares += self._seen_rad**2
            self._positions = reading.positions
            self._unseen_s = 0.0
            self._angle_rad = angle_rad
            self._furthest_rad = max(self._furthest_rad, abs(angle_rad))
        return calm

    def _wanted_rad_s(self) -> float:
        since_s = self._time_s - GROWING_S
        top = self._top_rad_s
        if since_s < OUT_S:
            return top * exp(min(0.0, since_s) / GROWTH_S)
        if self._returned_s is None and since_s > OUT_S + TURN_S and self._wanted_rad <= 0.25 * top * TURN_S:
            self._returned_s = self._time_s + 0.5 * TURN_S
        if self._returned_s is not None:
            return -top * max(0.0, 2 * (self._returned_s - self._time_s) / TURN_S)
        return top * max(-1.0, 1 - 2 * (since_s - OUT_S) / TURN_S)

    def _too_fast(self) -> Alarm:
        cause = f"Asked to creep, the reel's position ran at {self._speed_rad_s / tau:.2g} rev/s."
        if self._servo.velocity_mode:
            return Alarm("units", f"{cause} The drive's velocity units differ from ours: see {USUAL_UNITS}.")
        if self._speed_rad_s < 0.0:
            return Alarm("reversed", f"{cause} That is against the torque.")
        return Alarm("runaway", cause)

    def _verdict(self) -> Alarm | None:
        if self._furthest_rad < MOVED_SHARE * self._top_rad_s * OUT_S:
            cause = f"Asked to creep, the reel turned only {self._furthest_rad / tau:.2g} turns."
            if self._furthest_claimed_rad < MOVED_SHARE * self._top_rad_s * OUT_S:
                return Alarm("jam", f"{cause} On a first run, also check drive.options for the units of torque.")
            return Alarm("units", f"{cause} Its velocity says more, so one's units differ: see {USUAL_UNITS}.")
        if abs((ratio := self._both / (self._squares or inf)) - 1.0) > TOLERANCE:
            return Alarm(
                "units",
                f"The drive's velocity is {ratio:.3g} times what its position shows, so the units of one of them "
                f"differ from ours: see drive.options.counts_per_rev and {USUAL_UNITS}.",
            )
        return None
