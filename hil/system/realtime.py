"""Asking the system for steady timing: priority, a core of our own, and memory that is never paged out."""

import ctypes
import gc
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

PRIORITY = 40  # below the kernel's interrupt threads, which carry the link
_LOCK_WHAT_IS_TOUCHED = 1 | 4  # MCL_CURRENT | MCL_ONFAULT


@contextmanager
def real_time_conditions(is_loop: bool) -> Iterator[str]:
    """Within the block, hold whichever real-time privileges the system allows, and turn garbage collection off.

    Args:
        is_loop: True for the control loop. An emulator passes False: it gets a lower priority, and no core.

    Yields:
        One line for the user that says what was granted.
    """
    granted = {"FIFO priority": False, "pinned CPU": False, "locked memory": False}
    with ExitStack() as undo:
        if gc.isenabled():  # the tick makes no cycles, so nothing piles up
            gc.disable()
            undo.callback(gc.enable)
        if sys.platform == "linux":
            with suppress(OSError):
                policy = os.sched_getscheduler(0)
                parameters = os.sched_getparam(0)
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY if is_loop else PRIORITY - 1))
                undo.callback(os.sched_setscheduler, 0, policy, parameters)
                granted["FIFO priority"] = True
            with suppress(OSError):
                # Pinning to a core that others share only stops the loop from moving to a free one.
                if is_loop and (isolated := re.findall(r"\d+", Path("/sys/devices/system/cpu/isolated").read_text())):
                    allowed = os.sched_getaffinity(0)
                    os.sched_setaffinity(0, {int(isolated[-1])})
                    undo.callback(os.sched_setaffinity, 0, allowed)
                    granted["pinned CPU"] = True
            with suppress(OSError, AttributeError):
                libc = ctypes.CDLL(None)
                if libc.mlockall(_LOCK_WHAT_IS_TOUCHED) == 0:
                    undo.callback(libc.munlockall)
                    granted["locked memory"] = True
        yield ", ".join(f"{name} {'yes' if is_granted else 'no'}" for name, is_granted in granted.items())
