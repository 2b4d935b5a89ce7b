"""The monitors of one axis, and the order in which they are asked. Of two alarms in a tick, the first is given."""

from collections.abc import Callable

from hil.control.axis.estimator import ReelEstimator
from hil.control.axis.params import AxisParams
from hil.control.axis.servo import Servo
from hil.control.axis.tuning import Tuning
from hil.control.safety.drive import Dropout, overheat
from hil.control.safety.faults import Alarm
from hil.control.safety.link import Bursts, Contact
from hil.control.safety.motion import Hammering, Jam, Oscillation, RigLimits, Runaway, misfit
from hil.control.safety.steps import Arming, Braking, Disarming, Heard, WatchdogTest
from hil.control.safety.warning_monitors import SpeedShortfall, TorqueMismatch, locked
from hil.control.states import ARMING, BRAKING, TESTING
from hil.drives.base import ARMED, Reading


class AxisMonitors:
    def __init__(
        self,
        mechanics: AxisParams,
        tuning: Tuning,
        reading: Reading,
        describe: Callable[[int], str],
        reel: ReelEstimator,
        servo: Servo,
        label: str = "",
    ) -> None:
        self.label = label
        """Begins each cause, on a bench where there is more than one motor that it might be."""
        self._mechanics = mechanics
        self._tuning = tuning
        self._limits = mechanics.rig.limits
        self._reading = reading
        self._reel = reel
        self._servo = servo
        self._contact = Contact(self._limits.watchdog_s)
        self._dropout = Dropout(describe)
        self._heard = Heard(reading, self._contact, self._dropout, describe)
        self._bursts = Bursts(self._limits.watchdog_s)
        self._jam = Jam(mechanics, tuning)
        self._rig_limits = RigLimits(mechanics, tuning)
        self._oscillation = Oscillation(mechanics, tuning)
        self._hammering = Hammering(mechanics)
        self._runaway = Runaway(mechanics, tuning, self._oscillation)
        self._speed_shortfall = SpeedShortfall()
        self._torque_mismatch = TorqueMismatch(mechanics, tuning)
        self.test_watchdog = tuning.test_watchdog
        self.drive_fault: Alarm | None = None
        """What is wrong with the drive or its link, if the motor is being driven."""
        self.step: Arming | WatchdogTest | Braking | Disarming
        self.begin_step(ARMING)

    def begin_step(self, state: int) -> None:
        if state == ARMING:
            self.step = Arming(self._heard, self._mechanics.period_s)
        elif state == TESTING:
            self.step = WatchdogTest(self._heard, self._limits.watchdog_s, self._tuning)
        elif state == BRAKING:
            self.step = Braking(self._mechanics, self._tuning, self._reel.speed_rad_s)
        else:
            self.step = Disarming(self._heard, self._tuning.round_trip_s)

    def listen(self, dt_s: float, fault: str | None) -> Alarm | None:
        """In every state. Sets `drive_fault`, and gives what the drive says lay behind a latched fault, if anything."""
        reading = self._reading
        contact = self._contact
        self.drive_fault = contact.check(dt_s, reading)
        self._dropout.update(reading, contact.reported)
        if reading.state != ARMED:
            self.drive_fault = self._dropout.reason(reading)
            return self._dropout.behind(fault, reading) if fault and contact.reported else None
        if reading.temperature_C > self._limits.temperature_C:
            self.drive_fault = self.drive_fault or overheat(reading.temperature_C)
        return None

    def motion_fault(self, dt_s: float, braking: bool) -> Alarm | None:
        """While the motor is driven. Braking goes on through any fault that it can still help."""
        reel = self._reel
        servo = self._servo
        if reel.interrupted:  # over a gap in the readings, the torque that acted is unknown
            for monitor in (self._jam, self._oscillation, self._runaway, self._torque_mismatch):
                monitor.forget()
        if reel.blind or self._bursts.blind_s > 0.0:
            alarm = self._bursts.check(dt_s, reel.blind)
            if alarm or reel.blind:  # a blind reel's speed is only a guess
                return alarm
        speed_rad_s = reel.speed_rad_s
        effort_Nm = servo.effort_Nm
        steered = not servo.open_loop
        if steered and (alarm := self._runaway.check(dt_s, speed_rad_s, effort_Nm, servo.lag_rad_s, servo.move_rad_s)):
            return alarm
        if braking:
            assert isinstance(self.step, Braking)
            self.step.update(dt_s, speed_rad_s)
            return None
        return (
            (misfit(reel.misfits, reel.miss_rad) if reel.misfits else None)
            or (self._jam.check(dt_s, speed_rad_s, effort_Nm, servo.move_rad_s) if steered else None)
            or self._rig_limits.check(dt_s, reel.angle_rad, speed_rad_s, reel.released_m, servo.saturated)
            or self._oscillation.check(dt_s, effort_Nm, speed_rad_s)
            or self._hammering.check(dt_s, effort_Nm, servo.saturated)
        )

    def warning(self, dt_s: float) -> Alarm | None:
        """During the flight."""
        reel = self._reel
        servo = self._servo
        if reel.blind:
            return None
        if servo.velocity_mode:
            limited = servo.speed_was_limited
            servo.speed_was_limited = False
            return self._speed_shortfall.check(dt_s, servo.lag_rad_s, limited)
        if servo.open_loop:  # a lock does its motor no harm, and what it does to the flight is worth seeing
            return self._jam.check(dt_s, reel.speed_rad_s, servo.effort_Nm, None) and locked(reel.released_m)
        if self._mechanics.on_span:  # where the line accounts for any torque
            return None
        return self._torque_mismatch.check(dt_s, reel.speed_rad_s, servo.effort_Nm, reel.released_m)
