"""The host's whole decision for a tick: time and readings in, setpoints out. It does no I/O, so it replays."""

from typing import Protocol

from hil.control.bench import Bench, Moving
from hil.control.programs.unit_check import UnitCheck
from hil.control.safety.supervisor import Supervisor
from hil.control.states import ARMING, BRAKING, RUNNING, SPIN_UP, Event
from tethercore.laws.failure import LawError


class Program(Protocol):
    """What the axes do between spin-up and braking."""

    @property
    def bench(self) -> Bench: ...

    @property
    def columns(self) -> tuple[str, ...]: ...

    def approach(self) -> list[Moving]:
        """What brings the bench to where the program begins."""

    def begin(self) -> None: ...

    def tick(self, dt_s: float) -> bool:
        """Set the servos. Returns whether the program is over."""

    def values(self) -> tuple[float, ...]: ...


class Host:
    def __init__(self, program: Program, halt_detail: dict[int, str]) -> None:
        self.program = program
        bench = program.bench
        self._bench = bench
        self._axes = bench.axes
        watches = [axis.watch for axis in bench.axes]
        self.supervisor = Supervisor(watches, bench.lead.mechanics, halt_detail, bench.line_watch)
        self._moves: list[Moving] = []
        self._proofs: list[UnitCheck] = []
        self._first_rev: list[float] = []
        self.counted_m: float | None = None
        """The line off the deployer when it was last seen before a fault."""
        self._last_s = 0.0
        self._state = ARMING

    @property
    def moved(self) -> bool:
        return bool(self._first_rev)

    def tick(self, now_s: float, halt: int) -> None:
        dt_s = now_s - self._last_s
        self._last_s = now_s
        supervisor = self.supervisor
        self._bench.sense(dt_s)
        supervisor.watch(dt_s, halt)
        while True:  # a state that ends hands the same tick to the next
            if supervisor.state != self._state:
                self._state = supervisor.state
                dt_s = 0.0
                self._enter()
            try:
                if self._state == RUNNING:
                    if self.program.tick(dt_s):
                        supervisor.signal(Event.FINISHED)
                else:
                    self._tick_outside_program(dt_s)
            except LawError as error:
                supervisor.fail("law", str(error))
            except Exception as error:
                supervisor.fail("error", f"{type(error).__name__}: {error}")
            if supervisor.state == self._state:
                return

    def _tick_outside_program(self, dt_s: float) -> None:
        if self._proofs:
            for proof in self._proofs:
                if alarm := proof.tick(dt_s):
                    self.supervisor.fail(*alarm)
            if self.supervisor.state == SPIN_UP and all(proof.done for proof in self._proofs):
                self._spin_up()
        elif self._state in (SPIN_UP, BRAKING):
            finished = [move.tick(dt_s) for move in self._moves]
            if self._state == SPIN_UP and all(finished):
                self.supervisor.signal(Event.AT_SPEED)
        else:
            for axis in self._axes:
                axis.servo.idle(hold_load=self._state == ARMING and self.supervisor.watchdog_proved)

    def _enter(self) -> None:
        proving = bool(self._proofs)
        self._proofs = []
        if self.supervisor.fault and self.counted_m is None:
            self.counted_m = self._bench.count_m(self._bench.lead.reel.last_seen_m)
        if self._state == SPIN_UP:
            self._first_rev = [axis.drive.reading.position_rev for axis in self._axes]
            self._proofs = [axis.proof() for axis in self._axes if axis.tuning.prove_units]
            if not self._proofs:
                self._spin_up()
        elif self._state == RUNNING:
            self.program.begin()
        elif self._state == BRAKING:
            # A reel that was being proved only crept, and its readings are no basis for braking.
            self._moves = [] if proving else self._bench.brake(self.supervisor.fault)
            for axis in self._axes if proving else ():
                axis.servo.idle(hold_load=True)

    def _spin_up(self) -> None:
        self._bench.anchor(self._first_rev)
        self._proofs = []
        self._moves = self.program.approach()
