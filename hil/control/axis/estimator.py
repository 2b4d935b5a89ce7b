"""Where the reel is now, from readings that are late, uneven and sometimes wrong."""

from math import tau
from typing import Final

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning, quickest_rad_s
from hil.drives.base import Reading

GATE_RAD: Final = 0.15  # how far a position may lie from where the speed says it should
GATE_S: Final = 0.002  # and the doubt about its age beyond the drive's own lag, which counts with speed
USUAL_LAG_S: Final = 0.003
GATE_RAD_S: Final = 5.0  # added to that speed, since a reel at rest may have moved unseen
STEP_NOISE_RAD_S: Final = 3.0  # a step in speed that a coarse encoder makes with no torque at all
STEP_SIGMAS: Final = 6  # more, for a noisy one
BLIND_TICKS: Final = 3.5  # a link that answers only every third tick is still accepted


class ReelEstimator:
    """At the reel's shaft, positive paying out.

    Readings carry no time, and at 1 m/s a millisecond of doubt is a millimetre on a stiff spring. So the angle
    advances with the drive's own velocity, and is only drawn toward the reported position.
    """

    def __init__(self, mechanics: AxisParams, tuning: Tuning) -> None:
        rig = mechanics.rig
        self.model = mechanics.model
        self._spool = self.model.spool
        self._rad_per_rev = rig.drive.direction * tau / rig.drive.gear_ratio
        self._gate_s = GATE_S + max(rig.drive.lag_s, USUAL_LAG_S)
        self._age_s = tuning.round_trip_s / 2
        self._pull = min(0.5, quickest_rad_s(rig, tuning.delay_s) / rig.rate_hz)
        self._fading = 1.0 - 0.25 * self._pull
        self._blind_s = BLIND_TICKS / rig.rate_hz
        self._max_rad_s2 = mechanics.ramp_rad_s2
        self._max_step_rad_s = (
            STEP_NOISE_RAD_S
            + STEP_SIGMAS * tuning.noise_rad_s
            + 2 * mechanics.max_Nm / rig.reel.inertia_kg_m2 / rig.rate_hz
        )
        self.angle_rad = self.model.spool.angle_rad(rig.reel.released_m)
        self.speed_rad_s = 0.0
        self.released_m, self.radius_m = self._spool.unwound(self.angle_rad)
        self.blind = False
        """No reading for several ticks."""
        self.interrupted = False
        """Blind, or seeing again for the first tick."""
        self.misfits = 0
        """Readings in a row whose position the speed cannot explain."""
        self.miss_rad = 0.0
        self._origin_rad = 0.0
        self._positions = 0
        self._unseen_s = 0.0
        self._allowance_rad = 0.0
        self._doubted = False

    @property
    def last_seen_m(self) -> float:
        """The line off the spool at the last reading, without the guess that has carried it on since."""
        return self.released_m - self.speed_rad_s * self._unseen_s * self.radius_m

    def anchor(self, reading: Reading, first_rev: float) -> None:
        """Take `first_rev` as the rig's `released_m`. Some drives read zero until they are armed."""
        self._origin_rad = self.angle_rad - first_rev * self._rad_per_rev
        self.angle_rad += (reading.position_rev - first_rev) * self._rad_per_rev
        self.released_m, self.radius_m = self._spool.unwound(self.angle_rad)
        self.speed_rad_s = reading.velocity_rev_s * self._rad_per_rev
        self._positions = reading.positions

    def update(self, dt_s: float, reading: Reading) -> None:
        angle = self.angle_rad + self.speed_rad_s * dt_s
        self._unseen_s += dt_s
        self.blind = self._unseen_s > self._blind_s
        self.interrupted = self.blind
        if reading.positions != self._positions:
            self._positions = reading.positions
            speed = reading.velocity_rev_s * self._rad_per_rev
            change = abs(speed - self.speed_rad_s)
            # A step that no torque could make needs a second reading: slcan lines have no checksum.
            self._doubted = change > self._max_step_rad_s and not (self._doubted or self.blind)
            if not self._doubted:
                # What a gap adds to the doubt fades more slowly than the error that it left is drawn out.
                allowance = self._allowance_rad * self._fading
                doubt = (abs(speed) + change + GATE_RAD_S) * (self._gate_s + self._unseen_s)
                if self.blind:
                    doubt += allowance + self._max_rad_s2 * self._unseen_s**2
                self._allowance_rad = doubt if doubt > allowance else allowance
                miss = self._origin_rad + reading.position_rev * self._rad_per_rev + speed * self._age_s - angle
                if abs(miss) < GATE_RAD + self._allowance_rad:
                    angle += self._pull * miss
                    self.misfits = 0
                else:
                    self.misfits += 1
                    self.miss_rad = miss
                self.speed_rad_s = speed
                self._unseen_s = 0.0
                self.blind = False
        self.angle_rad = angle
        self.released_m, self.radius_m = self._spool.unwound(angle)
