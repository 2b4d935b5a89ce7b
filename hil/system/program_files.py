"""Finding the files that a program, a library or a script names in its text. What it opens cannot be seen from here."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from hil.system.file_watch import is_installed

MAX_FOLDERS = 50
MAX_PROGRAM_BYTES = 16 << 20  # only this much of a program is searched for names
PROGRAM_STARTS = (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"MZ", b"#!")
"""Those of Linux, two of macOS, that of Windows, and a script's."""
SCRIPT_SUFFIXES = (".py", ".sh", ".m", ".jl", ".js", ".lua", ".pl", ".R", ".rb", ".bat", ".cmd", ".ps1")
BUILD_SUFFIXES = (".c", ".cc", ".cpp", ".h", ".o", ".rs", ".f90")  # a program names what it was compiled from


def names_in_program(path: Path, original: Path) -> set[str]:
    """Return the words of a program that could be the path of a user's file. Any other file has none.

    `path` may be a copy of `original`. A script may name another of its kind without its suffix, as `import` does.
    """
    is_script = original.suffix in SCRIPT_SUFFIXES
    with path.open("rb") as file:
        if is_installed(original) or not (file.read(4).startswith(PROGRAM_STARTS) or is_script):
            return set()
        file.seek(0)
        words = {word.decode() for word in re.findall(rb"[\w./+-]{2,}", file.read(MAX_PROGRAM_BYTES))}
    absolute = {word for word in words if word[0] == "/" and not is_installed(Path(word)) and os.path.isfile(word)}
    words = {word.lstrip("/") for word in words}  # as in "$here/law"
    if is_script:
        words |= {word + original.suffix for word in words}
    return {word for word in words | absolute if not word.endswith(BUILD_SUFFIXES)}


def find_named(names: Iterable[str], folders: Iterable[Path]) -> tuple[str, ...]:
    """Return the absolute path of each file or folder that these names lead to.

    They are tried from each of `folders`, and then from each folder that is found, as in `here / "data" / "gain.txt"`.
    """
    names = sorted(name for name in set(names) if name.strip("./"))
    bases = list(dict.fromkeys(map(os.path.abspath, folders)))
    found: dict[str, None] = {}
    for base in bases:
        for name in names:
            path = os.path.abspath(os.path.join(base, name))
            if os.path.isfile(path):
                found[path] = None
            elif os.path.isdir(path) and path not in bases and len(bases) < MAX_FOLDERS:
                found[path] = None
                bases.append(path)
    return tuple(found)
