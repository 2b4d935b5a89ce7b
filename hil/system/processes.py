"""Starting and ending the processes that work for the host: the recorder, emulator, monitor and campaign workers."""

import os
import subprocess
import sys
import threading
from collections.abc import Sequence


def module_command(module: str, *arguments: str) -> list[str]:
    """Return the command that runs one of our modules as a program, given `module_environment`."""
    return [sys.executable, "-P", "-m", module, *arguments]


def module_environment() -> dict[str, str]:
    """Return an environment in which Python imports what this process does."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, filter(None, sys.path)))}


def start_module(module: str, *arguments: str, shared_files: Sequence[int] = ()) -> "subprocess.Popen[bytes]":
    """Run one of our modules as a program, with unbuffered pipes to its standard input and output.

    It is detached from the terminal, so that Ctrl-C reaches the host alone. It inherits the descriptors in
    `shared_files`, under the same numbers.
    """
    return subprocess.Popen(
        module_command(module, *arguments),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        pass_fds=shared_files,
        start_new_session=True,
        env=module_environment(),
    )


def exit_with_parent() -> None:
    """Make this process exit within a second of the one that started it, whatever its main thread is doing."""
    parent = os.getppid()

    def watch() -> None:
        while not threading.Event().wait(1.0):
            if os.getppid() != parent:
                os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def usable_cores() -> int | None:
    """Return the number of cores on which this process may run, or None if that is unknown."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
