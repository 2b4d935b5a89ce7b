"""What it takes for a user's law to be pickled with a scenario or a result, and to arrive in another process."""

import atexit
import pickle
import shutil
import tempfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from tokenize import detect_encoding
from typing import Any, Self

from hil.config.law_files import Sources, changed_files, is_module_path
from tethercore.laws.base import Law


def folder_holding(sources: Sources, folder: Path | None) -> Path | None:
    """Return `folder` if a law's files are still there as they were. If not, write them out for this process."""
    if folder is None or not changed_files(folder, sources):
        return folder
    spare = Path(tempfile.mkdtemp(prefix="tether-hil-law-"))
    atexit.register(shutil.rmtree, spare, ignore_errors=True)
    for name in filter(is_module_path, sources):
        (spare / name).parent.mkdir(parents=True, exist_ok=True)
        (spare / name).write_bytes(encode_source(sources[name]))
    return spare


def encode_source(source: str) -> bytes:
    """Encode a module's text in the encoding that it names in a comment, or else in UTF-8."""
    return source.encode(detect_encoding(BytesIO(source.encode()).readline)[0], "replace")


class RememberedLaw:
    """The law of a result, which a report needs to fly the twin.

    Python pickles a class by its name, so one from a function or a notebook may not arrive. The law is then None, and
    the rest of the result is whole.
    """

    def __init__(self, law: Law | None) -> None:
        self.law = law

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # it never changes, since each flight takes a copy

    def __getstate__(self) -> bytes:
        with suppress(Exception):
            return pickle.dumps(self.law)
        return pickle.dumps(None)

    def __setstate__(self, state: bytes) -> None:
        self.law = None
        with suppress(Exception):
            self.law = pickle.loads(state)  # these bytes are part of what the user is unpickling
