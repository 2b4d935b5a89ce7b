"""Checking a drive's units before a flight: a small, slow move out and back, steered by the position alone."""

from math import copysign, exp, inf, tau

from hil.control.axis.axis import Axis
from hil.control.safety.faults import Alarm

SPEED_RAD_S = 3.0  # at the reel, or a fifth of its limit if that is less
# The speed grows from next to nothing, so that a drive that takes it a thousand times too large is caught early.
GROWING_S = 0.3
GROWTH_TIME_CONSTANT_S = 0.04
OUT_S = 0.25  # at full speed, on the way out
TURN_S = 0.06  # to turn round
REST_S = 0.06  # at rest, when it is back
TOO_FAST = 3.0  # times the wanted top speed, and more where the reel cogs
LUNGE_SHARE = 0.2  # of the speed limit: in torque mode, a reel that is not yet measured may lunge, or be pulled
GAP_PERIODS = 3.5  # without a reading make a gap; the link check accepts three
TORQUE_SHARE = 0.15  # of the spare torque, beyond what the reel needs to break free
BANDWIDTH_SHARE = 0.6  # of the coupling's bandwidth
MOVED_SHARE = 0.3  # of the planned angle, which the reel must turn at least
TOLERANCE = 0.08  # between the two accounts of the move. The nearest wrong unit, 4096 counts for 3600, is 14 % off.
USUAL_UNITS = "drive.options.velocity_units_per_rev_s, which is 60 for rpm"


class OutAndBack:
    """The speed and the angle that the check wants of the reel."""

    def __init__(self, top_rad_s: float) -> None:
        self.top_rad_s = top_rad_s
        self.speed_rad_s = 0.0
        self.angle_rad = 0.0
        self._time_s = 0.0
        self._back_at_s: float | None = None

    @property
    def done(self) -> bool:
        return self._back_at_s is not None and self._time_s > self._back_at_s + REST_S

    def update(self, dt_s: float) -> None:
        self._time_s += dt_s
        self.speed_rad_s = self._next_speed_rad_s()
        self.angle_rad += self.speed_rad_s * dt_s

    def _next_speed_rad_s(self) -> float:
        since_s = self._time_s - GROWING_S
        top_rad_s = self.top_rad_s
        if since_s < OUT_S:
            return top_rad_s * exp(min(0.0, since_s) / GROWTH_TIME_CONSTANT_S)
        if self._back_at_s is None and since_s > OUT_S + TURN_S and self.angle_rad <= 0.25 * top_rad_s * TURN_S:
            self._back_at_s = self._time_s + 0.5 * TURN_S
        if self._back_at_s is not None:
            return -top_rad_s * max(0.0, 2 * (self._back_at_s - self._time_s) / TURN_S)
        return top_rad_s * max(-1.0, 1 - 2 * (since_s - OUT_S) / TURN_S)


class TwoAccounts:
    """How far the reel has turned, by the drive's position and by the integral of its velocity."""

    def __init__(self, axis: Axis, bandwidth_rad_s: float) -> None:
        drive_keys = axis.params.keys.drive
        self._reading = axis.drive.reading
        self._first_rev = self._reading.position_rev
        self._rad_per_rev = drive_keys.direction * tau / drive_keys.gear_ratio
        self._bandwidth_rad_s = bandwidth_rad_s
        self._gap_s = GAP_PERIODS * axis.params.period_s
        self._settling_s = axis.tuning.round_trip_s + 1.5 * axis.params.period_s
        self._since_gap_s = self._settling_s
        self._positions = self._reading.positions
        self._unseen_s = 0.0
        self.angle_rad = 0.0
        self.speed_rad_s = 0.0
        """The speed that the positions show."""
        self.furthest_rad = 0.0
        self.furthest_by_velocity_rad = 0.0
        self._by_position_rad = 0.0
        self._by_velocity_rad = 0.0
        self._sum_of_products = 0.0
        self._sum_of_squares = 0.0

    @property
    def speed_is_known(self) -> bool:
        """Readings carry no time, so after a gap or a stall the speed is not known for a while."""
        return self._since_gap_s > self._settling_s

    @property
    def ratio(self) -> float:
        """The velocity's account over the position's, by least squares."""
        return self._sum_of_products / (self._sum_of_squares or inf)

    def update(self, dt_s: float) -> None:
        reading = self._reading
        self._unseen_s += dt_s
        self._since_gap_s = 0.0 if self._unseen_s > self._gap_s else self._since_gap_s + dt_s
        if reading.positions == self._positions:
            return
        angle_rad = (reading.position_rev - self._first_rev) * self._rad_per_rev
        if self.speed_is_known:
            self._add_step(angle_rad - self.angle_rad, max(self._unseen_s, 1e-6))
        self._positions = reading.positions
        self._unseen_s = 0.0
        self.angle_rad = angle_rad
        self.furthest_rad = max(self.furthest_rad, abs(angle_rad))

    def _add_step(self, moved_rad: float, dt_s: float) -> None:
        self.speed_rad_s += (moved_rad / dt_s - self.speed_rad_s) * min(1.0, 5 * self._bandwidth_rad_s * dt_s)
        self._by_position_rad += moved_rad
        self._by_velocity_rad += self._reading.velocity_rev_s * self._rad_per_rev * dt_s
        self.furthest_by_velocity_rad = max(self.furthest_by_velocity_rad, abs(self._by_velocity_rad))
        self._sum_of_products += self._by_velocity_rad * self._by_position_rad
        self._sum_of_squares += self._by_position_rad**2


class UnitCheck:
    """A PID loop takes the reel out and back. The drive's velocity must then agree with its position."""

    def __init__(self, axis: Axis) -> None:
        params = axis.params
        self.part = axis.part
        self._servo = axis.servo
        self._inertia_kg_m2 = params.inertia_kg_m2
        self._bandwidth_rad_s = BANDWIDTH_SHARE * axis.tuning.bandwidth_rad_s
        self._sticking_Nm = params.sticking_Nm
        self._max_Nm = TORQUE_SHARE * params.spare_Nm + 2 * params.sticking_Nm
        top_rad_s = min(SPEED_RAD_S, 0.2 * params.max_rad_s, 0.5 * TURN_S * params.ramp_rad_s2)
        self._max_rad_s = TOO_FAST * top_rad_s + params.sticking_Nm / (self._inertia_kg_m2 * self._bandwidth_rad_s)
        if not axis.servo.velocity_mode:
            self._max_rad_s = max(self._max_rad_s, LUNGE_SHARE * params.max_rad_s)
        self._wanted = OutAndBack(top_rad_s)
        self._measured = TwoAccounts(axis, self._bandwidth_rad_s)
        self._integral_Nm = 0.0
        self.done = False

    def tick(self, dt_s: float) -> Alarm | None:
        self._measured.update(dt_s)
        self._wanted.update(dt_s)
        if abs(self._measured.speed_rad_s) > self._max_rad_s:
            return self._too_fast()
        self._servo.command_unmonitored(self._limited(self._torque_Nm(dt_s)), self._wanted.speed_rad_s)
        self.done = self._wanted.done
        return self._verdict() if self.done else None

    def _limited(self, torque_Nm: float) -> float:
        return max(-self._max_Nm, min(self._max_Nm, torque_Nm))

    def _torque_Nm(self, dt_s: float) -> float:
        wanted = self._wanted
        measured = self._measured
        w = self._bandwidth_rad_s
        error_rad = wanted.angle_rad - measured.angle_rad
        pd_Nm = 0.0
        if measured.speed_is_known:
            gained_Nm = 0.2 * w * self._inertia_kg_m2 * w * w * error_rad * min(dt_s, 0.1 / w)
            self._integral_Nm = self._limited(self._integral_Nm + gained_Nm)
            pd_Nm = self._inertia_kg_m2 * w * (w * error_rad + 1.4 * (wanted.speed_rad_s - measured.speed_rad_s))
        torque_Nm = self._integral_Nm + pd_Nm
        if abs(measured.speed_rad_s) < 0.3 * abs(wanted.speed_rad_s):
            torque_Nm += copysign(self._sticking_Nm, wanted.speed_rad_s)
        return torque_Nm

    def _too_fast(self) -> Alarm:
        cause = f"Asked to creep, the reel's position ran at {self._measured.speed_rad_s / tau:.2g} rev/s."
        if self._servo.velocity_mode:
            return Alarm("units", f"{cause} The drive's velocity units differ from ours: see {USUAL_UNITS}.")
        if self._measured.speed_rad_s < 0.0:
            return Alarm("reversed", f"{cause} That is against the torque.")
        return Alarm("runaway", cause)

    def _verdict(self) -> Alarm | None:
        measured = self._measured
        needed_rad = MOVED_SHARE * self._wanted.top_rad_s * OUT_S
        if measured.furthest_rad < needed_rad:
            cause = f"Asked to creep, the reel turned only {measured.furthest_rad / tau:.2g} turns."
            if measured.furthest_by_velocity_rad < needed_rad:
                return Alarm("jam", f"{cause} On a first run, also check drive.options for the units of torque.")
            return Alarm("units", f"{cause} Its velocity says more, so one's units differ: see {USUAL_UNITS}.")
        if abs(measured.ratio - 1.0) > TOLERANCE:
            return Alarm(
                "units",
                f"The drive's velocity is {measured.ratio:.3g} times what its position shows, so the units of one of "
                f"them differ from ours: see drive.options.counts_per_rev and {USUAL_UNITS}.",
            )
        return None
