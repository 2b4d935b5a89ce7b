"""The user's folders and desktop."""

import os
import sys
from pathlib import Path

from hil.errors import Refused
from hil.system.posix import HAS_POSIX

_WRITABLE_BY_OTHERS = 0o002


def private_folder() -> Path:
    """Return the folder in which this user's processes find each other, and create it if it is missing.

    It is not under TMPDIR, which may differ between the terminal that starts a run and the one that stops it.

    Raises:
        Refused: The folder cannot be made, or other users can write to it.
    """
    user = _user_id()
    usual = state_folder() / "running" if user is None else f"/tmp/tether-hil-{user}"
    folder = Path(os.environ.get("TETHER_HIL_RUN_DIR") or usual)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.lstat()
    except OSError as error:
        raise Refused(f"{folder}: {error.strerror}. Set TETHER_HIL_RUN_DIR to a folder of your own.") from error
    if user is not None and (status.st_uid != user or status.st_mode & _WRITABLE_BY_OTHERS):
        raise Refused(f"{folder}: others can write there. Set TETHER_HIL_RUN_DIR to a folder of your own.")
    return folder


def _user_id() -> int | None:
    if sys.platform != "win32" and HAS_POSIX:
        return os.getuid()
    return None


def state_folder() -> Path:
    """Return the folder for what must be remembered from one run to the next. It may not exist yet."""
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "tether-hil")


def has_browser() -> bool:
    """Return whether the user has a desktop on which a browser can open, or has named a browser."""
    return sys.platform in ("darwin", "win32") or bool({"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ))
