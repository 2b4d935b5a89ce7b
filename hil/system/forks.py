"""Doing work in a copy of this process, and telling how a process came to its end."""

import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress

from hil.system.posix import HAS_POSIX
from hil.system.processes import exit_with_parent
from hil.system.signals import existing

# A user, a shutdown, a batch system or the kernel's OOM killer sends these. A program's own fault raises others.
_FROM_OUTSIDE = existing("SIGTERM", "SIGKILL", "SIGHUP", "SIGINT", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU")
# Windows has no signals. It tells of a crash by a status from the first of these, and of a kill by the others.
_FIRST_WINDOWS_CRASH = 0xC0000000
_WINDOWS_KILLS = (1, 0xC000013A) if sys.platform == "win32" else ()
CAN_FORK = HAS_POSIX and sys.platform != "darwin"  # whose own libraries may abort in a copy


def line_from_fork(work: Callable[[], bytes]) -> tuple[bytes, int]:
    """Call `work` in a copy of this process, so that nothing it changes in memory remains. It needs `CAN_FORK`.

    Returns the line that it gave, or less if the copy ended first, and the copy's status as `Popen.returncode` has it.
    """
    if sys.platform == "win32":
        raise NotImplementedError
    read_end, write_end = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # our one thread holds no lock
        child = os.fork()
    if not child:
        try:
            exit_with_parent()
            line = work()
            sys.stdout.flush()
            with open(write_end, "wb") as pipe:
                pipe.write(line)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    os.close(write_end)
    with open(read_end, "rb") as answers:
        line = answers.readline()
    return line, os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def end_on_ctrl_c() -> None:
    """Let SIGINT end this process as the other signals do, with no exception that could be caught."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def was_killed(status: int) -> bool:
    """Return whether a process with this `Popen.returncode` was ended from outside."""
    return -status in _FROM_OUTSIDE or status in _WINDOWS_KILLS


def has_crashed(status: int) -> bool:
    """Return whether a process with this `Popen.returncode` did not choose to end."""
    return status < 0 or status >= _FIRST_WINDOWS_CRASH


def describe_status(status: int) -> str:
    """Return a `Popen.returncode` in words."""
    with suppress(ValueError):
        return signal.Signals(-status).name
    return f"status 0x{status:X}" if status >= _FIRST_WINDOWS_CRASH else f"status {status}"
