"""The signals that would end or suspend a process, and ways to outlive them."""

import atexit
import faulthandler
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from hil.system.posix import HAS_POSIX


def existing(*names: str) -> tuple[signal.Signals, ...]:
    """Return those of these signals that this system has."""
    return tuple(getattr(signal, name) for name in names if hasattr(signal, name))


_TERMINATING = existing("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# Ctrl-Z is among these because a suspended host would leave the reel to the watchdog, which only lets it coast.
_INTERRUPTING = (*_TERMINATING, *existing("SIGQUIT", "SIGTSTP", "SIGUSR1", "SIGUSR2"))
# These suspend a background job that touches its terminal.
_TERMINAL_ACCESS = existing("SIGTTIN", "SIGTTOU")


@contextmanager
def diverting_interruptions(handler: Callable[[signal.Signals], None]) -> Iterator[None]:
    """Within the block, call `handler` with each signal that would have ended or suspended this process.

    A hang-up that is already ignored, as under nohup, stays ignored. Only the main thread may call this.
    """

    def divert(number: int, _frame: object) -> None:
        handler(signal.Signals(number))

    under_nohup = [number for number in existing("SIGHUP") if signal.getsignal(number) == signal.SIG_IGN]
    diverted = [number for number in _INTERRUPTING if number not in under_nohup]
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


class _InterruptLog:
    """Python runs a signal's handler only in the main thread, and only that thread may set one.

    Any thread may have `faulthandler` write to a file when a signal comes, and pass the signal on. So a file that has
    grown tells of Ctrl-C. There is one such handler for the process, which all the threads that watch share.
    """

    def __init__(self) -> None:
        self._lock = threading.Condition()
        self._watchers = 0
        self._file: IO[bytes] | None = None
        atexit.register(self._wait_for_watchers)

    def join(self) -> int:
        """Return the file's descriptor."""
        with self._lock:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (`leave` closes it)
                if sys.platform != "win32" and HAS_POSIX:
                    faulthandler.register(signal.SIGINT, self._file.fileno(), all_threads=False, chain=True)
            self._watchers += 1
            return self._file.fileno()

    def leave(self) -> None:
        with self._lock:
            self._watchers -= 1
            if self._file and not self._watchers:
                if sys.platform != "win32" and HAS_POSIX:
                    faulthandler.unregister(signal.SIGINT)
                self._file.close()
                self._file = None
                self._lock.notify_all()

    def _wait_for_watchers(self) -> None:
        """Python would exit without a daemon thread, or one whose `join` was interrupted. So tell them, and wait."""
        with self._lock:
            if self._file:
                os.write(self._file.fileno(), b".")
            self._lock.wait_for(lambda: not self._watchers)


_INTERRUPT_LOG = _InterruptLog()


@contextmanager
def watching_for_ctrl_c() -> Iterator[Callable[[], bool]]:
    """Yield a test of whether Ctrl-C has come since the block began, or the process is exiting. It serves any thread.

    The main thread still gets its KeyboardInterrupt. Without POSIX, only the exit is seen.
    """
    if not callable(signal.getsignal(signal.SIGINT)):  # it is ignored, or ends the process at once
        yield lambda: False
        return
    descriptor = _INTERRUPT_LOG.join()
    try:
        size = os.fstat(descriptor).st_size
        yield lambda: os.fstat(descriptor).st_size > size
    finally:
        _INTERRUPT_LOG.leave()
