"""Saying where a user's law went wrong."""

from collections.abc import Callable
from traceback import walk_tb


def describe_failure(error: BaseException, own: Callable[..., object] | str) -> str:
    """Return the error as text, with the innermost line of the law's own files that led to it.

    `own` is the law's file, or the method that was called. If the error was raised outside the law's files, as when the
    method returned something wrong, the method's first line is given.
    """
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        places.append((error.filename, error.lineno))
    code = getattr(own, "__code__", None)
    folder = (code.co_filename if code else str(own)).rpartition("/")[0] + "/"
    places = [(file, line) for file, line in places if file.startswith(folder) and not _is_library(file[len(folder) :])]
    if code and not places:
        places.append((code.co_filename, code.co_firstlineno))
    message = error.msg if isinstance(error, SyntaxError) else error
    text = f"{type(error).__name__}: {message}"
    if not places:
        return text
    file, line = places[-1]
    return f"{text} ({file.removeprefix(folder)}, line {line})"


def _is_library(path: str) -> bool:
    """Return whether a file under the law's folder is part of a virtual environment or a checkout of this package."""
    return "site-packages/" in path or path.startswith(("tethercore/", "hil/"))


class LawError(Exception):
    """The law raised, or returned something that is no command."""

    fault = "law"
    """The name of the fault in which it ends a run."""


class ControllerFault(LawError):
    """A controller outside this process failed."""

    def __init__(self, fault: str, cause: str) -> None:
        super().__init__(cause)
        self.fault = fault


class UnfitLaw(LawError):
    """The law needs a reading that the sensors lack, or gives a command that the deployer cannot take."""
