"""Starting and ending the processes that work for the host: the recorder, emulator, monitor and campaign workers."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

from hil.system.posix import HAS_POSIX

OWN_GROUP_ON_WINDOWS: int = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


def module_command(module: str, *arguments: str) -> list[str]:
    """Return the command that runs one of our modules as a program, given `module_environment`."""
    return [sys.executable, "-P", "-m", module, *arguments]


def module_environment() -> dict[str, str]:
    """Return an environment in which Python imports what this process does."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, filter(None, sys.path)))}


def start_module(module: str, *arguments: str) -> "subprocess.Popen[bytes]":
    """Run one of our modules as a program, with unbuffered pipes to its standard input and output.

    It is detached from the terminal, so that Ctrl-C reaches the host alone.
    """
    return subprocess.Popen(
        module_command(module, *arguments),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        start_new_session=HAS_POSIX,
        creationflags=OWN_GROUP_ON_WINDOWS,
        env=module_environment(),
    )


def kill_group(leader: "subprocess.Popen[bytes]") -> None:
    """Kill a process that leads a group and has not been waited for. With POSIX, any that it has started die too."""
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform != "win32" and HAS_POSIX:
            os.killpg(leader.pid, signal.SIGKILL)
        else:
            leader.kill()


def exit_with_parent() -> None:
    """Make this process exit within a second of the one that started it, whatever its main thread is doing.

    Windows does not tell that a parent has gone. There a process goes on until it finds its input closed.
    """
    parent = os.getppid()

    def watch() -> None:
        while not threading.Event().wait(1.0):
            if os.getppid() != parent:
                os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def usable_cores() -> int | None:
    """Return the number of cores on which this process may run, or None if that is unknown."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
