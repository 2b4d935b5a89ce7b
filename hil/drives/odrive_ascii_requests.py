"""Choosing the one request that each tick may send to an ODrive over its ASCII protocol."""

from typing import Final

from hil.drives.odrive import STATE_CLOSED_LOOP

STATE: Final = "current_state"
TEMPERATURE: Final = "motor.fet_thermistor.temperature"
STATES_PER_TEMPERATURE: Final = 10
MIN_TORQUE_TICKS: Final = 4  # each request for the torque costs a tick its feedback
MAX_UNANSWERED: Final = 3  # 0.5.6 on USB falls silent for good if more answers than this wait together


class RequestLimiter:
    """Holds requests back while `MAX_UNANSWERED` wait for their answers, until those are taken to be lost."""

    def __init__(self, timeout_ticks: int) -> None:
        self._timeout_ticks = timeout_ticks
        self._unanswered = 0
        self._waited_ticks = 0

    def __getnewargs__(self) -> tuple[int]:
        return (self._timeout_ticks,)

    def admit(self) -> bool:
        """Return whether this tick may send a request, and count it as sent if so."""
        if self._unanswered >= MAX_UNANSWERED:
            self._waited_ticks += 1
            if self._waited_ticks < self._timeout_ticks:
                return False
            self._unanswered = 0
        self._unanswered += 1
        self._waited_ticks = 0
        return True

    def note_answers(self, count: int) -> None:
        self._unanswered = max(0, self._unanswered - count)


class TorqueSchedule:
    """When to ask for the motor's current, which is the property `path`. Each ampere of it is `Nm_per_A`."""

    def __init__(self, path: str, Nm_per_A: float, period_ticks: int) -> None:
        self.path = path
        self.Nm_per_A = Nm_per_A
        self.period_ticks = max(MIN_TORQUE_TICKS, period_ticks)
        self._due_tick = 0
        self._gap_tick: int | None = None
        """When another property has its turn, if it has not had one since the last torque."""

    def __getnewargs__(self) -> tuple[str, float, int]:
        return self.path, self.Nm_per_A, self.period_ticks

    def note_answer(self, tick: int, was_torque: bool) -> None:
        self._due_tick = max(self._due_tick, tick + 1)
        if was_torque:
            self._gap_tick = tick + 2

    def take_gap(self, tick: int) -> bool:
        """Return whether this tick is the one turn that another property has between two torques."""
        if self._gap_tick is None or tick < self._gap_tick:
            return False
        self._gap_tick = None
        return True

    def take_turn(self, tick: int) -> bool:
        """Return whether this tick is to ask for the torque, and count it as asked for if so."""
        if self._gap_tick is not None or tick < self._due_tick:
            return False
        self._due_tick = tick + self.period_ticks
        return True


class StatusReader:
    """Reads the drive's status one property at a time, in ticks that would otherwise poll the position.

    The properties are the state, now and then the temperature, and after a disarmed state the errors. Answers come in
    order, so once a later poll has been answered, the property's answer is lost and it is asked for again.

    Where the torque is wanted, the motor's current is asked for at a steady pace, with one other property in between.
    """

    def __init__(self, period_ticks: int, timeout_ticks: int) -> None:
        self.awaited: str | None = None
        """The property that has been asked for and not yet answered."""
        self.axis_state = 0
        self.errors = 0
        self.torque: TorqueSchedule | None = None
        self._period_ticks = period_ticks
        self._timeout_ticks = timeout_ticks
        self._queue: list[str] = []
        self._due_tick = 0
        self._lost_tick = 0
        """The tick in which the awaited answer is taken to be lost."""
        self._rounds = 0
        self._commanded = False
        self._polls_ahead = 0
        """The polls that were sent before the last request for a property and may still be answered."""
        self._polls_behind = 0
        """The polls that were sent after that request."""

    def __getnewargs__(self) -> tuple[int, int]:
        return self._period_ticks, self._timeout_ticks

    def include_torque(self, torque: TorqueSchedule) -> None:
        self.torque = torque

    def note_commanded(self, commanded: bool) -> None:
        """Say whether the motor is being commanded. Only then is the torque read."""
        self._commanded = commanded

    def next_property(self, tick: int) -> str | None:
        """Return the property that this tick is to ask for, or None if it is to poll."""
        if self.awaited:
            # If no answer comes within the timeout, none will, and the same property is asked for again.
            path = self.awaited if tick >= self._lost_tick or self._polls_ahead < 0 else None
        else:
            path = self._due_property(tick)
        if path is None:
            self._polls_behind += 1
            return None
        self._polls_ahead += self._polls_behind
        self._polls_behind = 0
        self.awaited = path
        self._lost_tick = tick + self._timeout_ticks
        return path

    def _due_property(self, tick: int) -> str | None:
        if self.torque and self._commanded:
            # The status has one turn between two torques, so it takes that turn even if it is a little early.
            if not (self.torque.take_gap(tick) and tick + self._period_ticks // 2 >= self._due_tick):
                return self.torque.path if self.torque.take_turn(tick) else None
        elif tick < self._due_tick:
            return None
        if not self._queue:
            self._rounds += 1
            self._queue = [STATE if self._rounds % STATES_PER_TEMPERATURE else TEMPERATURE]
        return self._queue[0]

    def note_extra_poll(self) -> None:
        """Count a poll that `next_property` did not call for."""
        self._polls_behind += 1

    def note_poll_answered(self) -> None:
        self._polls_ahead -= 1

    def note_answer_lost(self) -> None:
        """Ask for the awaited property again at the next chance."""
        self._lost_tick = 0

    def take_answer(self, value: float, tick: int, error_paths: list[str]) -> bool:
        """Take the value of the awaited property. Returns whether `axis_state` and `errors` are now ready to report."""
        path = self.awaited
        self.awaited = None
        self._polls_ahead = 0
        if self.torque:
            self.torque.note_answer(tick, path == self.torque.path)
            if path == self.torque.path:
                return False
        self._queue.pop(0)
        if path == STATE:
            self.axis_state = int(value)
            self.errors = 0
            # A disarmed drive is reported only together with its reason.
            if self.axis_state != STATE_CLOSED_LOOP:
                self._queue = list(error_paths)
        elif path != TEMPERATURE:
            self.errors |= int(value)
        self._due_tick = tick + (2 if self._queue else self._period_ticks)
        return path != TEMPERATURE and not self._queue

    def abandon(self) -> None:
        """Forget the round that is under way, so that the next tick starts a new one."""
        self.awaited = None
        self._queue = []
        self._due_tick = 0
