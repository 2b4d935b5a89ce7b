"""A run's own copy of the files that travel with it, laid out as they are on the campaign's machine."""

import inspect
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from hil.campaigns.messages import FileUse, Order, decode, encode
from hil.config.law_copies import encode_source
from hil.config.law_files import is_module_path
from hil.system.file_watch import Access, is_installed, watch_files
from hil.system.mirror import mirrored, unmirrored


class Sandbox:
    """A temporary folder. The pool fills it, the run's process works in it, and the pool reads what was used."""

    def __init__(self, place: Path, order: Order) -> None:
        self._order = order
        self._root = place.resolve() / "copies"
        self._uses_path = place / "uses.jsonl"  # a file, so that it outlasts a law that crashes for want of another
        self._noted: set[tuple[str, str]] = set()
        self.folder = self._copy_of(order.folder)
        """Where the scenario and its law are."""
        self.working_folder = self._copy_of(order.working_folder) if order.working_folder else Path()

    def _copy_of(self, path: str) -> Path:
        return mirrored(self._root, Path(os.path.abspath(path)))

    def fill(self, store: Path) -> None:
        """Copy the files in. They are not linked, since a law may write to one."""
        self.folder.mkdir(parents=True)
        self.working_folder.mkdir(parents=True, exist_ok=True)
        for path, packed in self._order.manifest.items():
            copy = self._copy_of(path)
            (copy.parent if packed else copy).mkdir(parents=True, exist_ok=True)
            if packed:
                shutil.copyfile(store / packed.digest, copy)
                copy.chmod(0o700 if packed.executable else 0o600)
        for name, text in self._order.job.files.items():
            if is_module_path(name):
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).write_bytes(encode_source(text))

    def with_copies(self, value: Any) -> Any:
        """Return keys in which each absolute path of a file that has come from another machine leads to its copy."""
        if isinstance(value, dict):
            return {key: self.with_copies(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.with_copies(item) for item in value]
        is_foreign_path = self._order.working_folder and isinstance(value, str) and os.path.isabs(value)
        if is_foreign_path and os.path.abspath(value) in self._order.manifest:
            return str(self._copy_of(value))
        return value

    def with_originals(self, text: str) -> str:
        """Return a message in which each copy's path is that of the user's own file."""
        return unmirrored(self._root, text)

    def watch(self) -> None:
        """Keep a record of the paths that the law uses, until this process ends."""
        watch_files(self._note)

    def uses(self) -> list[FileUse]:
        found = []
        with suppress(FileNotFoundError, ValueError):  # a kill may have cut the last line short
            for line in self._uses_path.read_bytes().splitlines():
                found.append(decode(line, FileUse))
        return found

    def _note(self, given: str, access: Access) -> None:
        path = Path(os.path.abspath(given))
        if (str(path), access) in self._noted or "__pycache__" in path.parts or not (caller := self._caller()):
            return
        self._noted.add((str(path), access))
        copied = path.is_relative_to(self._root)
        if not copied and (caller == "import" or is_installed(path)):
            return
        if access == "look" and path.is_dir():
            return
        searching = caller == "import" and access == "list"
        if searching and path == self.folder:  # the modules here have come as the job's sources
            return
        original = self.with_originals(str(path)) or path.anchor
        with self._uses_path.open("ab") as file:
            file.write(encode(FileUse(original, "import" if searching else access, copied, path.exists())))

    def _caller(self) -> Literal["law", "import"] | None:
        """Return whether the present call comes from the law, or from an import that the law began, or neither."""
        importing = False
        frame = inspect.currentframe()
        while frame:
            if frame.f_code.co_filename.startswith(str(self._root)):
                return "import" if importing else "law"
            importing = importing or frame.f_code.co_filename.startswith("<frozen importlib")
            frame = frame.f_back
        return None
