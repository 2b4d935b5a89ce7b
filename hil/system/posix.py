"""Whether this system has POSIX, and whether it can run in real time."""

import os
import signal
import sys

from hil.errors import Refused


def _has_posix() -> bool:
    try:
        import fcntl  # noqa: F401
        import termios  # noqa: F401
    except ImportError:
        return False
    return hasattr(signal, "SIGHUP") and all(hasattr(os, name) for name in ("fork", "getuid", "killpg", "set_blocking"))


HAS_POSIX = _has_posix()


def require_real_time() -> None:
    """Raises Refused on Windows and macOS."""
    if sys.platform == "darwin" or not HAS_POSIX:
        raise Refused(
            "Real time needs Linux, so on this system use an emulated rig in lockstep, or move to the bench's computer."
        )
