"""Names that are not valid Unicode.

Python stands a lone surrogate for each byte of a file's name that it cannot decode. Such text opens the file, but no
UTF-8 log, page or message can hold it.
"""

import re
from typing import Any

_SURROGATES = re.compile("[\ud800-\udfff]+")


def is_unicode(text: str) -> bool:
    return not _SURROGATES.search(text)


def readable(text: str) -> str:
    r"""Return text that UTF-8 can hold. A byte that is no part of a letter is written out, as in `l\xf6st`."""
    return _SURROGATES.sub(_written_out, text)


def _written_out(surrogates: re.Match[str]) -> str:
    try:
        return surrogates[0].encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:  # they stand for no bytes, as when half of a UTF-16 pair was cut off
        return surrogates[0].encode(errors="backslashreplace").decode()


def all_readable(value: Any) -> Any:
    """Return nested dicts and lists with all of their text made `readable`."""
    if isinstance(value, dict):
        return {all_readable(key): all_readable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [all_readable(item) for item in value]
    return readable(value) if isinstance(value, str) else value
