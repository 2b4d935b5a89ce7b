"""The monitors of one axis, and the order in which they are asked. Of two alarms in a tick, the first is given."""

from typing import Final

from hil.control.axis.axis import Axis
from hil.control.safety.drive import Dropout, overheat
from hil.control.safety.faults import Alarm
from hil.control.safety.link import BurstyLink, LinkMonitor
from hil.control.safety.motion import Jam, Oscillation, RepeatedSaturation, RigLimits, Runaway, encoder_outliers
from hil.control.safety.steps import Arming, Braking, Disarming, DriveStatus, WatchdogTest
from hil.control.safety.warning_monitors import SpeedShortfall, TorqueMismatch, locked
from hil.control.states import ARMING, BRAKING, TESTING
from hil.drives.base import ARMED

LOST_WEIGHT_SIGNS: Final = ("jam", "runaway", "reversed", "spool-end", "motion-mismatch", "torque-shortfall")


class AxisMonitors:
    def __init__(self, axis: Axis) -> None:
        params = axis.params
        tuning = axis.tuning
        limits = params.keys.limits
        drive = axis.drive
        self.axis = axis
        self._max_temperature_C = limits.temperature_C
        self._status = DriveStatus(
            drive.reading, LinkMonitor(limits.watchdog_s), Dropout(drive.describe), drive.describe
        )
        self._bursts = BurstyLink(limits.watchdog_s)
        self._jam = Jam(params, tuning)
        self._rig_limits = RigLimits(params, tuning)
        self._oscillation = Oscillation(params, tuning)
        self._saturation = RepeatedSaturation(params)
        self._runaway = Runaway(params, tuning, self._oscillation)
        self._speed_shortfall = SpeedShortfall()
        self._torque_mismatch = TorqueMismatch(params, tuning)
        self.drive_fault: Alarm | None = None
        """What is wrong with the drive or its link, if the motor is being driven."""
        self.step: Arming | WatchdogTest | Braking | Disarming
        """The monitor of the present step, or of the last one while the program runs."""
        self.begin_step(ARMING)

    def with_weight(self, alarm: Alarm) -> Alarm:
        """A motor that holds a weight which is no longer there seems to be jammed, or to run away."""
        if self.axis.params.keys.reel.hanging_kg and alarm.name in LOST_WEIGHT_SIGNS:
            return Alarm(alarm.name, f"{alarm.cause} The weight may have come off, or reached the floor.")
        return alarm

    def labelled(self, cause: str) -> str:
        """The cause as the user reads it. On a bench with a span it begins with the motor's name."""
        return f"{self.axis.part.capitalize()}: {cause}" if self.axis.params.mount else cause

    def begin_step(self, state: int) -> None:
        axis = self.axis
        if state == ARMING:
            self.step = Arming(self._status, axis.params.period_s)
        elif state == TESTING:
            self.step = WatchdogTest(self._status, axis.params.keys.limits.watchdog_s, axis.tuning)
        elif state == BRAKING:
            self.step = Braking(axis.params, axis.tuning, axis.reel.speed_rad_s)
        else:
            self.step = Disarming(self._status, axis.tuning.round_trip_s)

    def update_drive(self, dt_s: float, fault: str | None) -> Alarm | None:
        """Set `drive_fault`, in every state. Returns the drive's own reason for `fault`, if that was a symptom."""
        reading = self._status.reading
        link = self._status.link
        dropout = self._status.dropout
        self.drive_fault = link.check(dt_s, reading)
        dropout.update(reading, link.reported)
        if reading.state != ARMED:
            self.drive_fault = dropout.reason(reading)
            return dropout.reason_behind(fault, reading) if fault and link.reported else None
        if reading.temperature_C > self._max_temperature_C:
            self.drive_fault = self.drive_fault or overheat(reading.temperature_C)
        return None

    def forget_swings(self) -> None:
        self._oscillation.reset()

    def motion_fault(self, dt_s: float, braking: bool, unfed_N: float) -> Alarm | None:
        """Asked while the motor is driven. Braking goes on through any fault that it can still help.

        `unfed_N` is a tension that the servo has not been told of, and so must meet with its own effort.
        """
        reel = self.axis.reel
        servo = self.axis.servo
        if reel.interrupted:  # over a gap in the readings, the torque that acted is unknown
            for monitor in (self._jam, self._oscillation, self._runaway, self._torque_mismatch):
                monitor.reset()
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
            return encoder_outliers(reel.outliers, reel.error_rad)
        spare_Nm = max(0.0, abs(effort_Nm) - unfed_N * reel.radius_m)
        return (
            encoder_outliers(reel.outliers, reel.error_rad)
            or (self._jam.check(dt_s, speed_rad_s, spare_Nm, servo.move_rad_s) if steered else None)
            or self._rig_limits.check(dt_s, reel.angle_rad, speed_rad_s, reel.released_m, servo.saturated)
            or self._oscillation.check(dt_s, effort_Nm, speed_rad_s)
            or self._saturation.check(dt_s, effort_Nm, servo.saturated)
        )

    def braking_warning(self, dt_s: float) -> Alarm | None:
        """An encoder that stops counting just as a run ends looks like a reel at rest, but it stops too suddenly."""
        reel = self.axis.reel
        servo = self.axis.servo
        if reel.blind or servo.velocity_mode or self.axis.params.mount:
            return None
        alarm = self._torque_mismatch.check(dt_s, reel.speed_rad_s, servo.effort_Nm, reel.released_m)
        return alarm if alarm and alarm.name == "motion-mismatch" else None

    def warning(self, dt_s: float) -> Alarm | None:
        """Asked while the program runs."""
        reel = self.axis.reel
        servo = self.axis.servo
        if reel.blind:
            return None
        if servo.velocity_mode:
            return self._speed_shortfall.check(dt_s, servo.lag_rad_s, servo.pop_speed_limited())
        if servo.open_loop:  # a lock does its motor no harm, and what it does to the flight is worth seeing
            return self._jam.check(dt_s, reel.speed_rad_s, servo.effort_Nm, None) and locked(reel.released_m)
        if self.axis.params.mount:  # a real line could account for any torque
            return None
        return self._torque_mismatch.check(dt_s, reel.speed_rad_s, servo.effort_Nm, reel.released_m)
