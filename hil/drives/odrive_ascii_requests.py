"""Choosing the one request that each tick may send to an ODrive over its ASCII protocol."""

from hil.drives.odrive import STATE_CLOSED_LOOP

STATE = "current_state"
TEMPERATURE = "motor.fet_thermistor.temperature"
STATES_PER_TEMPERATURE = 10
MAX_UNANSWERED = 3  # 0.5.6 on USB falls silent for good if more answers than this wait together


class RequestLimiter:
    """Holds requests back while `MAX_UNANSWERED` wait for their answers, until those are taken to be lost."""

    def __init__(self, timeout_ticks: int) -> None:
        self._timeout_ticks = timeout_ticks
        self._unanswered = 0
        self._waited_ticks = 0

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


class StatusReader:
    """Reads the drive's status one property at a time, in ticks that would otherwise poll the position.

    The properties are the state, now and then the temperature, and after a disarmed state the errors. Answers come in
    order, so once a later poll has been answered, the property's answer is lost and it is asked for again.
    """

    def __init__(self, period_ticks: int, timeout_ticks: int) -> None:
        self.awaited: str | None = None
        """The property that has been asked for and not yet answered."""
        self.axis_state = 0
        self.errors = 0
        self._period_ticks = period_ticks
        self._timeout_ticks = timeout_ticks
        self._queue: list[str] = []
        self._due_tick = 0
        self._rounds = 0
        self._polls_ahead = 0
        """The polls that were sent before the last request for a property and may still be answered."""
        self._polls_behind = 0
        """The polls that were sent after that request."""

    def next_property(self, tick: int) -> str | None:
        """Return the property that this tick is to ask for, or None if it is to poll."""
        if tick < self._due_tick and not (self.awaited and self._polls_ahead < 0):
            self._polls_behind += 1
            return None
        self._polls_ahead += self._polls_behind
        self._polls_behind = 0
        if not self._queue:
            self._rounds += 1
            self._queue = [STATE if self._rounds % STATES_PER_TEMPERATURE else TEMPERATURE]
        # If no answer comes within the timeout, none will, and the same property is asked for again.
        self.awaited = self._queue[0]
        self._due_tick = tick + self._timeout_ticks
        return self.awaited

    def note_extra_poll(self) -> None:
        """Count a poll that `next_property` did not call for."""
        self._polls_behind += 1

    def note_poll_answered(self) -> None:
        self._polls_ahead -= 1

    def take_answer(self, value: float, tick: int, error_paths: list[str]) -> bool:
        """Take the value of the awaited property. Returns whether `axis_state` and `errors` are now ready to report."""
        path = self._queue.pop(0)
        self.awaited = None
        self._polls_ahead = 0
        if path == STATE:
            self.axis_state = int(value)
            self.errors = 0
            # A disarmed drive is reported only together with its reason.
            if self.axis_state != STATE_CLOSED_LOOP:
                self._queue = list(error_paths)
        elif path != TEMPERATURE:
            self.errors |= abs(int(value))
        self._due_tick = tick + (2 if self._queue else self._period_ticks)
        return path != TEMPERATURE and not self._queue

    def abandon(self) -> None:
        """Forget the round that is under way, so that the next tick starts a new one."""
        self.awaited = None
        self._queue = []
        self._due_tick = 0
