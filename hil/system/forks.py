"""Doing work in a copy of this process, and telling how a process came to its end."""

import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress

from hil.system.processes import exit_with_parent

# A user, a shutdown, a batch system or the kernel's OOM killer sends these. A program's own fault raises others.
_FROM_OUTSIDE = (
    *(signal.SIGTERM, signal.SIGKILL, signal.SIGHUP, signal.SIGINT, signal.SIGQUIT),
    *(signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU),
)


def line_from_fork(work: Callable[[], bytes]) -> tuple[bytes, int]:
    """Call `work` in a copy of this process, so that nothing it changes in memory remains.

    Returns the line that it gave, or less if the copy ended first, and the copy's status as `Popen.returncode` has it.
    """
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


def kill_group(leader: int) -> None:
    """Kill a process that leads a group and has not been waited for, with any that it has started."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def end_on_ctrl_c() -> None:
    """Let SIGINT end this process as the other signals do, with no exception that could be caught."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def was_killed(status: int) -> bool:
    """Return whether a process with this `Popen.returncode` was ended from outside."""
    return -status in _FROM_OUTSIDE


def describe_status(status: int) -> str:
    """Return a `Popen.returncode` in words."""
    with suppress(ValueError):
        return signal.Signals(-status).name
    return f"status {status}"
