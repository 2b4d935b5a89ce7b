"""Laying out copies of files under one folder, as the files themselves are laid out on this machine."""

import re
from pathlib import PurePath, PureWindowsPath
from typing import TypeVar

AnyPath = TypeVar("AnyPath", bound=PurePath)
_NETWORK = "UNC"


def mirrored(root: AnyPath, original: PurePath) -> AnyPath:
    """Return the place under `root` of an absolute path. On Windows, each drive has a folder there."""
    if original.drive:  # the long form, with a question mark, names the same file
        original = PureWindowsPath(str(original).replace("\\\\?\\UNC\\", "\\\\").removeprefix("\\\\?\\"))
    folders = re.findall(r"[^\\:]+", original.drive)
    return root.joinpath(*([_NETWORK, *folders] if original.drive.startswith("\\") else folders), *original.parts[1:])


def unmirrored(root: PurePath, text: str) -> str:
    """Return a text in which each path under `root` is the original's."""
    if not root.drive:
        return text.replace(str(root), "")
    for slash in ("\\", "\\\\"):  # an error's text doubles them
        start = f"{root}\\".replace("\\", slash)
        text = text.replace(f"{start}{_NETWORK}{slash}", 2 * slash)
        text = re.sub(re.escape(start) + "([A-Za-z])", r"\1:", text)
    return text
