"""The host's whole decision for a tick: time and readings in, a setpoint out. It does no I/O, so it replays."""

from collections.abc import Callable
from typing import Protocol

from hil.bench.mechanics import Limits, Tuning
from hil.config.rig import RigKeys
from hil.drives.base import Reading
from hil.loop.moves import Move, Segment, ramp
from hil.loop.reel import Reel
from hil.loop.servo import Servo
from hil.safety.states import ARMING, BRAKING, RUNNING, SPIN_UP, Event
from hil.safety.supervisor import Supervisor
from tethercore.flight import LawError

BRAKE_SHARE = 0.5  # of the coupling's bandwidth, so that braking is stable where the coupling no longer was


class Program(Protocol):
    """What the reel does between spin-up and braking."""

    @property
    def columns(self) -> tuple[str, ...]: ...

    def approach(self, reel: Reel, limits: Limits) -> list[Segment]: ...

    def begin(self, reel: Reel, servo: Servo) -> None: ...

    def tick(self, dt_s: float) -> bool:
        """Set the servo. Returns whether the program is over."""

    def values(self) -> tuple[float, ...]: ...


class Host:
    def __init__(
        self, rig: RigKeys, tuning: Tuning, program: Program, describe: Callable[[int], str], halts: dict[int, str]
    ) -> None:
        self.program = program
        self.reel = Reel(rig, tuning)
        self.servo = Servo(rig, tuning, self.reel)
        self.supervisor = Supervisor(rig, tuning, self.reel, self.servo, describe, halts)
        self._limits = Limits(rig)
        self._bandwidth_rad_s = tuning.bandwidth_rad_s
        self._last_s = 0.0
        self._state = ARMING
        self._anchored = False

    def tick(self, now_s: float, reading: Reading, halt: int) -> None:
        dt_s, self._last_s = now_s - self._last_s, now_s
        supervisor = self.supervisor
        if self._anchored:
            self.reel.update(dt_s, reading)
        supervisor.watch(dt_s, reading, halt)
        while True:  # a state that ends hands the same tick to the next
            if supervisor.state != self._state:
                self._state, dt_s = supervisor.state, 0.0
                self._enter(reading)
            try:
                if self._state == RUNNING:
                    if self.program.tick(dt_s):
                        supervisor.signal(Event.FINISHED)
                elif self._state == SPIN_UP:
                    if self._move.tick(dt_s):
                        supervisor.signal(Event.AT_SPEED)
                elif self._state == BRAKING:
                    self._move.tick(dt_s)
                else:
                    self.servo.idle(hold_load=self._state == ARMING and supervisor.watchdog_proved)
            except LawError as error:
                supervisor.fail("law", str(error))
            except Exception as error:
                supervisor.fail("error", f"{type(error).__name__}: {error}")
            if supervisor.state == self._state:
                return

    def _enter(self, reading: Reading) -> None:
        reel, servo, w = self.reel, self.servo, self._bandwidth_rad_s
        if self._state == SPIN_UP:
            reel.anchor(reading)
            self._anchored = True
            self._move = Move(reel, servo, w, self.program.approach(reel, self._limits))
        elif self._state == RUNNING:
            self.program.begin(reel, servo)
        elif self._state == BRAKING:
            to_rest = ramp(reel.speed_rad_s, 0.0, self._limits.acceleration_rad_s2)
            self._move = Move(reel, servo, BRAKE_SHARE * w, [to_rest])
