"""The files that travel with a campaign's runs, as its own machine keeps them."""

import hashlib
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from importlib.machinery import all_suffixes
from pathlib import Path

from hil.campaigns.messages import FileUse, Manifest, PackedFile
from hil.system.program_files import find_named, names_in_program

MAX_BYTES = 1 << 30
MAX_FILES = 10_000
ABSENT = "absent"
WRITTEN = "written"
"""These stand for the digest of a file that is not there, and of one that is the law's output."""


class Bundle:
    """Keeps one copy of each file in a store on the disk, so that every run gets the same contents."""

    def __init__(self, results_folder: Path) -> None:
        self._results_folder = os.path.abspath(results_folder)
        self.store = results_folder.absolute() / ".travelling"
        self._packed: Manifest = {}
        self._bytes = 0
        self._left_behind: dict[str, str] = {}
        """Why each of these paths cannot travel."""
        self._names: dict[str, set[str]] = {}
        """The names that each packed program holds."""
        self._named_by_programs: set[str] = set()
        self._asked_for: dict[str, None] = {}
        """What a run was seen to need, beyond what is named."""
        self._digests: dict[str, str] = {}
        self.outputs: dict[str, str] = {}
        """It has WRITTEN for each path that any run wrote to, even one that was then killed or done again."""

    def close(self) -> None:
        shutil.rmtree(self.store, ignore_errors=True)

    def manifest(self, named: Iterable[str], folder: Path) -> Manifest:
        """Return what goes with a run whose scenario is in `folder`, and which names these paths."""
        paths = [*named, *self._asked_for]
        manifest: Manifest = {}
        for path in paths:
            if path not in manifest and self._pack(path):
                manifest[path] = self._packed[path]
                if names := self._names.get(path):
                    found = find_named(names, [Path(path).parent, folder, Path()])
                    self._named_by_programs.update(found)
                    paths += found
        return manifest

    def supply(self, uses: list[FileUse], sent: Manifest) -> bool:
        """Pack what a run asked for. Returns whether it lacked any of that, and so must be done again."""
        self.outputs |= {use.path: WRITTEN for use in uses if use.access == "write"}
        lacked = [path for use in uses for path in self._needed_for(use) if path not in sent and self._pack(path)]
        self._asked_for |= dict.fromkeys(lacked)
        return bool(lacked)

    def _needed_for(self, use: FileUse) -> list[str]:
        if not use.copied:
            return []
        if use.access == "write":
            return [] if use.found else [os.path.dirname(use.path)]
        needed = [] if use.found else [use.path]
        if use.access == "list":
            needed += self._entries(use.path)
        elif use.access == "import":
            endings = tuple(all_suffixes())
            needed += [path for path in self._entries(use.path) if path.endswith(endings) or os.path.isdir(path)]
        return needed

    def _entries(self, folder: str) -> list[str]:
        with suppress(OSError):
            paths = (path for path in Path(folder).iterdir() if not path.name.startswith((".", "__pycache__")))
            return sorted(str(path) for path in paths if str(path) != self._results_folder)
        return []

    def _pack(self, path: str) -> bool:
        """Returns whether the path travels."""
        if path in self._packed or path in self._left_behind or not os.path.exists(path):
            return path in self._packed
        if reason := self._obstacle(path):
            self._left_behind[path] = reason
            return False
        self._packed[path] = None if os.path.isdir(path) else self._copy_to_store(path)
        return True

    def _obstacle(self, path: str) -> str | None:
        if not (os.path.isfile(path) or os.path.isdir(path)):
            return "it is no ordinary file"
        if not os.access(path, os.R_OK):
            return "it cannot be read"
        if len(self._packed) >= MAX_FILES:
            return f"the limit is {MAX_FILES} files"
        if self._bytes + os.path.getsize(path) > MAX_BYTES:
            return f"the limit is {MAX_BYTES >> 20} MiB in all"
        return None

    def _copy_to_store(self, path: str) -> PackedFile:
        self.store.mkdir(exist_ok=True)
        copy = Path(shutil.copyfile(path, self.store / "partial"))
        digest = self._present_digest(str(copy))
        self._digests[path] = digest
        self._names[path] = names_in_program(copy, Path(path))
        self._bytes += copy.stat().st_size
        if not (self.store / digest).exists():  # a run may be reading that
            copy.replace(self.store / digest)
        return PackedFile(digest, bool(Path(path).stat().st_mode & 0o100))

    def digest(self, path: str) -> str:
        """Return the digest of a file's contents or of a folder's list of files, as this campaign first saw it."""
        if path not in self._digests:
            self._digests[path] = self._present_digest(path)
        return self._digests[path]

    def _present_digest(self, path: str) -> str:
        if os.path.isdir(path):
            names = [os.path.basename(entry) for entry in self._entries(path) if os.path.isfile(entry)]
            return hashlib.sha256(ascii(names).encode()).hexdigest()
        if os.path.isfile(path):
            with suppress(OSError), open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        return ABSENT

    def has_changed(self, path: str) -> bool:
        """Return whether a file is no longer as this campaign first saw it."""
        return self._present_digest(path) != self.digest(path)

    def inputs(self, named: Iterable[str], uses: list[FileUse]) -> dict[str, str]:
        """Return the digest of each path on which a run's outcome may rest."""
        paths = [path for path in (*named, *sorted(self._named_by_programs)) if not os.path.isdir(path)]
        for use in uses:
            is_data = use.access != "import" and not os.path.isdir(use.path) and (use.copied or _holds_data(use.path))
            if is_data or use.access == "list":
                paths.append(use.path)
        return {path: self.digest(path) for path in paths if path not in self.outputs}

    def notes(self, named: Iterable[str], uses: list[FileUse], on_cluster: bool) -> list[str]:
        """Return a sentence for each file of a run that did not travel, to it or back."""
        wanted = [*named, *(path for use in uses for path in self._needed_for(use))]
        notes = [f"{path} did not travel: {self._left_behind[path]}." for path in wanted if path in self._left_behind]
        for use in uses:
            if use.copied and use.access == "write":
                notes.append(f"What the law wrote to {use.path} was not kept, since each run has copies of its own.")
            elif use.copied or use.access != "read" or use.path in self.outputs or not _holds_data(use.path):
                continue
            elif on_cluster or not Path(use.path).is_relative_to(Path.cwd()):
                notes.append(f"{use.path} did not travel: each run looked for it at that path on its own machine.")
        return list(dict.fromkeys(notes))


def _holds_data(path: str) -> bool:
    """A device does not, and nor does a file that the kernel makes up as it is read, which has no size."""
    return not os.path.exists(path) or (os.path.isfile(path) and os.path.getsize(path) > 0)
