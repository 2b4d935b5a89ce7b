"""Writing output files, so that no log is overwritten and no file is left half written."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hil.errors import Refused

_LOG_MAGIC = b"\x89MCAP"


def check_target(path: Path) -> None:
    """Raise Refused if `path` must not be replaced: it is a folder, a special file or a log."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:  # as for a name that is too long
        raise Refused(f"{path}: cannot be written: {error.strerror}. Give another name.") from error
    if path.is_dir():
        raise Refused(f"{path}: is a folder. Give a file's name.")
    if not path.is_file():
        raise Refused(f"{path}: is not an ordinary file. Give another name.")
    with suppress(OSError), path.open("rb") as file:
        if file.read(len(_LOG_MAGIC)) == _LOG_MAGIC:
            raise Refused(f"{path}: is a log, and a log is never overwritten. Give another name.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to. That file takes the place of `path` only once the block has ended well."""
    check_target(path)
    real = path.resolve()
    partial = real.with_name(f".{os.getpid()}.partial{real.suffix[:16]}")
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if real.exists():
            shutil.copymode(real, partial)
        partial.replace(real)
    except OSError as error:
        raise Refused(f"{path}: cannot be written: {error.strerror or error}. Choose another place.") from error
    finally:
        with suppress(OSError):
            partial.unlink()
