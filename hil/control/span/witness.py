"""The puller's torque as a second load cell."""

from math import isfinite
from typing import Final

from hil.control.axis.axis import Axis
from hil.control.axis.params import AxisParams

PROMPT_S: Final = 0.01  # the quickest filter, which is as long as a drive takes between two reports of its torque
SMOOTH_S: Final = 0.04  # this one takes out most of the cogging of a puller that creeps
NOISE_SHARE: Final = 0.02  # of the tension limit: what the speed's noise may put into the prompt estimate, as rms
STALE_S: Final = 0.008  # the usual age of a reported torque, over which a ramp's own torque passes for tension
RAMP_SHARE: Final = 0.2  # of the tension limit: what that may put into the prompt estimate
STICKY_SHARE: Final = 0.03  # of the torque limit: cogging and stiction that an ordinary motor has, measured or not
ROUGH_SHARE: Final = 0.1  # of the tension limit: the monitors' own margins cover cogging up to this
SLIDING_RAD_S: Final = 0.5  # friction is taken to fade below this speed
BRIEF_S: Final = 0.03  # the filters ride out a gap in the torque of this long, as at the start or after a silent link
BRIEF_TICKS: Final = 8  # or of this many ticks, which a slow serial link may take over one report
SETTLING_FILTERS: Final = 3.0  # after a longer gap, the witness waits for this many times its filters' time


def sticky_N(motor: AxisParams) -> float:
    """What stiction and cogging can add to the tension that a slow motor's torque shows, or hide of it."""
    return max(STICKY_SHARE * motor.max_Nm, motor.sticking_Nm) / motor.radius_m


def prompt_filter_s(puller: AxisParams, noise_rad_s: float, max_N: float) -> float:
    """A heavy puller needs a slower filter, since its inertia magnifies both the speed's noise and a stale torque."""
    mass_kg_m = puller.inertia_kg_m2 / puller.radius_m
    for_noise_s = mass_kg_m * max(noise_rad_s, puller.keys.turning_noise_rad_s) / (NOISE_SHARE * max_N)
    for_ramps_s = mass_kg_m * puller.ramp_rad_s2 * STALE_S / (RAMP_SHARE * max_N)
    return max(PROMPT_S, for_noise_s, for_ramps_s)


class TorqueWitness:
    """Works out the line's tension `T` from `J w' = torque + load + T r - friction`, with a momentum observer.

    It knows nothing of the load cell. It rests on the drive's torque constant, and the rig file's radius and friction.
    """

    def __init__(self, puller: Axis, max_N: float) -> None:
        params = puller.params
        keys = params.keys
        self._reel = puller.reel
        self._reading = puller.drive.reading
        self._reel_per_motor_Nm = keys.drive.direction * keys.drive.gear_ratio
        self._inertia_kg_m2 = params.inertia_kg_m2
        self._friction_Nm = keys.reel.friction_Nm
        self._viscous_Nm_s = keys.reel.viscous_Nm_s
        self._load_Nm = params.load_Nm
        self.filter_s = prompt_filter_s(params, puller.tuning.noise_rad_s, max_N)
        self.rough_N = max(0.0, sticky_N(params) - ROUGH_SHARE * max_N)
        """What to take off its word before acting on it. It is zero unless the puller is large for the line."""
        self._filtered_Nm = 0.0
        self._filtered_rad_s = 0.0
        self.available = False
        """Whether the puller's drive reports its torque now. If not, the tensions below are old, or zero."""
        self.has_reported = False
        self.missing_s = 0.0
        """For how long in all it was not available, although the puller's position came."""
        self._brief_s = max(BRIEF_S, BRIEF_TICKS * params.period_s)
        self._gap_s = 0.0
        self._settling_s = 0.0
        self.prompt_N = 0.0
        """The tension, a few ticks late and with the motor's cogging in it."""
        self.tension_N = 0.0
        """The same, smoothed. It is about as late as an HX711."""

    def update(self, dt_s: float) -> None:
        reel = self._reel
        motor_Nm = self._reading.torque_Nm
        reported = isfinite(motor_Nm)
        if not (reported and self.available):
            self._follow_gap(dt_s, reported)
        speed_rad_s = reel.speed_rad_s
        if reel.interrupted or not reported:  # over a gap in the readings, the torque that acted is unknown
            self._filtered_rad_s = speed_rad_s
            return
        sliding = speed_rad_s / SLIDING_RAD_S
        sliding = 1.0 if sliding > 1.0 else -1.0 if sliding < -1.0 else sliding
        drag_Nm = self._friction_Nm * sliding + self._viscous_Nm_s * speed_rad_s
        share = dt_s / (self.filter_s + dt_s)
        self._filtered_Nm += share * (drag_Nm - self._load_Nm - motor_Nm * self._reel_per_motor_Nm - self._filtered_Nm)
        self._filtered_rad_s += share * (speed_rad_s - self._filtered_rad_s)
        inertial_Nm = self._inertia_kg_m2 * (speed_rad_s - self._filtered_rad_s) / self.filter_s
        self.prompt_N = (self._filtered_Nm + inertial_Nm) / reel.radius_m
        self.tension_N += dt_s / (SMOOTH_S + dt_s) * (self.prompt_N - self.tension_N)

    def prolong_gap(self) -> None:
        """Stay unavailable for now after a long gap, because a mean is being taken that the gap has spoilt."""
        if self._settling_s > 0.0:
            self._start_settling()

    def _start_settling(self) -> None:
        self._settling_s = SETTLING_FILTERS * (self.filter_s + SMOOTH_S)

    def _follow_gap(self, dt_s: float, reported: bool) -> None:
        heard_s = 0.0 if self._reel.interrupted else dt_s  # a link that is wholly silent is another monitor's matter
        self.missing_s += heard_s
        if reported:
            self.has_reported = True
            self._gap_s = 0.0
            self._settling_s -= heard_s
        else:
            self._gap_s += heard_s
            if self._gap_s > self._brief_s:
                self._start_settling()
        self.available = reported and self._settling_s <= 0.0
