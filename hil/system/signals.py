"""The signals that would end or suspend a process, and three ways to outlive them."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_TERMINATING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# Ctrl-Z is among these because a suspended host would leave the reel to the watchdog, which only lets it coast.
_INTERRUPTING = (*_TERMINATING, signal.SIGQUIT, signal.SIGTSTP, signal.SIGUSR1, signal.SIGUSR2)
# These suspend a background job that touches its terminal.
_TERMINAL_ACCESS = (signal.SIGTTIN, signal.SIGTTOU)


@contextmanager
def diverting_interruptions(handler: Callable[[signal.Signals], None]) -> Iterator[None]:
    """Within the block, call `handler` with each signal that would have ended or suspended this process.

    A hang-up that is already ignored, as under nohup, stays ignored. Only the main thread may call this.
    """

    def divert(number: int, _frame: object) -> None:
        handler(signal.Signals(number))

    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    diverted = [number for number in _INTERRUPTING if not (under_nohup and number == signal.SIGHUP)]
    previous = {number: signal.signal(number, divert) for number in diverted}
    previous |= {number: signal.signal(number, signal.SIG_IGN) for number in _TERMINAL_ACCESS}
    try:
        yield
    finally:
        for number, earlier_handler in previous.items():
            signal.signal(number, earlier_handler)


def ignore_termination() -> None:
    """From now on, ignore Ctrl-C, a plain `kill`, and the closing of the terminal."""
    for number in _TERMINATING:
        signal.signal(number, signal.SIG_IGN)


def termination_as_input() -> int:
    """Return a descriptor that gets input on Ctrl-C, a plain `kill` or a hang-up, which no longer end the process."""
    read_end, write_end = os.pipe()
    for number in _TERMINATING:
        signal.signal(number, lambda *_: os.write(write_end, b"."))
    return read_end
