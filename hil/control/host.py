"""The host's whole decision for a tick: time and readings in, setpoints out. It does no I/O, so it replays."""

from hil.control.axis.moves import Motion
from hil.control.programs.base import Program
from hil.control.programs.unit_check import UnitCheck
from hil.control.safety.axis_monitors import AxisMonitors
from hil.control.safety.faults import Trip
from hil.control.safety.supervisor import Supervisor
from hil.control.states import ARMING, BRAKING, RUNNING, SPIN_UP, Event
from tethercore.laws.failure import LawError


class Host:
    """The supervisor chooses the state. In each state the host gives the servos to the program or to a motion."""

    def __init__(self, program: Program, halt_detail: dict[int, str]) -> None:
        """`halt_detail` has the reason for each of the halt flags that `tick` may be given."""
        bench = program.bench
        self.program = program
        self._bench = bench
        monitors = [AxisMonitors(axis) for axis in bench.axes]
        self.supervisor = Supervisor(monitors, bench.lead.params, halt_detail, bench.line_monitors)
        self.count_at_fault_m: float | None = None
        """The line off the deployer when it was last seen before a fault."""
        self._state = ARMING
        self._last_s = 0.0
        self._first_rev: list[float] = []
        self._unit_checks: list[UnitCheck] = []
        self._motions: list[Motion] = []
        self._relief: list[Motion] = []

    @property
    def moved(self) -> bool:
        """Whether the run got as far as driving its motors."""
        return bool(self._first_rev)

    def tick(self, now_s: float, halt: int) -> None:
        """Estimators, monitors, supervisor, and then whatever sets the servos in the present state."""
        supervisor = self.supervisor
        dt_s = now_s - self._last_s
        self._last_s = now_s
        self._bench.sense(dt_s)
        supervisor.update(dt_s, halt)
        while True:  # a state that ends hands the same tick to the next
            if supervisor.state != self._state:
                self._enter(supervisor.state)
                dt_s = 0.0
            try:
                self._set_servos(dt_s)
            except Trip as trip:
                supervisor.fail(trip.alarm.name, trip.alarm.cause)
            except LawError as error:
                supervisor.fail(error.fault, str(error))
            except Exception as error:
                supervisor.fail("error", f"{type(error).__name__}: {error}")
            if supervisor.state == self._state:
                return

    def _set_servos(self, dt_s: float) -> None:
        if self._state == RUNNING:
            if self.program.tick(dt_s):
                self.supervisor.signal(Event.FINISHED)
        elif self._state == BRAKING and self.supervisor.snagged:
            self._relieve(dt_s)
        elif self._unit_checks:
            self._check_units(dt_s)
        elif self._state in (SPIN_UP, BRAKING):
            done = [motion.tick(dt_s) for motion in self._motions]
            if self._state == SPIN_UP and all(done):
                self.supervisor.signal(Event.AT_SPEED)
        else:
            for axis in self._bench.axes:
                axis.servo.idle(hold_load=self._state == ARMING and self.supervisor.watchdog_proved)

    def _relieve(self, dt_s: float) -> None:
        self._relief = self._relief or self._bench.relieve()
        done = [motion.tick(dt_s) for motion in self._relief]
        if all(done):
            self.supervisor.signal(Event.RELIEVED)

    def _check_units(self, dt_s: float) -> None:
        for check in self._unit_checks:
            if alarm := check.tick(dt_s):
                self.supervisor.fail(alarm.name, alarm.cause, check.part)
        if self.supervisor.state == SPIN_UP and all(check.done for check in self._unit_checks):
            self._unit_checks = []
            self._begin_approach()

    def _enter(self, state: int) -> None:
        bench = self._bench
        was_checking_units = bool(self._unit_checks)
        self._state = state
        self._unit_checks = []
        if self.supervisor.fault and self.count_at_fault_m is None:
            self.count_at_fault_m = bench.count_m(bench.lead.reel.last_seen_m)
        if state == SPIN_UP:
            self._first_rev = [axis.drive.reading.position_rev for axis in bench.axes]
            self._unit_checks = [UnitCheck(axis) for axis in bench.axes if axis.tuning.prove_units]
            if not self._unit_checks:
                self._begin_approach()
        elif state == RUNNING:
            self.program.begin()
        elif state == BRAKING and was_checking_units:
            # The reels have only crept, and readings in unchecked units are no basis for braking.
            self._motions = []
            for axis in bench.axes:
                axis.servo.idle(hold_load=True)
        elif state == BRAKING:
            self._motions = bench.brake(self.supervisor.fault)

    def _begin_approach(self) -> None:
        self._bench.set_origin(self._first_rev)
        self._motions = self.program.approach()
