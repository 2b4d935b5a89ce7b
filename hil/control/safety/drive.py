"""Monitors of what the drive says about itself."""

from collections.abc import Callable
from typing import Final

from hil.control.safety.faults import Alarm
from hil.drives.base import ARMED, REBOOTED, TIMED_OUT, Reading

# Few drives announce a reboot. Its sign is a position that jumps back to near zero.
NEAR_ZERO_REV: Final = 1.0  # a drive boots within a turn of zero, since an absolute encoder still knows its angle
JUMP_SHARE: Final = 0.5  # of the last position: no reel gets halfway back to zero between two readings
JUMP_REV: Final = 0.05  # more than that share, so that passing through zero at speed is no jump
# A drive that drops out shows first as one of these, until its next report gives the reason.
SYMPTOMS: Final = ("encoder", "jam", "torque", "runaway", "unstable", "disarmed", "slip", "line-parted", "over-tension")
SILENCES: Final = ("link-lost", "stale")


class Dropout:
    """`reboot`, `watchdog`, `drive-error` and `disarmed`: why a drive is no longer armed."""

    def __init__(self, describe: Callable[[int], str]) -> None:
        self._describe = describe
        self._last_rev = 0.0
        self._position_reset = False

    def update(self, reading: Reading, reported: bool) -> None:
        position_rev = reading.position_rev
        if reported and reading.state == ARMED:
            self._position_reset = False
        elif -NEAR_ZERO_REV < position_rev < NEAR_ZERO_REV:
            self._position_reset |= abs(position_rev) < JUMP_SHARE * abs(self._last_rev) - JUMP_REV
        self._last_rev = position_rev

    def reason(self, reading: Reading) -> Alarm:
        if reading.state == REBOOTED or (self._position_reset and not reading.error):
            return Alarm("reboot", "The drive rebooted: it came back idle, with its position reset.")
        if reading.state == TIMED_OUT:
            return Alarm("watchdog", "The drive's watchdog tripped: we get its messages, but it got none of ours.")
        if reading.error:
            return Alarm("drive-error", f"The drive disarmed itself with {self._describe(reading.error)}.")
        return Alarm("disarmed", "The drive went idle with no error: it rebooted, or something else disarmed it.")

    def reason_behind(self, fault: str, reading: Reading) -> Alarm | None:
        """The drive's own reason for dropping out, if this fault was only a symptom of that."""
        reason = self.reason(reading)
        if reason.name == "reboot":
            return reason if fault in SYMPTOMS + SILENCES else None
        if reason.name == "watchdog" and fault == "overspeed":  # a drive that is deaf keeps its last torque
            return reason
        return reason if reading.error and fault in SYMPTOMS else None


def overheat(temperature_C: float) -> Alarm:
    """`overheat`: past `limits.temperature_C`."""
    return Alarm("overheat", f"The drive or motor is at {temperature_C:.0f} C.")
