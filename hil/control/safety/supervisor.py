"""The supervisor decides what state a run is in. It sees what the monitors raise, and nothing of the law."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from hil.config.faults import Part
from hil.control.axis.params import AxisParams
from hil.control.safety import halts
from hil.control.safety.axis_monitors import AxisMonitors
from hil.control.safety.faults import FAULTS, SNAGS, Alarm
from hil.control.safety.line_monitors import LineMonitors
from hil.control.safety.link import Overrun
from hil.control.safety.outcome import Ending, FaultRecord
from hil.control.states import ARMING, BRAKING, DISARMING, NAMES, RUNNING, SPIN_UP, TESTING, TRANSITIONS, Event

# One tick adds at most this many periods to a timer, so that a stall of the host is no silence of the drive.
MAX_DT_PERIODS: Final = 2
HALT_FAULTS: Final = ((halts.LINK, "link-lost"), (halts.ERROR, "error"), (halts.RECORDER, "recorder"))
MISDESCRIBED: Final = ("unstable", "runaway", "reversed", "torque", "overspeed", "jam", "spool-end")
"""The faults that a motor may show if it is not the one that its rig file describes."""
STEPS: Final = (ARMING, TESTING, BRAKING, DISARMING)
"""The states that end when each axis's monitor of that step says so."""


class Supervisor:
    """The axes share one state: a step ends when all have finished it, and a fault of one is a fault of all."""

    def __init__(
        self,
        axes: Sequence[AxisMonitors],
        params: AxisParams,
        halt_detail: dict[int, str],
        line: LineMonitors | None = None,
    ) -> None:
        self._axes = list(axes)
        self._line = line
        self._halt_detail = halt_detail
        self._max_dt_s = MAX_DT_PERIODS * params.period_s
        self._overrun = Overrun(params.period_s, params.keys.limits.overruns)
        self.state = ARMING
        self.watchdog_proved = not any(monitors.axis.tuning.test_watchdog for monitors in axes)
        self.disarmed = False
        """Whether every drive has confirmed that it is disarmed."""
        self.fault: str | None = None
        """The name of the fault that ended the run."""
        self.snagged = False
        """Whether braking is only to relieve the line, and not to bring the bench to rest."""
        self.warnings: dict[str, str] = {}
        self.events: list[tuple[str, str, str]] = [("state", NAMES[ARMING], "the run begins")]
        """Kind, name and text of what has happened since the loop last took them."""
        self._faults: dict[tuple[str, Part | None], FaultRecord] = {}
        self._stopped = False
        self._halt = 0
        self._in_state_s = 0.0
        self._time_s = 0.0

    def update(self, dt_s: float, halt: int) -> None:
        """Ask every monitor that the present state needs, and act on what it raises."""
        overrun = self._overrun.check(dt_s)
        self._time_s += dt_s
        dt_s = dt_s if dt_s < self._max_dt_s else self._max_dt_s
        self._in_state_s += dt_s
        for monitors in self._axes:
            if true_cause := monitors.update_drive(dt_s, self.fault):
                self._replace_symptom(true_cause.name, monitors.labelled(true_cause.cause), monitors.axis.part)
        if halt != self._halt:
            self._act_on_halt(halt & ~self._halt)
            self._halt = halt
        if SPIN_UP <= self.state <= BRAKING:
            self._check_driven_bench(dt_s, overrun)
            if self.state == BRAKING:
                self._check_step()
        elif self.state in STEPS:
            if self.state == DISARMING:
                self._note_drive_errors()
            self._check_step()

    def signal(self, event: Event) -> None:
        """Follow this event's transition, if the present state has one."""
        if state := TRANSITIONS.get((self.state, event)):
            self.state = state
            self._in_state_s = 0.0
            self.events.append(("state", NAMES[state], event.value))
            if state in STEPS:
                for monitors in self._axes:
                    monitors.begin_step(state)

    def fail(self, name: str, cause: str, axis: Part | None = None) -> None:
        """The first fault ends the run. A later one is kept too, and can still end the braking."""
        self.fault = self.fault or name
        if (name, axis) not in self._faults:
            self._faults[name, axis] = FaultRecord(name, cause, axis, self._time_s)
            self.events.append(("fault", name, cause))
        brakes = FAULTS[name].brakes and not (name == "error" and self.state == BRAKING)
        if self._line and self._line.brakes_for_snags and name in SNAGS and SPIN_UP <= self.state <= BRAKING:
            self.snagged = True
            brakes = True
        self.signal(Event.FAULT if brakes else Event.FAULT_UNBRAKED)

    def abandon(self, cause: str) -> None:
        """End the run with no disarm confirmed, because the tick itself is broken."""
        self.fail("error", cause)
        self.signal(Event.FAULT_UNBRAKED)
        self.signal(Event.TIMED_OUT)

    def ending(self) -> Ending:
        stop_cause = f"Stopped by {self._halt_detail.get(halts.STOP)}." if self._stopped else None
        return Ending(tuple(self._faults.values()), stop_cause)

    def _replace_symptom(self, name: str, cause: str, axis: Part) -> None:
        """The fault that ended the run was only the first sign of this one, which goes before it."""
        if (name, axis) not in self._faults:
            self.events.append(("fault", name, cause))
        symptom, *later = self._faults.values()
        faults = [FaultRecord(name, cause, axis, symptom.time_s), replace(symptom, symptom=True)]
        faults += [fault for fault in later if (fault.name, fault.axis) != (name, axis)]
        self._faults = {(fault.name, fault.axis): fault for fault in faults}
        self.fault = name

    def _note_drive_errors(self) -> None:
        """A drive that is being disarmed should go idle. An error or a reboot is still a fault."""
        for monitors in self._axes:
            alarm = monitors.drive_fault
            if alarm and alarm.name in ("drive-error", "reboot") and self.fault != "arming":
                self._fail_axis(monitors, alarm)

    def _fail_axis(self, monitors: AxisMonitors, alarm: Alarm) -> None:
        cause = monitors.labelled(monitors.with_weight(alarm).cause)
        if self._line and alarm.name in MISDESCRIBED:
            cause = self._line.with_advice(cause)
        self.fail(alarm.name, cause, monitors.axis.part)

    def _warn(self, monitors: AxisMonitors, alarm: Alarm) -> None:
        self._add_warning(alarm.name, monitors.labelled(monitors.with_weight(alarm).cause))

    def _add_warning(self, name: str, text: str) -> None:
        if name not in self.warnings:
            self.warnings[name] = text
            self.events.append(("warning", name, text))

    def _act_on_halt(self, new_flags: int) -> None:
        for flag, name in HALT_FAULTS:
            if new_flags & flag:
                self.fail(name, self._halt_detail.get(flag, ""))
        if new_flags & halts.STOP and self.state < BRAKING:
            self._stopped = True
            self.signal(Event.STOP)

    def _check_driven_bench(self, dt_s: float, overrun: Alarm | None) -> None:
        """The drives come first, then the line, and then the motion, which a fault of the others would upset."""
        for monitors in self._axes:
            if monitors.drive_fault:
                self._fail_axis(monitors, monitors.drive_fault)
            elif overrun:
                self.fail(overrun.name, overrun.cause)
        if self._line and self.state != DISARMING and (alarm := self._line.fault(dt_s, self.state == BRAKING)):
            self.fail(alarm.name, alarm.cause)
        if self._line and (alarm := self._line.pop_warning()):
            self._add_warning(alarm.name, alarm.cause)
        for monitors in self._axes:
            unfed_N = 0.0
            if self._line and self._line.cross_checking:
                monitors.forget_swings()  # its short moves and rests swing a heavy reel's torque on a sound bench
                unfed_N = self._line.tension_N
            if self.state != DISARMING and (alarm := monitors.motion_fault(dt_s, self.state == BRAKING, unfed_N)):
                self._fail_axis(monitors, alarm)
            if self.state == RUNNING and (alarm := monitors.warning(dt_s)):
                self._warn(monitors, alarm)
            if self.state == BRAKING and not self.fault and (alarm := monitors.braking_warning(dt_s)):
                self._warn(monitors, alarm)

    def _check_step(self) -> None:
        state = self.state
        alarms = [(monitors, alarm) for monitors in self._axes if (alarm := monitors.step.check(self._in_state_s))]
        for monitors, found in alarms:
            if state == BRAKING:
                self._warn(monitors, found)
            else:
                self._fail_axis(monitors, found)
        if not alarms and all(monitors.step.done for monitors in self._axes):
            self._end_step()
        elif alarms and state >= BRAKING:
            self.signal(Event.TIMED_OUT)

    def _end_step(self) -> None:
        if self.state == ARMING:
            self.signal(Event.ARMED if self.watchdog_proved else Event.ARMED_UNPROVED)
        elif self.state == TESTING:
            self.watchdog_proved = True
            self.signal(Event.WATCHDOG_TRIPPED)
        elif self.state == BRAKING:
            if not (self._line and self._line.releasing):
                self.signal(Event.AT_REST)
        else:
            self.disarmed = True
            self.signal(Event.DISARMED)
