"""Monitors of the steps around a flight. Each is made as its state begins, and sets `done` when that may end."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.safety.drive import Dropout
from hil.control.safety.faults import Alarm
from hil.control.safety.link import UNREPORTED_S, LinkMonitor
from hil.drives.base import ARMED, TIMED_OUT, Reading

ARMING_S: Final = 3.0  # a calibrated drive arms in well under a second; this leaves room for lost requests
# A drive that hears us answers this share of the polls. One that only broadcasts, at 100 Hz, stays under it at 1 kHz.
ANSWERED_SHARE: Final = 0.25
REPORT_S: Final = 0.25  # the time for a state to be reported, at the slowest usual heartbeat with one lost
WATCHDOG_SLACK: Final = 1.1  # a factor on the timeout, for an error in the drive's own clock
WATCHDOG_SLACK_S: Final = 0.02  # added to the timeout, since the drive looks at its clock only now and then
REST_RAD_S: Final = 0.3  # so slow that friction stops the reel within a few degrees
REST_S: Final = 0.05  # it must stay so slow for this long, which a reel that is only turning round does not
REST_FILTER_1_S: Final = 100.0  # the corner of the filter that takes the encoder's noise off that speed
BRAKE_SPARE_S: Final = 1.5  # allowed beyond the ramp's own time, for a reel heavier than believed
DISARMING_S: Final = 3.0  # long enough to hear a drive come back from a reboot
IN_FLIGHT_ROUND_TRIPS: Final = 2  # a report this soon after the request to disarm may be older than that request
IN_FLIGHT_S: Final = 0.02  # added to that, for a drive that was still acting on a request to arm


@dataclass
class DriveStatus:
    """What the steps know of one drive."""

    reading: Reading
    link: LinkMonitor
    dropout: Dropout
    describe: Callable[[int], str]


class Arming:
    """`arming`, or `link-lost`: the drive does not arm in time."""

    def __init__(self, status: DriveStatus, period_s: float) -> None:
        self._status = status
        self._min_answers = ANSWERED_SHARE * ARMING_S / period_s
        self._answers = 0
        self._was_armed = False
        self.done = False

    def check(self, in_state_s: float) -> Alarm | None:
        reading = self._status.reading
        link = self._status.link
        armed = reading.state == ARMED
        self._answers += link.seen
        # The position must be newer than the arming, because some drives read zero until then.
        self.done = armed and (self.done or (self._was_armed and link.seen))
        self._was_armed = armed
        if self.done or in_state_s <= ARMING_S:
            return None
        if link.unreported_s > UNREPORTED_S:
            return Alarm("link-lost", "The drive fell silent while arming.")
        if self._answers < self._min_answers:
            return Alarm("arming", "The drive is heard but hears nothing: it neither arms nor answers polls.")
        error = self._status.describe(reading.error) if reading.error else "no error"
        return Alarm("arming", f"The drive did not arm in {ARMING_S:g} s, and reports {error}.")


class WatchdogTest:
    """`no-watchdog`: left unfed at zero torque, the drive stays armed. Any other end of the test is named too."""

    def __init__(self, status: DriveStatus, watchdog_s: float, tuning: Tuning) -> None:
        self._status = status
        self._max_s = WATCHDOG_SLACK * watchdog_s + WATCHDOG_SLACK_S + tuning.round_trip_s
        self.done = not tuning.test_watchdog

    def check(self, in_state_s: float) -> Alarm | None:
        reading = self._status.reading
        self.done |= reading.state == TIMED_OUT or (reading.state != ARMED and not reading.error)
        if self.done:
            return None
        if reading.state != ARMED:
            return self._status.dropout.reason(reading)
        if in_state_s <= self._max_s:
            return None
        if not self._status.link.reported:  # it may have tripped in time, and not have said so yet
            silent = self._status.link.unreported_s > REPORT_S
            return Alarm("link-lost", "The drive fell silent while its watchdog was tested.") if silent else None
        return Alarm(
            "no-watchdog",
            f"The drive's watchdog is off or too slow: it stayed armed for {in_state_s:.2g} s with no setpoint.",
        )


class Braking:
    """The warning `coasting`: the reel does not come to rest in time."""

    def __init__(self, params: AxisParams, tuning: Tuning, speed_rad_s: float) -> None:
        self._max_s = abs(speed_rad_s) / params.brake_rad_s2 + BRAKE_SPARE_S
        self._rest_rad_s = max(REST_RAD_S, tuning.noise_rad_s)  # the filter leaves a small part of the noise
        self._mean_rad_s = speed_rad_s
        self._still_s = 0.0

    @property
    def done(self) -> bool:
        return self._still_s > REST_S

    def update(self, dt_s: float, speed_rad_s: float) -> None:
        self._mean_rad_s += (speed_rad_s - self._mean_rad_s) * min(1.0, REST_FILTER_1_S * dt_s)
        self._still_s = self._still_s + dt_s if abs(self._mean_rad_s) < self._rest_rad_s else 0.0

    def check(self, in_state_s: float) -> Alarm | None:
        if self.done or in_state_s <= self._max_s:
            return None
        return Alarm("coasting", "The reel did not come to rest in time, and was left to coast.")


class Disarming:
    """`disarm`: no new report says that the drive is disarmed."""

    def __init__(self, status: DriveStatus, round_trip_s: float) -> None:
        self._status = status
        self._in_flight_s = IN_FLIGHT_ROUND_TRIPS * round_trip_s + IN_FLIGHT_S
        self.done = False

    def check(self, in_state_s: float) -> Alarm | None:
        if self._status.link.reported and in_state_s > self._in_flight_s:
            self.done = self._status.reading.state != ARMED
        if self.done or in_state_s <= DISARMING_S:
            return None
        return Alarm("disarm", "The drive did not confirm that it is disarmed.")
