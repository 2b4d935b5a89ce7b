"""Saying where a user's law went wrong."""

from collections.abc import Callable
from traceback import walk_tb


def describe_failure(error: BaseException, own: Callable[..., object] | str) -> str:
    """The error, with the innermost line of the law's own files that led to it.

    `own` is the law's file, or the method that was called. If that returned something wrong, its own line is given.
    """
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        places.append((error.filename, error.lineno))
    code = getattr(own, "__code__", None)
    folder = (code.co_filename if code else str(own)).rpartition("/")[0] + "/"
    places = [(file, line) for file, line in places if file.startswith(folder) and not _is_library(file[len(folder) :])]
    places = places or ([(code.co_filename, code.co_firstlineno)] if code else [])
    where = "".join(f" ({file.removeprefix(folder)}, line {line})" for file, line in places[-1:])
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}{where}"


def _is_library(path: str) -> bool:
    """The law's folder may also hold a virtual environment, or a checkout of this package."""
    return "site-packages/" in path or path.startswith(("tethercore/", "hil/"))


class LawError(Exception):
    """The law raised, or returned something that is no command."""
