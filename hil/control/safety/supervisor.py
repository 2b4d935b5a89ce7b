"""The supervisor decides what state a run is in. It sees what the monitors raise, and nothing of the law."""

from collections.abc import Sequence
from typing import Any, Final

from hil.control.axis.params import AxisParams
from hil.control.safety import halts
from hil.control.safety.axis_monitors import AxisMonitors
from hil.control.safety.faults import FAULTS, Alarm
from hil.control.safety.line import LineMonitors
from hil.control.safety.link import Overrun
from hil.control.states import ARMING, BRAKING, DISARMING, NAMES, RUNNING, SPIN_UP, TESTING, TRANSITIONS, Event

# The most that one tick adds to a timer, so that a stall of the host is no silence of the drive
AWAKE_PERIODS: Final = 2
HALT_FAULTS: Final = ((halts.LINK, "link-lost"), (halts.ERROR, "error"), (halts.RECORDER, "recorder"))
STEPS: Final = (ARMING, TESTING, BRAKING, DISARMING)


def _of(watch: AxisMonitors, alarm: Alarm) -> Alarm:
    return Alarm(alarm.name, watch.label + alarm.cause)


class Supervisor:
    """The axes share one state: a step ends when all have finished it, and a fault of one is a fault of all."""

    def __init__(
        self,
        watches: Sequence[AxisMonitors],
        mechanics: AxisParams,
        halt_detail: dict[int, str],
        line: LineMonitors | None = None,
    ) -> None:
        self._watches = list(watches)
        self._halt_detail = halt_detail
        self._line = line
        self._awake_s = AWAKE_PERIODS * mechanics.period_s
        self._overrun = Overrun(mechanics.period_s, mechanics.rig.limits.overruns)
        self.state = ARMING
        self.watchdog_proved = not any(watch.test_watchdog for watch in watches)
        self.fault: str | None = None
        self.cause: str | None = None
        self.warnings: dict[str, str] = {}
        self.events: list[tuple[str, str, str]] = [("state", NAMES[ARMING], "the run begins")]
        """Kind, name and text of what has happened since the loop last took them."""
        self._stopped = False
        self._disarmed = False
        self._halt = 0
        self._in_state_s = 0.0

    def signal(self, event: Event) -> None:
        if state := TRANSITIONS.get((self.state, event)):
            self.state = state
            self._in_state_s = 0.0
            self.events.append(("state", NAMES[state], event.value))
            if state in STEPS:
                for watch in self._watches:
                    watch.begin_step(state)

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
        self.fault = name
        self.cause = cause
        self.events.append(("fault", name, cause))

    def _warn(self, warning: Alarm) -> None:
        if warning.name not in self.warnings:
            self.warnings[warning.name] = warning.cause
            self.events.append(("warning", *warning))

    def watch(self, dt_s: float, halt: int) -> None:
        overrun = self._overrun.check(dt_s)
        dt_s = dt_s if dt_s < self._awake_s else self._awake_s
        self._in_state_s += dt_s
        for watch in self._watches:
            if true_cause := watch.listen(dt_s, self.fault):
                self._latch(*_of(watch, true_cause))
        if halt != self._halt:
            self._heed(halt & ~self._halt)
            self._halt = halt

        if SPIN_UP <= self.state <= BRAKING:
            for watch in self._watches:
                if alarm := _of(watch, watch.drive_fault) if watch.drive_fault else overrun:
                    self.fail(*alarm)
            if self._line and self.state != DISARMING and (alarm := self._line.fault(dt_s, self.state == BRAKING)):
                self.fail(*alarm)
            for watch in self._watches:
                if self.state != DISARMING and (alarm := watch.motion_fault(dt_s, self.state == BRAKING)):
                    self.fail(*_of(watch, alarm))
                if self.state == RUNNING and (alarm := watch.warning(dt_s)):
                    self._warn(_of(watch, alarm))
            if self.state == BRAKING:
                self._watch_step()
        elif self.state in STEPS:
            self._watch_step()

    def _heed(self, new: int) -> None:
        for flag, name in HALT_FAULTS:
            if new & flag:
                self.fail(name, self._halt_detail.get(flag, ""))
        if new & halts.STOP and self.state < BRAKING:
            self._stopped = True
            self.signal(Event.STOP)

    def _watch_step(self) -> None:
        state = self.state
        alarms = [_of(watch, found) for watch in self._watches if (found := watch.step.check(self._in_state_s))]
        if alarm := next(iter(alarms), None):
            if state == BRAKING:
                self._warn(alarm)
            else:
                self.fail(*alarm)
            if state >= BRAKING:
                self.signal(Event.TIMED_OUT)
        elif all(watch.step.done for watch in self._watches):
            self._end_step()

    def _end_step(self) -> None:
        if self.state == ARMING:
            self.signal(Event.ARMED if self.watchdog_proved else Event.ARMED_UNPROVED)
        elif self.state == TESTING:
            self.watchdog_proved = True
            self.signal(Event.WATCHDOG_TRIPPED)
        elif self.state == BRAKING:
            if not (self._line and self._line.letting_go):
                self.signal(Event.AT_REST)
        else:
            self._disarmed = True
            self.signal(Event.DISARMED)

    def outcome(self) -> dict[str, Any]:
        """Once the state is DONE."""
        stop = f"Stopped by {self._halt_detail.get(halts.STOP)}." if self._stopped else None
        return {
            "status": "faulted" if self.fault else "stopped" if self._stopped else "passed",
            "fault": self.fault,
            "cause": self.cause or stop,
            "remedy": FAULTS[self.fault].remedy if self.fault else None,
            "disarmed": self._disarmed,
            "warnings": self.warnings,
        }
