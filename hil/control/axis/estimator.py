"""Estimating where a reel is now, from readings that are late, uneven and sometimes wrong."""

from math import tau
from typing import Final

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning, delay_bandwidth_rad_s
from hil.drives.base import Reading

GATE_RAD: Final = 0.15  # how far a position may lie from where the speed says it should
GATE_S: Final = 0.002  # how uncertain a reading's age is, beyond the drive's own lag
USUAL_LAG_S: Final = 0.003  # that lag is never taken to be less than this
GATE_RAD_S: Final = 5.0  # added to the speed over that time, since a reel at rest may have moved unseen
STEP_NOISE_RAD_S: Final = 3.0  # a step in speed that a coarse encoder makes with no torque at all
STEP_SIGMAS: Final = 6  # a noisy encoder may add this many times its rms noise
BLIND_TICKS: Final = 3.5  # a link that answers only every third tick is still accepted


class OutlierGate:
    """Judges whether a reported speed and position can be true."""

    def __init__(self, params: AxisParams, tuning: Tuning, correction_share: float) -> None:
        keys = params.keys
        self._age_error_s = GATE_S + max(keys.drive.lag_s, USUAL_LAG_S)
        # What a gap adds to the gate's width fades more slowly than the error that it left is corrected.
        self._fading = 1.0 - 0.25 * correction_share
        self._ramp_rad_s2 = params.ramp_rad_s2
        torque_step_rad_s = 2 * params.max_Nm / keys.reel.inertia_kg_m2 / keys.rate_hz
        self._max_step_rad_s = STEP_NOISE_RAD_S + STEP_SIGMAS * tuning.noise_rad_s + torque_step_rad_s
        self._widening_rad = 0.0
        self._awaits_confirmation = False

    def accepts_speed(self, step_rad_s: float, blind: bool) -> bool:
        """A step that no torque could make needs a second reading, because slcan lines have no checksum."""
        self._awaits_confirmation = step_rad_s > self._max_step_rad_s and not (self._awaits_confirmation or blind)
        return not self._awaits_confirmation

    def accepts_position(self, error_rad: float, top_speed_rad_s: float, unseen_s: float, blind: bool) -> bool:
        """The gate widens with the speed, and with the time since the last reading."""
        faded_rad = self._widening_rad * self._fading
        widening_rad = (top_speed_rad_s + GATE_RAD_S) * (self._age_error_s + unseen_s)
        if blind:
            widening_rad += faded_rad + self._ramp_rad_s2 * unseen_s**2
        self._widening_rad = widening_rad if widening_rad > faded_rad else faded_rad
        return abs(error_rad) < GATE_RAD + self._widening_rad


class ReelEstimator:
    """The reel's angle and speed, at its own shaft and positive paying out.

    Readings carry no time, and at 1 m/s a millisecond of error is a millimetre on a stiff spring. So the angle
    advances with the drive's own velocity, and is only drawn toward the reported position.
    """

    def __init__(self, params: AxisParams, tuning: Tuning) -> None:
        keys = params.keys
        self.model = params.model
        self._rad_per_rev = keys.drive.direction * tau / keys.drive.gear_ratio
        self._age_s = tuning.round_trip_s / 2
        self._correction_share = min(0.5, delay_bandwidth_rad_s(keys, tuning.delay_s) / keys.rate_hz)
        self._blind_s = BLIND_TICKS / keys.rate_hz
        self._gate = OutlierGate(params, tuning, self._correction_share)
        self.angle_rad = self.model.spool.angle_rad(keys.reel.released_m)
        self.speed_rad_s = 0.0
        self.released_m, self.radius_m = self.model.spool.unwound(self.angle_rad)
        self.blind = False
        """True when no reading has come for several ticks."""
        self.interrupted = False
        """True while it is blind, and for the first tick after that."""
        self.outliers = 0
        """The number of readings in a row whose position the speed cannot explain."""
        self.error_rad = 0.0
        """How far the last of those lay from the estimate."""
        self._origin_rad = 0.0
        self._positions = 0
        self._unseen_s = 0.0

    @property
    def last_seen_m(self) -> float:
        """The line off the spool at the last reading, without the guess that has carried it on since."""
        return self.released_m - self.speed_rad_s * self._unseen_s * self.radius_m

    def set_origin(self, reading: Reading, first_rev: float) -> None:
        """Take the motor's position `first_rev` as the rig's `released_m`. Some drives read zero until armed."""
        self._origin_rad = self.angle_rad - first_rev * self._rad_per_rev
        self.angle_rad += (reading.position_rev - first_rev) * self._rad_per_rev
        self.released_m, self.radius_m = self.model.spool.unwound(self.angle_rad)
        self.speed_rad_s = reading.velocity_rev_s * self._rad_per_rev
        self._positions = reading.positions

    def assume_if_blind(self, speed_rad_s: float) -> None:
        """While no readings come, take the reel to turn at this speed."""
        if self.blind:
            self.speed_rad_s = speed_rad_s

    def update(self, dt_s: float, reading: Reading) -> None:
        self.angle_rad += self.speed_rad_s * dt_s
        self._unseen_s += dt_s
        self.blind = self._unseen_s > self._blind_s
        self.interrupted = self.blind
        if reading.positions != self._positions:
            self._positions = reading.positions
            self._correct(reading)
        self.released_m, self.radius_m = self.model.spool.unwound(self.angle_rad)

    def _correct(self, reading: Reading) -> None:
        speed_rad_s = reading.velocity_rev_s * self._rad_per_rev
        step_rad_s = abs(speed_rad_s - self.speed_rad_s)
        if not self._gate.accepts_speed(step_rad_s, self.blind):
            return
        measured_rad = self._origin_rad + reading.position_rev * self._rad_per_rev + speed_rad_s * self._age_s
        error_rad = measured_rad - self.angle_rad
        if self._gate.accepts_position(error_rad, abs(speed_rad_s) + step_rad_s, self._unseen_s, self.blind):
            self.angle_rad += self._correction_share * error_rad
            self.outliers = 0
        else:
            self.outliers += 1
            self.error_rad = error_rad
        self.speed_rad_s = speed_rad_s
        self._unseen_s = 0.0
        self.blind = False
