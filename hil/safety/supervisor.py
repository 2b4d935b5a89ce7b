"""The supervisor decides what state a run is in. It sees readings and setpoints, and nothing of the law."""

from collections.abc import Callable
from typing import Any

from hil.bench.mechanics import Limits, Tuning
from hil.config.rig import RigKeys
from hil.drives.base import ARMED, REBOOTED, TIMED_OUT, Reading
from hil.loop import halt as halts
from hil.loop.reel import Reel
from hil.loop.servo import Servo
from hil.safety.faults import FAULTS
from hil.safety.motion import MotionWatch
from hil.safety.states import ARMING, BRAKING, DISARMING, DONE, NAMES, RUNNING, SPIN_UP, TESTING, TRANSITIONS, Event

ARMING_S = 3.0
DISARMING_S = 3.0  # long enough to hear a drive come back from a reboot
REPORT_S = 0.25  # for a state to be reported, at the slowest usual heartbeat with one lost
UNREPORTED_S = 1.0
REST_RAD_S, REST_S, BRAKE_SPARE_S = 0.3, 0.05, 1.5
LATE = 1.2  # a tick this many periods after the last one is an overrun
# A drive that drops out shows first as one of these, until its next report gives the reason.
SYMPTOMS = ("encoder", "jam", "torque", "runaway", "unstable", "disarmed")


class Supervisor:
    """Its timers count time that the host was awake for, so a stall of the host is no silence of the drive."""

    def __init__(
        self,
        rig: RigKeys,
        tuning: Tuning,
        reel: Reel,
        servo: Servo,
        describe: Callable[[int], str],
        halt_detail: dict[int, str],
    ) -> None:
        self._limits, self._reel, self._describe, self._halt_detail = rig.limits, reel, describe, halt_detail
        self._period_s, self._round_trip_s = 1 / rig.rate_hz, tuning.round_trip_s
        self._braking_rad_s2 = Limits(rig).acceleration_rad_s2
        self._motion = MotionWatch(rig, tuning, reel, servo)
        self.state = ARMING
        self.watchdog_proved = not tuning.test_watchdog
        self.fault: str | None = None
        self.cause: str | None = None
        self.warnings: dict[str, str] = {}
        self.events: list[tuple[str, str, str]] = [("state", NAMES[ARMING], "the run begins")]
        """Kind, name and text of what has happened since the loop last took them."""
        self._stopped = self._disarmed = self._seen_armed = self._position_reset = False
        self._halt = self._positions = self._reports = self._late_ticks = self._answers = 0
        self._in_state_s = self._unseen_s = self._unreported_s = self._still_s = self._brake_s = 0.0
        self._last_rev = self._mean_rad_s = self._blind_s = 0.0

    def signal(self, event: Event) -> None:
        if state := TRANSITIONS.get((self.state, event)):
            self.state, self._in_state_s, self._seen_armed, self._answers = state, 0.0, False, 0
            self._mean_rad_s = self._reel.speed_rad_s
            self._brake_s = abs(self._reel.speed_rad_s) / self._braking_rad_s2 + BRAKE_SPARE_S
            self.events.append(("state", NAMES[state], event.value))

    def fail(self, name: str, cause: str) -> None:
        """The first fault latches. A later one can still end the braking."""
        if self.fault is None:
            self._latch(name, cause)
        brakes = FAULTS[name].brakes and not (name == "error" and self.state == BRAKING)
        self.signal(Event.FAULT if brakes else Event.FAULT_UNBRAKED)

    def abandon(self, cause: str) -> None:
        self.fail("error", cause)
        self.signal(Event.FAULT_UNBRAKED)
        self.signal(Event.TIMED_OUT)

    def _latch(self, name: str, cause: str) -> None:
        self.fault, self.cause = name, cause
        self.events.append(("fault", name, cause))

    def _warn(self, name: str, text: str) -> None:
        if name not in self.warnings:
            self.warnings[name] = text
            self.events.append(("warning", name, text))

    def watch(self, dt_s: float, reading: Reading, halt: int) -> None:
        self._late_ticks = self._late_ticks + 1 if dt_s > LATE * self._period_s else 0
        if dt_s > 2 * self._period_s:
            dt_s = 2 * self._period_s
        seen, reported = reading.positions != self._positions, reading.reports != self._reports
        if seen:
            # Few drives announce a reboot. Its sign is a position that jumps back to near zero.
            if -1.0 < reading.position_rev < 1.0:
                self._position_reset |= abs(reading.position_rev) < 0.5 * abs(self._last_rev) - 0.05
            self._last_rev = reading.position_rev
        if reported and reading.state == ARMED:
            self._position_reset = False
        elif reported and self.fault:
            self._reconsider(reading)
        self._positions, self._reports = reading.positions, reading.reports
        self._unseen_s = 0.0 if seen else self._unseen_s + dt_s
        self._unreported_s = 0.0 if reported else self._unreported_s + dt_s
        self._in_state_s += dt_s
        if halt != self._halt:
            self._heed(halt & ~self._halt)
            self._halt = halt

        if SPIN_UP <= self.state <= BRAKING:
            self._watch_drive(reading)
            if self.state != DISARMING:
                self._watch_reel(dt_s)
        elif self.state == ARMING:
            self._watch_arming(reading, seen)
        elif self.state == TESTING:
            self._watch_test(reading)
        elif self.state == DISARMING:
            self._watch_disarming(reading, reported)

    def _heed(self, new: int) -> None:
        for flag, name in ((halts.LINK, "link-lost"), (halts.ERROR, "error"), (halts.RECORDER, "recorder")):
            if new & flag:
                self.fail(name, self._halt_detail.get(flag, ""))
        if new & halts.STOP and self.state < BRAKING:
            self._stopped = True
            self.signal(Event.STOP)

    def _watch_arming(self, reading: Reading, seen: bool) -> None:
        self._answers += seen
        # The position must be newer than the arming, because some drives read zero until then.
        if self._seen_armed and seen and reading.state == ARMED:
            self.signal(Event.ARMED if self.watchdog_proved else Event.ARMED_UNPROVED)
        elif self._in_state_s > ARMING_S:
            if self._unreported_s > UNREPORTED_S:
                self.fail("link-lost", "The drive fell silent while arming.")
            elif self._answers < 0.25 * ARMING_S / self._period_s:
                self.fail("arming", "The drive is heard but hears nothing: it neither arms nor answers polls.")
            else:
                error = self._describe(reading.error) if reading.error else "no error"
                self.fail("arming", f"The drive did not arm in {ARMING_S:g} s, and reports {error}.")
        else:
            self._seen_armed = reading.state == ARMED

    def _watch_test(self, reading: Reading) -> None:
        if reading.state == TIMED_OUT or (reading.state != ARMED and not reading.error):
            self.watchdog_proved = True
            self.signal(Event.WATCHDOG_TRIPPED)
        elif reading.state != ARMED:
            self.fail(*self._why_disarmed(reading))
        elif self._in_state_s > self._limits.watchdog_s + self._round_trip_s + REPORT_S:
            if self._unreported_s > REPORT_S:
                self.fail("link-lost", "The drive fell silent while its watchdog was tested.")
            else:
                silent = f"{self._in_state_s:.2g} s"
                self.fail(
                    "no-watchdog", f"The drive's watchdog is off or too slow: it stayed armed for {silent} unfed."
                )

    def _watch_drive(self, reading: Reading) -> None:
        if reading.state != ARMED:
            self.fail(*self._why_disarmed(reading))
        elif self._unseen_s > self._limits.watchdog_s:
            if self._unreported_s < 0.5 * self._unseen_s:
                self.fail("stale", f"The drive reports its state, but no position for {self._unseen_s:.2g} s.")
            else:
                self.fail("link-lost", f"Nothing came from the drive for {self._unseen_s:.2g} s.")
        elif self._unreported_s > UNREPORTED_S + 2 * self._limits.watchdog_s:
            self.fail("stale", f"The drive has not reported its state for {self._unreported_s:.2g} s.")
        elif reading.temperature_C > self._limits.temperature_C:
            self.fail("overheat", f"The drive or motor is at {reading.temperature_C:.0f} C.")
        elif self._late_ticks >= self._limits.overruns:
            self.fail("overrun", f"{self._late_ticks} ticks in a row were late.")

    def _watch_reel(self, dt_s: float) -> None:
        reel, motion = self._reel, self._motion
        if self._blind_s > 0.0 or reel.blind:
            self._blind_s += dt_s if reel.blind else -dt_s
        if reel.interrupted:
            motion.lose_sight()
        if reel.blind:
            pass  # the speed is only a guess
        elif self._blind_s > self._limits.watchdog_s:
            self.fail("stale", "Readings come in bursts, with long gaps between them.")
        elif fault := motion.runaway(dt_s):
            self.fail(*fault)
        elif self.state == BRAKING:
            self._mean_rad_s += (reel.speed_rad_s - self._mean_rad_s) * min(1.0, 100.0 * dt_s)
            self._still_s = self._still_s + dt_s if abs(self._mean_rad_s) < REST_RAD_S else 0.0
            if self._still_s > REST_S:
                self.signal(Event.AT_REST)
        elif fault := motion.fault(dt_s):
            self.fail(*fault)
        elif self.state == RUNNING and (warning := motion.warning(dt_s)):
            self._warn(*warning)
        if self.state == BRAKING and self._in_state_s > self._brake_s:
            self._warn("coasting", "The reel did not come to rest in time, and was left to coast.")
            self.signal(Event.TIMED_OUT)

    def _watch_disarming(self, reading: Reading, reported: bool) -> None:
        # A report that was already on its way says nothing of our request, or of one to arm just before it.
        if reported and reading.state != ARMED and self._in_state_s > 2 * self._round_trip_s + 0.02:
            self._disarmed = True
            self.signal(Event.DISARMED)
        elif self._in_state_s > DISARMING_S:
            self.fail("disarm", "The drive did not confirm that it is disarmed.")
            self.signal(Event.TIMED_OUT)

    def _why_disarmed(self, reading: Reading) -> tuple[str, str]:
        if reading.state == REBOOTED or (self._position_reset and not reading.error):
            return "reboot", "The drive rebooted: it came back idle, with its position reset."
        if reading.state == TIMED_OUT:
            return ("watchdog", "The drive's watchdog tripped: the drive is heard, but heard nothing from the host.")
        if reading.error:
            return "drive-error", f"The drive disarmed itself with {self._describe(reading.error)}."
        return "disarmed", "The drive went idle with no error: it rebooted, or something else disarmed it."

    def _reconsider(self, reading: Reading) -> None:
        """Let the drive's own account replace a fault that was only its symptom."""
        if self.fault in (*SYMPTOMS, "link-lost", "stale"):
            name, cause = self._why_disarmed(reading)
            if name == "reboot" or (reading.error and self.fault in SYMPTOMS):
                self._latch(name, cause)

    def outcome(self) -> dict[str, Any]:
        assert self.state == DONE
        stop = f"Stopped by {self._halt_detail.get(halts.STOP)}." if self._stopped else None
        return {
            "status": "faulted" if self.fault else "stopped" if self._stopped else "passed",
            "fault": self.fault,
            "cause": self.cause or stop,
            "remedy": FAULTS[self.fault].remedy if self.fault else None,
            "disarmed": self._disarmed,
            "warnings": self.warnings,
        }
