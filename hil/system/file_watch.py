"""Seeing which files the Python code in this process asks for."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, Literal
from unittest import mock

Access = Literal["read", "write", "list", "look"]
"""What is done with a path. To look is to ask whether it is there."""

_SYSTEM_FOLDERS = ("/bin", "/dev", "/etc", "/lib", "/lib64", "/proc", "/sys", "/usr/bin", "/usr/lib", "/usr/share")


def is_installed(path: Path) -> bool:
    """Return whether a path belongs to the system, to Python or to a package, which each machine has for itself."""
    folders = (*_SYSTEM_FOLDERS, *(os.path.join(prefix, "lib") for prefix in (sys.prefix, sys.base_prefix)))
    return "site-packages" in path.parts or any(path.is_relative_to(folder) for folder in folders)


def _first_word(command: str) -> str:
    return command.split('"')[1] if command.startswith('"') else command.partition(" ")[0]


def watch_files(notice: Callable[[str, Access], None]) -> None:
    """From now until the process ends, call `notice` just before each access, with the path as it was given.

    It sees a library being loaded and a program being started, but not what their own code then opens.
    """
    busy = False

    def tell(path: Any, access: Access) -> None:
        nonlocal busy
        if busy or not isinstance(path, str | bytes | os.PathLike):
            return
        busy = True  # `notice` may look at files itself
        try:
            with suppress(OSError, ValueError):
                notice(os.fsdecode(path), access)
        finally:
            busy = False

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            tell(arguments[0], "write" if arguments[2] & (os.O_WRONLY | os.O_CREAT) else "read")
        elif event in ("os.listdir", "os.scandir"):
            tell(arguments[0] or os.curdir, "list")
        elif event in ("ctypes.dlopen", "subprocess.Popen"):
            program = arguments[0]
            if program is None and event == "subprocess.Popen":  # Windows gives only the command's line
                program = _first_word(str(arguments[1]))
            if os.sep in str(program):  # else it is searched for
                tell(program, "read")

    def watched(look: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(look)
        def looking(path: Any, *arguments: Any, **options: Any) -> Any:
            tell(path, "look")
            return look(path, *arguments, **options)

        return looking

    sys.addaudithook(audit)
    # These raise no audit event, and NumPy opens a text file only once it has seen that it is there.
    for name in ("stat", "lstat", "access"):
        mock.patch.object(os, name, watched(getattr(os, name))).start()
    # On Windows, these do not call those.
    for name in ("exists", "lexists", "isfile", "isdir"):
        mock.patch.object(os.path, name, watched(getattr(os.path, name))).start()
