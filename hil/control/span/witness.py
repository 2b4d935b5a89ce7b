"""The puller's torque as a second load cell."""

from math import isfinite
from typing import Final

from hil.control.axis.axis import Axis

PROMPT_S: Final = 0.01  # the quickest filter, which is as long as a drive takes between two reports of its torque
SMOOTH_S: Final = 0.04  # this one takes out most of the cogging of a puller that creeps
NOISE_SHARE: Final = 0.02  # of the tension limit: what the speed's noise may put into the prompt estimate, as rms
SLIDING_RAD_S: Final = 0.5  # friction is taken to fade below this speed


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
        noise_N_s = params.inertia_kg_m2 * max(puller.tuning.noise_rad_s, keys.turning_noise_rad_s) / params.radius_m
        self.filter_s = max(PROMPT_S, noise_N_s / (NOISE_SHARE * max_N))
        self._filtered_Nm = 0.0
        self._filtered_rad_s = 0.0
        self.available = False
        """Whether the puller's drive reports its torque. If not, the tensions below stay at zero."""
        self.prompt_N = 0.0
        """The tension, a few ticks late and with the motor's cogging in it."""
        self.tension_N = 0.0
        """The same, smoothed. It is about as late as an HX711."""

    def update(self, dt_s: float) -> None:
        reel = self._reel
        motor_Nm = self._reading.torque_Nm
        self.available = isfinite(motor_Nm)
        speed_rad_s = reel.speed_rad_s
        if reel.interrupted or not self.available:  # over a gap in the readings, the torque that acted is unknown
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
